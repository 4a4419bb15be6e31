"""Naimark's dilation: a POVM as the rows of an isometry.

Split each effect by its eigenvectors, πₖ = Σ |vᵢ⟩⟨vᵢ|. The effects sum to 1, so the matrix V with
the rows ⟨vᵢ| has V†V = 1. Applying V, measuring i in the computational basis, and reporting the
effect that row i came from performs the POVM. It costs one eigendecomposition for each effect.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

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
# An entry below this fraction of its row's largest may be noise, so its phase is not relied on.
_SIGNIFICANT = 1e-3


class TooWideError(ValueError):
    """A circuit would need more qubits than the package allows."""


class Dilation(NamedTuple):
    """The rows ⟨vᵢ| of an isometry, shape (R, d), and the effect that each belongs to."""

    rows: ComplexArray
    outcome_map: tuple[int, ...]

    @property
    def dim(self) -> int:
        return int(self.rows.shape[1])

    def padded(self, width: int) -> "Dilation":
        """With a row for every bit string of ``width`` qubits.

        Only noise can produce the new strings. They go to the last effect, which is the
        inconclusive one if there is one.
        """
        spare = self.outcome_map[-1:] * (2**width - len(self.rows))
        return Dilation(padded_rows(self.rows, width), self.outcome_map + spare)

    def is_implemented_by(self, isometry: ComplexArray, outcomes: Sequence[int]) -> bool:
        """Whether measuring after ``isometry``, and decoding by ``outcomes``, gives the effects."""
        # With opposite signs, one product gives the difference of the two versions of an effect.
        rows = np.concatenate([self.rows, isometry])
        signs = np.repeat([1, -1], [len(self.rows), len(isometry)])
        outcome_map = np.concatenate([self.outcome_map, outcomes])
        return all(
            abs(dagger(rows[chosen]) * signs[chosen] @ rows[chosen]).max() <= TOLERANCE
            for chosen in outcome_map == np.unique(outcome_map)[:, None]
        )


def dilate(povm: POVM, basis: ComplexArray | None = None) -> Dilation:
    """The dilation of ``povm``, or of its restriction to the orthonormal columns ``basis``."""
    effects = effect_store(povm)
    check_width(max(povm.dim, len(effects.indices)))
    slots = range(len(effects.indices))
    if basis is None:
        return split_effects(np.array([effects.dense(slot) for slot in slots]), effects.indices)
    inside = [hermitian(dagger(basis) @ effects.apply(slot, basis)) for slot in slots]
    return split_effects(np.array(inside), effects.indices)


def split_effects(effects: ComplexArray, answers: Sequence[int]) -> Dilation:
    """The dilation of the matrices ``effects``, which have the indices ``answers`` in a POVM."""
    values, vectors = np.linalg.eigh(effects)
    # The smallest eigenvalues are dropped for as long as their sum is within the tolerance.
    ascending = np.sort(values, axis=None)
    kept = values >= ascending[np.cumsum(abs(ascending)) > TOLERANCE][0]
    check_width(int(kept.sum()))
    rows = nearest_isometry(np.sqrt(values[kept])[:, None] * dagger(vectors)[kept])
    # One convention for the free phases keeps real POVMs real and products of states products.
    leading = (abs(rows) > _SIGNIFICANT * abs(rows).max(axis=1, keepdims=True)).argmax(axis=1)
    rows = rows * np.exp(-1j * np.angle(rows[np.arange(len(rows)), leading]))[:, None]
    return Dilation(rows, tuple(answers[slot] for slot in np.nonzero(kept)[0].tolist()))


def as_unitary(isometry: ComplexArray) -> ComplexArray:
    """A unitary whose first columns are ``isometry``."""
    return np.hstack([isometry, scipy.linalg.null_space(dagger(isometry))])


def check_width(levels: int) -> None:
    """Raise a ``TooWideError`` if a circuit for this many levels would have too many qubits."""
    if qubits_for(levels) > MAX_CIRCUIT_QUBITS:
        raise TooWideError(
            f"This POVM needs a circuit on at least {qubits_for(levels)} qubits; the limit is "
            f"{MAX_CIRCUIT_QUBITS}, since each further qubit takes four times the gates. "
            "Use smaller states or fewer outcomes."
        )


def padded_rows(matrix: ComplexArray, width: int) -> ComplexArray:
    """The columns as states of ``width`` qubits, with the added qubits in 0."""
    return np.pad(matrix, ((0, 2**width - len(matrix)), (0, 0)))
