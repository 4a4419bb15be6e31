"""Naimark's dilation: a POVM as the rows of an isometry, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from .._support import ComplexArray
from ..quantum_info import POVM, dagger, effect_store, from_factors

MAX_QUBITS = 7
# Dropping rank and simplifying gates may each move an effect by this much; 1e-9 is promised.
TOLERANCE = 2e-10


class Dilation(NamedTuple):
    """Rank-one pieces ⟨vᵢ| with Σ |vᵢ⟩⟨vᵢ| = 1, and the effect that each belongs to."""

    rows: ComplexArray
    owners: tuple[int, ...]

    @property
    def dim(self) -> int:
        return int(self.rows.shape[1])

    def is_implemented_by(self, isometry: ComplexArray, outcomes: Sequence[int]) -> bool:
        """Whether measuring after ``isometry``, and decoding by ``outcomes``, gives our effects."""
        rows = np.concatenate([self.rows, isometry])
        signs = np.repeat([1, -1], [len(self.rows), len(isometry)])
        owners = np.concatenate([self.owners, outcomes])
        return all(
            abs(dagger(rows[mine]) * signs[mine] @ rows[mine]).max() <= TOLERANCE
            for mine in owners == np.unique(owners)[:, None]
        )


def qubits_for(dim: int) -> int:
    """The fewest qubits that hold ``dim`` levels."""
    return (dim - 1).bit_length()


def dilate(povm: POVM) -> Dilation:
    """Split the effects by eigenvector, leaving out rank that is only noise."""
    effects = effect_store(povm)
    indices = effects.indices
    check_width(max(povm.dim, len(indices)))
    values, vectors = np.linalg.eigh([effects.dense(slot) for slot in range(len(indices))])
    ascending = np.sort(values, axis=None)
    kept = values >= ascending[np.cumsum(abs(ascending)) > TOLERANCE][0]
    check_width(int(kept.sum()))
    rows = np.sqrt(values[kept])[:, None] * dagger(vectors)[kept]
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    rows = left @ right
    # One convention for the free phases keeps real POVMs real and products of states products.
    leading = (abs(rows) > 1e-3 * abs(rows).max(axis=1, keepdims=True)).argmax(axis=1)
    rows = rows * np.exp(-1j * np.angle(rows[np.arange(len(rows)), leading]))[:, None]
    return Dilation(rows, tuple(indices[slot] for slot in np.nonzero(kept)[0]))


def as_unitary(isometry: ComplexArray) -> ComplexArray:
    """A unitary whose first columns are ``isometry``."""
    return np.hstack([isometry, null_space(dagger(isometry))])


def effects_of(isometry: ComplexArray, outcomes: Sequence[int], size: int) -> ComplexArray:
    """The effects of measuring after ``isometry``, when row i means effect ``outcomes[i]``."""
    effects = np.zeros((size, isometry.shape[1], isometry.shape[1]), dtype=complex)
    np.add.at(effects, list(outcomes), from_factors(isometry.conj()[:, :, None]))
    return effects


def check_width(levels: int) -> None:
    """Refuse a circuit that must hold too many levels."""
    if qubits_for(levels) > MAX_QUBITS:
        raise ValueError(
            f"This POVM needs a circuit on at least {qubits_for(levels)} qubits; the limit is "
            f"{MAX_QUBITS}, since each further qubit takes four times the gates. "
            "Use smaller states or fewer outcomes."
        )
