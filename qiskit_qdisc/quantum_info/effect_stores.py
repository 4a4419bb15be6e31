"""The ways to hold a measurement's effects, behind one interface.

Only the non-zero effects are held. A *slot* is a position among them, and ``indices`` gives the
answer of each slot. This is what lets a million states have a small measurement.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from .._support import Array, ComplexArray, RealArray
from .bloch import from_pauli
from .linalg import dagger, from_factors, hermitian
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

    @property
    @abstractmethod
    def blocks(self) -> Blocks: ...

    def dense(self, slot: int) -> ComplexArray:
        """A new matrix of one effect."""
        if self.blocks.basis is None:
            return np.array(self.blocks.matrices[slot])
        return hermitian(self.apply(slot, None))

    def apply(self, slot: int, vectors: ComplexArray | None) -> ComplexArray:
        """One effect times the columns of ``vectors``, or times the identity for None."""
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
        """The probability of each slot (columns) for each state (rows)."""
        rows, effects = self._flattened(states)
        table: RealArray = np.clip(rows @ effects.T, 0, 1)
        return table

    def given_and_own(self, states: StateStore, priors: RealArray) -> tuple[RealArray, RealArray]:
        """For each answer k: P(answer k), and P(state k and answer k)."""
        rows, effects = self._flattened(states)
        named = [k for k in self.indices if k < states.count]
        given, own = np.zeros((2, self.count))
        given[list(self.indices)] = np.maximum(effects @ (priors @ rows), 0)
        own[named] = priors[named] * np.einsum("ja,ja->j", rows[named], effects[: len(named)])
        return given, own

    def renumbered(self, answers: Sequence[int], count: int) -> EffectStore:
        """The same measurement among ``count`` answers, with answer k now ``answers[k]``."""
        indices = tuple(answers[k] for k in self.indices)
        return BlockEffects(self.blocks._replace(indices=indices), count, self.dim)

    def require_dim(self, dim: int) -> None:
        if dim != self.dim:
            raise ValueError(
                f"The POVM measures dimension {self.dim}, but the states have dimension "
                f"{dim}. Pass states of the system that it measures."
            )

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


class BlockEffects(EffectStore):
    """Matrices, on the whole space or on a subspace."""

    def __init__(self, blocks: Blocks, count: int, dim: int) -> None:
        self.count, self.dim, self.indices = count, dim, blocks.indices
        self._blocks = blocks

    @property
    def blocks(self) -> Blocks:
        return self._blocks


class PauliEffects(EffectStore):
    """A qubit's effects w + m·σ in plain floats, until an array is asked for."""

    dim = 2

    def __init__(self, indices: tuple[int, ...], components: Sequence[Quad], count: int) -> None:
        self.count, self.indices = count, indices
        self._components = components

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.indices, from_pauli(self._components))
