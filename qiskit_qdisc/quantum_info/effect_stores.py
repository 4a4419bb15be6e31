"""The ways to hold a measurement's effects, behind one interface.

Only the non-zero effects are held. A *slot* is a position among them, and ``indices`` gives the
answer of each slot. This is what lets a million states have a small measurement.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._support import Array, ComplexArray, IntArray, RealArray, size_text
from .bloch import from_pauli
from .linalg import MAX_ENTRIES, dagger, from_factors, hermitian, side_by_side, squared_norms
from .state_stores import StateStore

Quad: TypeAlias = tuple[float, float, float, float]


class Blocks(NamedTuple):
    """The non-zero effects as matrices on the subspace where they differ."""

    indices: tuple[int, ...]
    matrices: ComplexArray
    basis: ComplexArray | None = None
    """Orthonormal columns that span the subspace, or None for the whole space."""
    outside: int = 0
    """The slot of the effect that takes the rest of the space."""


class EffectStore(ABC):
    """``count`` valid effects in dimension ``dim``."""

    count: int
    dim: int
    indices: tuple[int, ...]

    @abstractmethod
    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        """One effect times the columns of ``vectors``, or times the identity for None."""

    @abstractmethod
    def trace_and_rank(self, slot: int) -> tuple[float, int]: ...

    @abstractmethod
    def born(self, states: StateStore) -> RealArray:
        """The probability of each slot (columns) for each state (rows)."""

    @abstractmethod
    def plain(self) -> dict[str, Any]:
        """For pickles and files, which must outlive these classes. See ``effects_from_plain``."""

    def dense(self, slot: int) -> ComplexArray:
        """A new matrix of one effect."""
        return hermitian(self.apply(slot, None))

    def given_and_own(self, states: StateStore, priors: RealArray) -> tuple[RealArray, RealArray]:
        """For each answer k: P(answer k), and P(state k and answer k)."""
        table, named = self.born(states), [k for k in self.indices if k < states.count]
        given, own = np.zeros((2, self.count))
        given[list(self.indices)] = priors @ table
        own[named] = priors[named] * table[named, range(len(named))]
        return given, own

    def require_dim(self, dim: int) -> None:
        if dim != self.dim:
            raise ValueError(
                f"The POVM measures dimension {size_text(self.dim)}, but the states have dimension "
                f"{size_text(dim)}. Pass states of the system that it measures."
            )


class MatrixEffects(EffectStore):
    """Effects that are matrices, on the whole space or on a subspace."""

    @property
    @abstractmethod
    def blocks(self) -> Blocks: ...

    def plain(self) -> dict[str, Any]:
        return {"_blocks": tuple(self.blocks)}

    def dense(self, slot: int) -> ComplexArray:
        if self.blocks.basis is None:
            return np.array(self.blocks.matrices[slot])
        return hermitian(self.apply(slot, None))

    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        _, matrices, basis, outside = self.blocks
        if basis is None:
            return np.asarray(matrices[slot] @ vectors)
        inside = dagger(basis) if vectors is None else dagger(basis) @ vectors
        if slot != outside:
            return np.asarray(basis @ (matrices[slot] @ inside))
        missing = basis @ (inside - matrices[slot] @ inside)
        return np.asarray((np.eye(self.dim) if vectors is None else vectors) - missing)

    def trace_and_rank(self, slot: int) -> tuple[float, int]:
        _, matrices, basis, outside = self.blocks
        rest = self.dim - matrices.shape[1] if basis is not None and slot == outside else 0
        rank = np.linalg.matrix_rank(matrices[slot], tol=1e-12, hermitian=True)
        return np.trace(matrices[slot]).real + rest, int(rank) + rest

    def born(self, states: StateStore) -> RealArray:
        rows, effects = self._flattened(states)
        table: RealArray = np.clip(rows @ effects.T, 0, 1)
        return table

    def given_and_own(self, states: StateStore, priors: RealArray) -> tuple[RealArray, RealArray]:
        rows, effects = self._flattened(states)
        named = [k for k in self.indices if k < states.count]
        given, own = np.zeros((2, self.count))
        given[list(self.indices)] = np.maximum(effects @ (priors @ rows), 0)
        own[named] = priors[named] * np.einsum("ja,ja->j", rows[named], effects[: len(named)])
        return given, own

    def _flattened(self, states: StateStore) -> tuple[RealArray, RealArray]:
        """States and effects as real rows whose dot products are Born's probabilities."""
        self.require_dim(states.dim)
        _, matrices, basis, outside = self.blocks
        inside = states.matrices if basis is None else from_factors(dagger(basis) @ states.factors)
        beyond = 1 - np.einsum("jaa->j", inside).real
        takes_rest = (np.arange(len(matrices)) == outside) & (basis is not None)

        def rows(stack: ComplexArray, last: Array) -> RealArray:
            flat = stack.reshape(len(stack), -1)
            return np.column_stack([flat.real, flat.imag, last])

        return rows(inside, beyond), rows(matrices, takes_rest)


class BlockEffects(MatrixEffects):
    """Matrices that are at hand."""

    def __init__(self, blocks: Blocks, count: int, dim: int) -> None:
        self.count, self.dim, self.indices = count, dim, blocks.indices
        self._blocks = blocks

    @property
    def blocks(self) -> Blocks:
        return self._blocks


class PauliEffects(MatrixEffects):
    """A qubit's effects w + m·σ in plain floats, until an array is asked for."""

    dim = 2

    def __init__(self, indices: tuple[int, ...], components: Sequence[Quad], count: int) -> None:
        self.count, self.indices = count, indices
        self._components = components

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.indices, from_pauli(self._components))


class FactorEffects(EffectStore):
    """Each effect as a sum of |f⟩⟨f|, so that a thousand of rank one are one matrix.

    One answer, the ``rest``, has all that the others leave of the identity.
    """

    def __init__(self, columns: ComplexArray, outcome_map: IntArray, rest: int, count: int) -> None:
        """``outcome_map`` is the answer of each column, in ascending order."""
        kept = (outcome_map != rest) & columns.any(axis=0)
        self.count, self.dim = count, len(columns)
        self._columns, self._owners, self._rest = columns[:, kept], outcome_map[kept], rest
        self.indices = tuple(np.union1d(self._owners, [rest]).tolist())

    def columns(self, slot: int) -> ComplexArray | None:
        """A factor of one effect, or None for the rest."""
        if self.indices[slot] == self._rest:
            return None
        return self._columns[
            :, slice(*np.searchsorted(self._owners, np.add(self.indices[slot], (0, 1))))
        ]

    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        own = self.columns(slot)
        factor = self._columns if own is None else own
        image: ComplexArray = factor @ (
            dagger(factor) if vectors is None else dagger(factor) @ vectors
        )
        return (
            image if own is not None else (np.eye(self.dim) if vectors is None else vectors) - image
        )

    def trace_and_rank(self, slot: int) -> tuple[float, int]:
        own = self.columns(slot)
        values = np.linalg.svd(self._columns if own is None else own, compute_uv=False) ** 2
        if own is None:
            return self.dim - values.sum(), self.dim - int((values > 1 - 1e-12).sum())
        return values.sum(), int((values > 1e-12).sum())

    def born(self, states: StateStore) -> RealArray:
        self.require_dim(states.dim)
        factors, table = states.factors, np.zeros((states.count, len(self.indices)))
        slots = np.searchsorted(self.indices, self._owners)
        for column in factors.transpose(2, 0, 1):
            np.add.at(table.T, slots, abs(column.conj() @ self._columns).T ** 2)
        table[:, self.indices.index(self._rest)] = 1 - table.sum(axis=1)
        return table.clip(0, 1)

    def given_and_own(self, states: StateStore, priors: RealArray) -> tuple[RealArray, RealArray]:
        if states.count * len(self._owners) <= MAX_ENTRIES // 16:
            return super().given_and_own(states, priors)
        self.require_dim(states.dim)
        factors, columns, outcome_map = states.factors, self._columns, self._owners
        average = np.linalg.qr(dagger(side_by_side(np.sqrt(priors)[:, None, None] * factors)), "r")
        given = np.bincount(outcome_map, squared_norms(average @ columns), self.count).astype(float)
        hits = abs(np.einsum("car,ac->cr", factors[outcome_map].conj(), columns)) ** 2
        own = np.bincount(outcome_map, priors[outcome_map] * hits.sum(axis=1), self.count).astype(
            float
        )
        given[self._rest] = max(1 - given.sum(), 0)
        if self._rest < states.count:
            missed = squared_norms(dagger(factors[self._rest]) @ columns).sum()
            own[self._rest] = priors[self._rest] * (1 - missed)
        return given, own

    def plain(self) -> dict[str, Any]:
        return {"columns": self._columns, "owners": self._owners, "rest": self._rest}


class SpanOperator(NamedTuple):
    """Γ as a matrix on a subspace, or on the whole space for no ``basis``."""

    matrix: ComplexArray
    basis: ComplexArray | None = None

    def gamma(self) -> ComplexArray:
        if self.basis is None:
            return self.matrix.copy()
        return hermitian(self.basis @ self.matrix @ dagger(self.basis))


class Certificate(Protocol):
    """What builds the dense Γ on demand."""

    def gamma(self) -> ComplexArray: ...
