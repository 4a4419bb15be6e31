"""Measurements, as positive operators that sum to the identity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Operator

from .._arguments import position
from .._arrays import Array, read_only
from .._display import MAX_ROWS, Displayed, Report, Table, counted, fixed, vector
from .bloch import components
from .ensemble import Ensemble
from .linalg import (
    EIGENVALUE_FLOOR,
    check_entries,
    complete,
    dagger,
    from_factors,
    hermitian,
    spectral_factors,
)
from .reading import read_numbers, read_state
from .repair import SILENT, Repairs, anti_hermitian_norms, check_finite, noise_floor


class Blocks(NamedTuple):
    """The non-zero effects of a POVM, on the subspace where they differ.

    This is what lets a million states, or states of many qubits, have a small answer.
    """

    indices: tuple[int, ...]
    matrices: Array
    basis: Array | None = None
    """Orthonormal columns that span the subspace, or None for the whole space."""
    outside: int = 0
    """The position, among ``indices``, of the effect that takes the rest of the space."""


class POVM(Displayed):
    """A measurement: positive effects πₖ with Σ πₖ = 1.

    Args:
        effects: Square matrices or Qiskit operators, or one (K, d, d) array. Round-off and typed
            roundings are repaired, as for an :class:`Ensemble`.

    Example:
        >>> povm = POVM([[[1, 0], [0, 0]], [[0, 0], [0, 1]]])
        >>> povm.probabilities("+").round(9).tolist()
        [0.5, 0.5]
    """

    dim: int
    """The dimension of the system that is measured."""

    _size: int
    _blocks: Blocks

    def __init__(self, effects: Any) -> None:
        matrices = _read_effects(effects)
        indices = np.flatnonzero(matrices.any(axis=(1, 2)))
        blocks = Blocks(tuple(indices.tolist()), matrices[indices])
        vars(self).update(dim=matrices.shape[1], _size=len(matrices), _blocks=blocks)

    @cached_property
    def effects(self) -> Array:
        """The effects, shape (K, d, d), built when first asked for."""
        shape = (len(self), self.dim, self.dim)
        check_entries(shape, "The dense effects", "probabilities(state) works without them")
        effects = np.zeros(shape, dtype=complex)
        for slot, index in enumerate(self._blocks.indices):
            effects[index] = self._dense(slot)
        return read_only(effects)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, index: int) -> Operator:
        k, indices = position(index, len(self), "effect"), self._blocks.indices
        check_entries((self.dim, self.dim), "The effect", "probabilities(state) works without it")
        return Operator(
            self._dense(indices.index(k)) if k in indices else np.zeros((self.dim,) * 2)
        )

    def __iter__(self) -> Iterator[Operator]:
        return (self[k] for k in range(len(self)))

    def probabilities(self, state: Any) -> Array:
        """Born's rule: Tr(ρ·πₖ) for one state in any accepted form, shape (K,)."""
        ensemble = Ensemble([read_state(state, "The state")])
        probabilities = np.zeros(len(self))
        probabilities[list(self._blocks.indices)] = self._born(ensemble)[0]
        return probabilities

    def _dense(self, slot: int) -> Array:
        if self._blocks.basis is None:
            return np.array(self._blocks.matrices[slot])
        return hermitian(self._apply(slot, None))

    def _apply(self, slot: int, vectors: Array | None) -> Array:
        """A non-zero effect times the columns of ``vectors``, or times the identity for None."""
        _, matrices, basis, outside = self._blocks
        if basis is None:
            return np.asarray(matrices[slot] @ vectors)
        inside = dagger(basis) if vectors is None else dagger(basis) @ vectors
        if slot != outside:
            return np.asarray(basis @ (matrices[slot] @ inside))
        missing = basis @ (inside - matrices[slot] @ inside)
        return np.asarray((np.eye(self.dim) if vectors is None else vectors) - missing)

    def _flattened(self, ensemble: Ensemble) -> tuple[Array, Array]:
        """States and non-zero effects as real rows whose dot products are Born's probabilities."""
        self._require_dim(ensemble)
        _, matrices, basis, outside = self._blocks
        if basis is None:
            states = ensemble.matrices
        else:
            states = from_factors(dagger(basis) @ ensemble._factors)
        beyond = 1 - np.einsum("jaa->j", states).real
        takes_rest = (np.arange(len(matrices)) == outside) & (basis is not None)

        def rows(stack: Array, last: Array) -> Array:
            flat = stack.reshape(len(stack), -1)
            return np.column_stack([flat.real, flat.imag, last])

        return rows(states, beyond), rows(matrices, takes_rest)

    def _born(self, ensemble: Ensemble) -> Array:
        """The probability of each non-zero effect (columns) for each state (rows)."""
        states, effects = self._flattened(ensemble)
        table: Array = np.clip(states @ effects.T, 0, 1)
        return table

    def _require_dim(self, ensemble: Ensemble) -> None:
        if ensemble.dim != self.dim:
            raise ValueError(
                f"The POVM measures dimension {self.dim}, but the states have dimension "
                f"{ensemble.dim}. Pass states of the system that it measures."
            )

    def _outcome_label(self, k: int) -> str:
        return str(k)

    def _effects_table(self) -> Table:
        indices, matrices, basis, outside = self._blocks
        rows = []
        for slot, (k, matrix) in enumerate(zip(indices[:MAX_ROWS], matrices, strict=False)):
            rest = self.dim - len(matrix) if basis is not None and slot == outside else 0
            if self.dim == 2:
                trace, *axis, _ = components(*self._dense(slot).flat)
                shape = vector(np.array(axis) / trace)
            else:
                shape = str(np.linalg.matrix_rank(matrix, tol=1e-12, hermitian=True) + rest)
            rows.append((self._outcome_label(k), fixed(np.trace(matrix).real + rest, 6), shape))
        header = ("answer", "trace", "Bloch direction" if self.dim == 2 else "rank")
        return Table(header, rows, len(indices))

    def _report(self) -> Report:
        return [f"{counted(len(self), 'effect')} in dimension {self.dim}", self._effects_table()]


def as_povm(povm: Any) -> POVM:
    """The door for every function that takes a POVM or its bare effects."""
    if isinstance(povm, Ensemble):
        raise TypeError("Got an Ensemble where a POVM belongs. Pass optimal_povm(ensemble).")
    return povm if isinstance(povm, POVM) else POVM(povm)


def _read_effects(effects: Any) -> Array:
    if isinstance(effects, str | Mapping | Set) or not isinstance(effects, Iterable):
        raise TypeError(
            f"A POVM is a list of effects, not {type(effects).__name__}. "
            "Pass square matrices, or the result of optimal_povm(states)."
        )
    arrays = [read_numbers(effect, f"effect {k}") for k, effect in enumerate(effects)]
    if not arrays:
        raise ValueError("The POVM is empty. Give at least one effect.")
    for k, array in enumerate(arrays):
        if array.ndim != 2 or array.shape != (len(arrays[0]),) * 2 or len(array) < 2:
            raise ValueError(
                f"effect {k} has shape {array.shape}. "
                "Pass a list of square matrices of one size, at least 2 × 2."
            )
    floor = max(EIGENVALUE_FLOOR, *(noise_floor(array.dtype) for array in arrays))
    matrices = np.array(arrays, dtype=complex)
    check_finite(matrices, lambda k: f"effect {k}")
    repairs = Repairs(remedy="Effects are Hermitian, positive, and sum to the identity.")
    repairs.judge(
        anti_hermitian_norms(matrices), lambda k: f"effect {k} is not Hermitian", "symmetrised"
    )
    matrices = hermitian(matrices)
    values, vectors = np.linalg.eigh(matrices)
    least = values[:, 0]
    repairs.judge(
        -least, lambda k: f"effect {k} has the negative eigenvalue {least[k]:.3g}", "set to zero"
    )
    excess = abs(np.linalg.eigvalsh(matrices.sum(axis=0)) - 1).max(keepdims=True)
    repairs.judge(excess, lambda _: "the effects do not sum to the identity", "rescaled")
    repairs.report()
    defect = max(excess[0], -least.min())
    if defect <= EIGENVALUE_FLOOR and floor == EIGENVALUE_FLOOR:
        return matrices
    # Eigenvalues as small as the errors are not rank, and would cost the circuit gates.
    return complete(spectral_factors(values, vectors, np.clip(4 * defect, floor, SILENT)))
