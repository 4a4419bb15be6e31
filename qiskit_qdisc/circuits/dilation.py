"""Naimark's dilation: a POVM as the rows of an isometry, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from .._support import ComplexArray
from ..quantum_info import (
    MAX_CIRCUIT_QUBITS,
    POVM,
    dagger,
    effect_store,
    hermitian,
    nearest_isometry,
    qubits_for,
)

# Dropping rank and simplifying gates may each move an effect by this much; 1e-9 is promised.
TOLERANCE = 2e-10


class TooWideError(ValueError):
    """A circuit would need more qubits than we take."""


class Dilation(NamedTuple):
    """Rank-one pieces ⟨vᵢ| with Σ |vᵢ⟩⟨vᵢ| = 1, and the effect that each belongs to."""

    rows: ComplexArray
    outcome_map: tuple[int, ...]

    @property
    def dim(self) -> int:
        return int(self.rows.shape[1])

    def is_implemented_by(self, isometry: ComplexArray, outcomes: Sequence[int]) -> bool:
        """Whether measuring after ``isometry``, and decoding by ``outcomes``, gives our effects."""
        rows = np.concatenate([self.rows, isometry])
        signs = np.repeat([1, -1], [len(self.rows), len(isometry)])
        outcome_map = np.concatenate([self.outcome_map, outcomes])
        return all(
            abs(dagger(rows[mine]) * signs[mine] @ rows[mine]).max() <= TOLERANCE
            for mine in outcome_map == np.unique(outcome_map)[:, None]
        )


def dilate(povm: POVM, basis: ComplexArray | None = None) -> Dilation:
    """Split the effects by eigenvector; with a ``basis``, their parts on its span."""
    effects = effect_store(povm)
    check_width(max(povm.dim, len(effects.indices)))
    slots = range(len(effects.indices))
    if basis is None:
        return split_effects(np.array([effects.dense(slot) for slot in slots]), effects.indices)
    inside = [hermitian(dagger(basis) @ effects.apply(slot, basis)) for slot in slots]
    return split_effects(np.array(inside), effects.indices)


def split_effects(effects: ComplexArray, answers: Sequence[int]) -> Dilation:
    """``dilate`` for the matrices of some ``answers``, leaving out rank that is only noise."""
    values, vectors = np.linalg.eigh(effects)
    ascending = np.sort(values, axis=None)
    kept = values >= ascending[np.cumsum(abs(ascending)) > TOLERANCE][0]
    check_width(int(kept.sum()))
    rows = np.sqrt(values[kept])[:, None] * dagger(vectors)[kept]
    rows = nearest_isometry(rows)
    # One convention for the free phases keeps real POVMs real and products of states products.
    leading = (abs(rows) > 1e-3 * abs(rows).max(axis=1, keepdims=True)).argmax(axis=1)
    rows = rows * np.exp(-1j * np.angle(rows[np.arange(len(rows)), leading]))[:, None]
    return Dilation(rows, tuple(answers[slot] for slot in np.nonzero(kept)[0].tolist()))


def as_unitary(isometry: ComplexArray) -> ComplexArray:
    """A unitary whose first columns are ``isometry``."""
    return np.hstack([isometry, null_space(dagger(isometry))])


def check_width(levels: int) -> None:
    """Refuse a circuit that must hold too many levels."""
    if qubits_for(levels) > MAX_CIRCUIT_QUBITS:
        raise TooWideError(
            f"This POVM needs a circuit on at least {qubits_for(levels)} qubits; the limit is "
            f"{MAX_CIRCUIT_QUBITS}, since each further qubit takes four times the gates. "
            "Use smaller states or fewer outcomes."
        )


def padded_rows(matrix: ComplexArray, width: int) -> ComplexArray:
    """Columns as states of ``width`` qubits, the new ones in 0."""
    return np.pad(matrix, ((0, 2**width - len(matrix)), (0, 0)))
