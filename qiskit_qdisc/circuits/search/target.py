"""What a circuit is to achieve, as a sum of squares for ``fitting`` to minimise.

A circuit U on n qubits turns m input states into the isometry U·inputs, of shape (2ⁿ, m). Its row
wₛ contributes wₛ†wₛ to the effect that bit string s means. The *outcome map* k(s) names that
effect, one of K, so the circuit measures πₖ = Σ wₛ†wₛ over the s with k(s) = k. The loss is

    Σₛ ‖wₛ·F_k(s)‖² + Σ_c (Σₖ Tr(B_ck·πₖ) − b_c)².

The penalty Fₖ vanishes on the rows that effect k may have. The C linear constraints fix what that
leaves open, and b holds their values in a known solution. The loss depends neither on the phases
of the rows nor on their order, since the outcome map is free too. That freedom is why a measurement
needs fewer gates than a given unitary.

Where each row can only be one of the known rows (``matches_rows``), the loss is its squared
distance from that row instead, at the best phase.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..._support import ACCURACY, ROUND_OFF, Array, BoolArray, ComplexArray, IntArray, RealArray
from ...quantum_info import dagger, from_factors, neutral_changes, qubits_for

# If the effects have more real parameters than this, their constraints cost more time than a search
# can repay.
_MAX_UNKNOWNS = 700
# A change of the effects that alters their sum by less than this is too weakly held by
# completeness alone, and gets a linear constraint.
_WEAKLY_FIXED = 1e-3
# A direction with a smaller penalty than this counts as free when the equations are counted.
_NO_PENALTY = 1e-4


@dataclass(frozen=True, eq=False)
class SearchTarget:
    """The loss in the module's docstring, with a known solution of R rows.

    Attributes:
        inputs: Shape (2ⁿ, m), orthonormal columns that span the inputs, with the ancillas in 0.
        penalties: Shape (K, m, m), the matrices Fₖ.
        known_rows: Shape (R, m), the rows of the known solution.
        outcome_map: Shape (R,), the effect that each of those rows belongs to.
        constraints: Shape (C, K, m, m), the operators B of the linear constraints, if there are
            any.
        unique: Whether the known effects are the only ones with no loss.
        prescribed_map: Shape (2ⁿ,), the circuit's outcome map, if that is prescribed.
    """

    inputs: ComplexArray
    penalties: ComplexArray
    known_rows: ComplexArray
    outcome_map: IntArray
    constraints: ComplexArray | None = None
    unique: bool = False
    prescribed_map: IntArray | None = None

    @classmethod
    def for_undoing(cls, ket: ComplexArray) -> Self:
        """Take ``ket`` to |0…0⟩: that string is effect 0, and all others are penalised as 1."""
        return cls(
            inputs=ket[:, None],
            penalties=np.array([[[0]], [[1]]], dtype=complex),
            known_rows=np.ones((1, 1), dtype=complex),
            outcome_map=np.array([0]),
            prescribed_map=np.minimum(np.arange(len(ket)), 1),
        )

    @classmethod
    def for_effects(
        cls, inputs: ComplexArray, known_rows: ComplexArray, outcome_map: IntArray
    ) -> Self | None:
        """Exactly the effects that ``known_rows`` make up; None if there is too much to fit.

        The penalties keep each effect within its support, and any circuit's effects sum to the
        identity. That often fixes them. Constraints are added only for the changes that remain.
        """
        dim = known_rows.shape[1]
        supports = [
            np.linalg.qr(dagger(known_rows[outcome_map == k])).Q
            for k in range(outcome_map.max() + 1)
        ]
        penalties = np.array([np.eye(dim) - from_factors(support) for support in supports])
        constraints = None
        if len(known_rows) > dim:
            if sum(support.shape[1] ** 2 for support in supports) > _MAX_UNKNOWNS:
                return None
            changes = neutral_changes(supports, _WEAKLY_FIXED)
            constraints = changes if len(changes) else None
        return cls(inputs, penalties, known_rows, outcome_map, constraints, unique=True)

    @property
    def width(self) -> int:
        return qubits_for(len(self.inputs))

    @property
    def num_equations(self) -> int:
        """An estimate of how many real equations the angles must meet, to guess a circuit's length.

        It is the dimension of all isometries, less that of the ones with no loss.
        """
        rows, dim = self.inputs.shape
        if self.prescribed_map is not None:
            return int(2 * rows - 2)  # the real parameters of a state
        ranks = counts = np.bincount(self.outcome_map)
        if not self.unique:
            # Another solution's largest effects may fill all that their penalties leave free.
            nullities = (np.linalg.svd(self.penalties, compute_uv=False) < _NO_PENALTY).sum(axis=1)
            ranks = np.where(ranks == ranks.max(), max(ranks.max(), nullities.max()), ranks)
        # The rows of one effect can be mixed freely, and spare rows can join the largest effect.
        mixing = (2 * counts * ranks - ranks**2).clip(0).sum()
        spare = 2 * (rows - len(self.known_rows)) * ranks.max()
        return int(2 * rows * dim - dim**2 - mixing - spare)

    @property
    def matches_rows(self) -> bool:
        """Whether the circuit's rows must be the known ones, up to their order and phases."""
        return self.unique and len(self.known_rows) == len(self.inputs) == len(self.penalties)

    def assign(self, rows: ComplexArray, covering: BoolArray) -> IntArray:
        """Outcome maps, shape (S, 2ⁿ), for the rows of S circuits, shape (S, 2ⁿ, m).

        Each row goes to the effect that penalises it least. In the circuits that ``covering``
        marks, each known row first claims a similar row for its effect, so that no effect is empty.
        """
        from scipy.optimize import linear_sum_assignment  # slow to import

        if self.prescribed_map is not None:
            return np.tile(self.prescribed_map, (len(rows), 1))
        outer = np.ascontiguousarray(rows.conj()[..., :, None] * rows[..., None, :])
        costs = outer.reshape(*rows.shape[:2], -1).view(float) @ self._cost_matrix
        covered = np.flatnonzero(covering | self.matches_rows)
        if not len(covered):
            return np.asarray(costs.argmin(axis=2))
        overlaps = abs(rows[covered] @ dagger(self.known_rows))
        # Between equal penalties, the effect with the more similar known rows wins.
        costs[covered] -= ACCURACY * overlaps @ np.eye(len(self.penalties))[self.outcome_map]
        outcome_maps: IntArray = costs.argmin(axis=2)
        for start, overlap in zip(covered, overlaps, strict=True):
            strings, known = linear_sum_assignment(overlap, maximize=True)
            outcome_maps[start, strings] = self.outcome_map[known]
        return outcome_maps

    def residuals(self, state: ComplexArray, outcome_map: IntArray) -> RealArray:
        """Shape (S, 1 + P, Q): the Q real residuals, and their derivatives by the P angles.

        Args:
            state: Shape (S, 2ⁿ, 1 + P, m), from ``propagate``.
            outcome_map: Shape (S, 2ⁿ).
        """
        if self.matches_rows:
            return _distances(state, self.known_rows[np.argsort(self.outcome_map)][outcome_map])
        penalised = _join_rows(state @ self._thin_penalties[outcome_map]).view(float)
        if self.constraints is None:
            return penalised
        images = np.einsum(
            "csrab,srb->srac", self.constraints[:, outcome_map], state[:, :, 0].conj()
        )
        # The derivative of w·B·w† is 2·Re(dw·B·w†). For the value itself the 2 is taken out again.
        values = (
            2 * (_join_rows(state) @ images.reshape(len(state), -1, len(self.constraints))).real
        )
        values[:, 0] = values[:, 0] / 2 - self._constraint_values
        return np.concatenate([penalised, values], axis=2)

    @cached_property
    def _constraint_values(self) -> RealArray:
        # The right-hand sides b, shape (C,).
        assert self.constraints is not None
        operators = self.constraints[:, self.outcome_map]
        return np.asarray(
            np.einsum("sa,csab,sb->c", self.known_rows, operators, self.known_rows.conj()).real
        )

    @cached_property
    def _cost_matrix(self) -> RealArray:
        # Column k is Fₖ·Fₖ† as 2m² real numbers, so that one product gives every ‖w·Fₖ‖².
        return from_factors(self.penalties).reshape(len(self.penalties), -1).view(float).T

    @cached_property
    def _thin_penalties(self) -> ComplexArray:
        # Penalties with the same ‖w·Fₖ‖ and the fewest columns, and so the fewest residuals.
        vectors, values, _ = np.linalg.svd(self.penalties)
        rank = max(1, int((values > ROUND_OFF).sum(axis=1).max()))
        return np.asarray(vectors * values[:, None, :])[:, :, :rank]


def _distances(state: ComplexArray, targets: ComplexArray) -> RealArray:
    """The residuals when each row has one target: their difference, at the best relative phase."""
    overlaps = np.einsum("sra,sra->sr", state[:, :, 0], targets.conj())
    targets = targets * np.exp(1j * np.angle(overlaps))[:, :, None]
    # A change of a row's phase costs nothing, so that direction is projected out.
    phase_direction = (1j * targets / np.linalg.norm(targets, axis=2, keepdims=True)).view(float)
    real = np.ascontiguousarray(state).view(float)
    real = real - (real @ phase_direction[..., None]) * phase_direction[:, :, None]
    real[:, :, 0] -= targets.view(float)
    return _join_rows(real)


def _join_rows(state: Array) -> Array:
    """From shape (S, 2ⁿ, 1 + P, m) to (S, 1 + P, 2ⁿ·m)."""
    return np.ascontiguousarray(state.swapaxes(1, 2).reshape(len(state), state.shape[2], -1))
