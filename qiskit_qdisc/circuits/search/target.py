"""What a circuit is to achieve, as a sum of squares.

A circuit turns the input columns into an isometry. Its row w for a bit string is a rank-one piece
w†w of the effect that *owns* the string. Owners, like phases, are free to be chosen.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._support import ComplexArray, IntArray, RealArray
from ...quantum_info import dagger, from_factors, neutral_changes, qubits_for

# More side conditions than this cost more than a search can repay.
MAX_UNKNOWNS = 700


@dataclass(frozen=True, eq=False)
class SearchTarget:
    """Minimise Σ ‖w·F‖² over the rows, with F the owner's, and make the figures right."""

    inputs: ComplexArray
    """Orthonormal columns, shape (2ⁿ, m): the states that count, with their ancillas."""
    penalties: ComplexArray
    """The F of each answer, shape (K, m, m)."""
    pieces: ComplexArray
    """The rows of a known solution, which tell how many rows each answer needs."""
    outcome_map: IntArray
    """Their owners."""
    figures: ComplexArray | None = None
    """Operators Bₖ, shape (C, K, m, m), for each of which Σ Tr(Bₖπₖ) must be as in the solution."""
    unique: bool = False
    """Whether the known effects are the only ones that will do."""
    seats: IntArray | None = None
    """The owner of each bit string, where that is not free."""

    @classmethod
    def for_undoing(cls, ket: ComplexArray) -> SearchTarget:
        """Take ``ket`` to |0…0⟩."""
        one, seats = np.ones((1, 1), dtype=complex), np.minimum(np.arange(len(ket)), 1)
        return cls(ket[:, None], np.array([0 * one, one]), one, seats[:1], seats=seats)

    @classmethod
    def for_effects(
        cls, inputs: ComplexArray, pieces: ComplexArray, outcome_map: IntArray
    ) -> SearchTarget | None:
        """Exactly the effects that ``pieces`` make up, or None if they are too rich to search for.

        Rows that stay in their owner's support sum to the identity by themselves. That often fixes
        the effects, and figures are needed only for the directions that it leaves open.
        """
        size = pieces.shape[1]
        supports = [
            np.linalg.qr(dagger(pieces[outcome_map == k]))[0] for k in range(outcome_map.max() + 1)
        ]
        penalties = np.array([np.eye(size) - from_factors(support) for support in supports])
        figures = None
        if len(pieces) > size:
            if sum(support.shape[1] ** 2 for support in supports) > MAX_UNKNOWNS:
                return None
            changes = neutral_changes(supports, 1e-3)
            figures = changes if len(changes) else None
        return cls(inputs, penalties, pieces, outcome_map, figures, True)

    @property
    def width(self) -> int:
        return qubits_for(len(self.inputs))

    @cached_property
    def conditions(self) -> int:
        """How many real equations a generic circuit would have to meet."""
        rows, size = self.inputs.shape
        if self.seats is not None:
            return int(2 * rows - 2)
        ranks = np.bincount(self.outcome_map)
        if not self.unique:
            nullities = (np.linalg.svd(self.penalties, compute_uv=False) < 1e-4).sum(axis=1)
            ranks = np.where(ranks == ranks.max(), max(ranks.max(), nullities.max()), ranks)
        free = (np.bincount(self.outcome_map) * 2 * ranks - ranks**2).clip(0).sum()
        return int(
            2 * rows * size - size**2 - free - 2 * (rows - len(self.outcome_map)) * ranks.max()
        )

    @property
    def matches_rows(self) -> bool:
        """Whether each row can only be one of the pieces, up to its phase."""
        return self.unique and len(self.pieces) == len(self.inputs) == len(self.penalties)

    @cached_property
    def _wanted(self) -> RealArray:
        assert self.figures is not None
        operators = self.figures[:, self.outcome_map]
        wanted: RealArray = np.einsum(
            "sa,csab,sb->c", self.pieces, operators, self.pieces.conj()
        ).real
        return wanted

    @cached_property
    def _costs(self) -> RealArray:
        return from_factors(self.penalties).reshape(len(self.penalties), -1).view(float).T

    def assign(self, rows: ComplexArray, *, covering: bool) -> IntArray:
        """The owner of each row, for rows of shape (starts, 2ⁿ, m).

        With ``covering``, each answer gets at least as many rows as in the known solution.
        """
        if self.seats is not None:
            return np.tile(self.seats, (len(rows), 1))
        outer = np.ascontiguousarray(rows.conj()[..., :, None] * rows[..., None, :])
        costs = outer.reshape(*rows.shape[:2], -1).view(float) @ self._costs
        if not (covering or self.matches_rows):
            return cast(IntArray, costs.argmin(axis=2))
        likeness = abs(rows @ dagger(self.pieces))
        outcome_map = (costs - 1e-9 * likeness @ np.eye(costs.shape[2])[self.outcome_map]).argmin(
            axis=2
        )
        for own, scores in zip(outcome_map, likeness, strict=True):
            taken, pieces = linear_sum_assignment(scores, maximize=True)
            own[taken] = self.outcome_map[pieces]
        return cast(IntArray, outcome_map)

    def residuals(self, state: ComplexArray, outcome_map: IntArray) -> RealArray:
        """The residuals and their derivatives, (starts, 1 + angles, Q), from ``propagate``."""
        starts, _, count, _ = state.shape
        if self.matches_rows:
            return self._distances(state, self.pieces[np.argsort(self.outcome_map)][outcome_map])
        outside = (
            (state @ self._narrow[outcome_map]).transpose(0, 2, 1, 3).reshape(starts, count, -1)
        )
        residuals = np.ascontiguousarray(outside).view(float)
        if self.figures is None:
            return residuals
        images = np.einsum("csrab,srb->srac", self.figures[:, outcome_map], state[:, :, 0].conj())
        flat = state.transpose(0, 2, 1, 3).reshape(starts, count, -1)
        figures = 2 * (flat @ images.reshape(starts, flat.shape[2], -1)).real
        figures[:, 0] = figures[:, 0] / 2 - self._wanted
        return np.concatenate([residuals, figures], axis=2)

    @cached_property
    def _narrow(self) -> ComplexArray:
        """The penalties without the columns that are zero for all."""
        vectors, values, _ = np.linalg.svd(self.penalties)
        rank = max(1, int((values > 1e-14).sum(axis=1).max()))
        narrow: ComplexArray = (vectors * values[:, None, :])[:, :, :rank]
        return narrow

    def _distances(self, state: ComplexArray, targets: ComplexArray) -> RealArray:
        """Each row less its piece, at the phase that suits it, whose changes do not count."""
        overlaps = np.einsum("sra,sra->sr", state[:, :, 0], targets.conj())
        targets = targets * np.exp(1j * np.angle(overlaps))[:, :, None]
        idle = (1j * targets / np.linalg.norm(targets, axis=2, keepdims=True)).view(float)
        real = np.ascontiguousarray(state).view(float)
        real = real - (real @ idle[..., None]) * idle[:, :, None]
        real[:, :, 0] -= targets.view(float)
        distances: RealArray = real.transpose(0, 2, 1, 3).reshape(len(state), state.shape[2], -1)
        return distances
