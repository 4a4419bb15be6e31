"""What a ``Program`` may ask of its effects beyond completeness.

Each kind adds equations, and positive *helper* blocks of the effects' size that follow the effects
in the stack. The helpers are functions of the effects, so only those need be checked.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._support import ComplexArray, IntArray, RealArray
from ...quantum_info import packed, sandwich_matrix, traces, unpacked

# A condition whose multiplier is below this does not hold the optimum back.
BINDING = 1e-7
MAX_FIGURE_ENTRIES = 2**22


def check_constraint_size(conditions: int, effects: int, dim: int) -> None:
    """Refuse ``LinearConstraints`` of this size before they are built."""
    if conditions * effects * dim**2 > MAX_FIGURE_ENTRIES or conditions > 1024:
        raise ValueError(
            f"{conditions:,} conditions on {effects:,} effects, on a span of dimension {dim}, are "
            "too "
            f"many: the limits are 1,024 conditions, and {MAX_FIGURE_ENTRIES:,} for "
            "conditions × effects × dimension². Use fewer states or fewer bounds."
        )


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """Linear conditions Σₖ Tr(Bₘₖπₖ) + aₘ·t ≤ limitₘ, where t ≥ 0 is added to the objective.

    The helpers hold the slacks, and then t, on their diagonals.
    """

    operators: ComplexArray
    """The Bₘₖ, shape (M, K, d, d)."""
    limits: RealArray
    shares: RealArray | None = None
    """The aₘ, or None for no t."""
    exact: bool = False
    """Whether they are equalities."""

    @property
    def target(self) -> RealArray:
        return self.limits

    @cached_property
    def objective(self) -> ComplexArray:
        """Of the helpers. A diagonal entry that stands for nothing is pushed to zero."""
        scalars = [0.0] * (0 if self.exact else len(self.limits))
        return self._on_diagonals(np.array(scalars + [1.0] * (self.shares is not None)), -1)

    @cached_property
    def _all(self) -> ComplexArray:
        """The operators of effects and helpers."""
        rows = np.eye(len(self.limits))[:, : 0 if self.exact else None]
        if self.shares is not None:
            rows = np.column_stack([rows, self.shares])
        return np.concatenate([self.operators, [self._on_diagonals(row) for row in rows]], axis=1)

    @cached_property
    def _flat(self) -> RealArray:
        return self._all.reshape(len(self._all), -1).view(float)

    def _on_diagonals(self, scalars: RealArray, padding: float = 0) -> ComplexArray:
        dim = self.operators.shape[2]
        padded = np.append(scalars, np.full(-len(scalars) % dim, padding))
        return (padded.reshape(-1, dim, 1) * np.eye(dim)).astype(complex)

    def slack_blocks(self, effects: ComplexArray) -> ComplexArray:
        slacks = self.limits - traces(self.operators, effects).sum(axis=1)
        if self.shares is not None:
            t = (slacks[self.shares > 0] / self.shares[self.shares > 0]).min()
            slacks = np.append(slacks - t * self.shares, t)
        return self._on_diagonals(slacks[: 0 if self.exact else None])

    def constraints(self, blocks: ComplexArray) -> RealArray:
        return np.asarray(self._flat @ blocks.ravel().view(float))

    def adjoint(self, y: RealArray) -> ComplexArray:
        return (y @ self._flat).view(complex).reshape(self._all.shape[1:])

    def schur_rows(self, metric: ComplexArray) -> RealArray:
        """The lower rows of the Newton system."""
        images = metric @ self._all @ metric
        own = images.reshape(len(images), -1).view(float) @ self._flat.T
        return np.hstack([packed(images[:, : self.operators.shape[1]].sum(axis=1)), own])

    def interior(self) -> RealArray:
        """Multipliers that leave the helpers' dual constraints slack."""
        least = 0.0 if self.exact else 1.0
        return np.full(len(self.limits), least if self.shares is None else 2 / self.shares.sum())

    def feasible(self, y: RealArray) -> RealArray:
        """``y``, moved if need be until the helpers' dual constraints hold."""
        y = y if self.exact else np.maximum(y, 0)
        return y if self.shares is None else y / min(float(self.shares @ y), 1)

    def binding(self, y: RealArray) -> ComplexArray:
        """Operators whose figures are the same in every optimum."""
        return self.operators[(y > BINDING) | self.exact]


@dataclass(frozen=True, eq=False)
class PositiveTranspose:
    """Each effect's partial transpose equals a helper, and so is positive."""

    count: int
    dims: tuple[int, int]
    """Of the two parties, lowest subsystem first."""

    @property
    def _dim(self) -> int:
        return self.dims[0] * self.dims[1]

    @property
    def target(self) -> RealArray:
        return np.zeros(self.count * self._dim**2)

    @property
    def objective(self) -> ComplexArray:
        return np.zeros((self.count, self._dim, self._dim), dtype=complex)

    @cached_property
    def _order(self) -> IntArray:
        """The partial transpose as a permutation of a matrix's entries, packed or not."""
        return np.arange(self._dim**2).reshape(self.dims[::-1] * 2).swapaxes(1, 3).ravel()

    def slack_blocks(self, effects: ComplexArray) -> ComplexArray:
        return effects.reshape(len(effects), -1)[:, self._order].reshape(effects.shape)

    def constraints(self, blocks: ComplexArray) -> RealArray:
        return packed(blocks[self.count :] - self.slack_blocks(blocks[: self.count])).ravel()

    def adjoint(self, y: RealArray) -> ComplexArray:
        multipliers = unpacked(y.reshape(self.count, -1))
        return np.concatenate([-self.slack_blocks(multipliers), multipliers])

    def schur_rows(self, metric: ComplexArray) -> RealArray:
        size = self._dim**2
        rows = np.zeros((self.count, size, 1 + self.count, size))
        for j, (effect, helper) in enumerate(zip(*np.split(metric[:, None], 2), strict=True)):
            rows[j, :, 0] = -sandwich_matrix(effect, effect)[self._order]
            rows[j, :, 1 + j] = sandwich_matrix(helper, helper) - rows[j, :, 0][:, self._order]
        return rows.reshape(self.count * size, -1)

    def interior(self) -> RealArray:
        return np.tile(np.eye(self._dim).ravel(), self.count) / self.count

    def feasible(self, y: RealArray) -> RealArray:
        deficit = -np.linalg.eigvalsh(self.adjoint(y)[self.count :]).min()
        return y + max(float(deficit), 0.0) * self.count * self.interior()

    def binding(self, y: RealArray) -> ComplexArray:
        return self.adjoint(y)[None, : self.count]


Conditions: TypeAlias = LinearConstraints | PositiveTranspose
