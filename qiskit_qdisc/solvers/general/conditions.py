"""What a ``Program`` may ask of its effects beyond completeness.

Each kind of condition is written as equations on the effects and on further positive d × d *slack
blocks*, which follow the effects in the program's stack. The slack blocks are functions of the
effects, so a certificate needs only the effects. With y the equations' Lagrange multipliers, both
kinds offer the same members:

- ``constraints(blocks)`` and ``limits``: the two sides of the equations.
- ``adjoint(y)``: the adjoint of ``constraints``, with one matrix for each block.
- ``slack_blocks(effects)`` and ``objective``: the slack blocks, and their weights in the objective.
- ``interior()``: multipliers that leave the slack blocks' dual constraints strictly satisfied.
- ``feasible(y)``: y, moved if need be until those dual constraints hold.
- ``binding(y)``: stacks of operators Bₖ for which Σ Tr(Bₖπₖ) is the same in every optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support import ComplexArray, IntArray, RealArray
from ...quantum_info import packed, traces, unpacked

# An inequality binds if its multiplier is above this. The solver leaves less on a slack one.
BINDING = 1e-7
MAX_CONDITIONS = 1024
MAX_OPERATOR_ENTRIES = 2**22


def check_constraint_size(conditions: int, effects: int, dim: int) -> None:
    """Refuse ``LinearConstraints`` of this size before they are built."""
    if conditions * effects * dim**2 > MAX_OPERATOR_ENTRIES or conditions > MAX_CONDITIONS:
        raise ValueError(
            f"{conditions:,} conditions on {effects:,} effects, on a span of dimension {dim}, are "
            f"too many: the limits are {MAX_CONDITIONS:,} conditions, and {MAX_OPERATOR_ENTRIES:,} "
            "for conditions × effects × dimension². Use fewer states or fewer bounds."
        )


@dataclass(frozen=True, eq=False)
class LinearConstraints:
    """M linear conditions Σₖ Tr(Bₘₖπₖ) + aₘ·t ≤ limitₘ, where t ≥ 0 is added to the objective.

    The variable t serves to maximise the worst of several quantities. The diagonals of the slack
    blocks hold the *scalars*: a slack for each inequality, and then t.

    Attributes:
        operators: The Bₘₖ, shape (M, K, d, d).
        limits: Shape (M,).
        shares: The aₘ, or None for no t.
        exact: Whether the conditions are equalities, which have neither slacks nor t.
    """

    operators: ComplexArray
    limits: RealArray
    shares: RealArray | None = None
    exact: bool = False

    @property
    def _coefficients(self) -> RealArray:
        """How each scalar enters each condition, shape (M, scalars)."""
        slacks = np.eye(len(self.limits))
        return slacks if self.shares is None else np.column_stack([slacks, self.shares])

    @cached_property
    def objective(self) -> ComplexArray:
        is_t = np.arange(self._coefficients.shape[1]) == len(self.limits)
        # A negative weight drives the unused diagonal entries of the last block to zero.
        return self._on_diagonals(is_t.astype(float), padding=-1)

    @cached_property
    def _block_operators(self) -> ComplexArray:
        # The Bₘₖ, continued over the slack blocks.
        of_slacks = [self._on_diagonals(row) for row in self._coefficients]
        return np.concatenate([self.operators, of_slacks], axis=1)

    @cached_property
    def _matrix(self) -> RealArray:
        # The same as one real row for each condition, so that a trace is a dot product.
        return self._block_operators.reshape(len(self.limits), -1).view(float)

    def _on_diagonals(self, scalars: RealArray, padding: float = 0) -> ComplexArray:
        # As many slack blocks as the scalars fill.
        dim = self.operators.shape[2]
        if self.exact:
            return np.zeros((0, dim, dim), dtype=complex)
        padded = np.append(scalars, np.full(-len(scalars) % dim, padding))
        return (padded.reshape(-1, dim, 1) * np.eye(dim)).astype(complex)

    def slack_blocks(self, effects: ComplexArray) -> ComplexArray:
        scalars = self.limits - traces(self.operators, effects).sum(axis=1)
        if self.shares is not None:
            # The objective rewards t, so it is as large as the conditions allow.
            t = (scalars[self.shares > 0] / self.shares[self.shares > 0]).min()
            scalars = np.append(scalars - t * self.shares, t)
        return self._on_diagonals(scalars)

    def constraints(self, blocks: ComplexArray) -> RealArray:
        return np.asarray(self._matrix @ blocks.ravel().view(float))

    def adjoint(self, y: RealArray) -> ComplexArray:
        return (y @ self._matrix).view(complex).reshape(self._block_operators.shape[1:])

    def schur_rows(
        self, metric: ComplexArray, unscaled: Callable[[ComplexArray], ComplexArray]
    ) -> RealArray:
        """These equations' rows of ``Program.schur_complement``; see ``Program.unscaled``."""
        images = metric @ self._block_operators @ metric
        with_gamma = packed(unscaled(images[:, : self.operators.shape[1]]).sum(axis=1))
        return np.hstack([with_gamma, images.reshape(len(images), -1).view(float) @ self._matrix.T])

    # The dual constraints are y ≥ 0 for the slacks, and a·y ≥ 1 for t.
    def interior(self) -> RealArray:
        if self.shares is not None:
            return np.full(len(self.limits), 2 / self.shares.sum())
        return np.full(len(self.limits), 0.0 if self.exact else 1.0)

    def feasible(self, y: RealArray) -> RealArray:
        y = y if self.exact else np.maximum(y, 0)
        return y if self.shares is None else y / min(float(self.shares @ y), 1)

    def binding(self, y: RealArray) -> ComplexArray:
        return self.operators[(y > BINDING) | self.exact]


@dataclass(frozen=True, eq=False)
class PositiveTranspose:
    """Each effect has a positive partial transpose, since that equals one of the slack blocks.

    Attributes:
        count: The number of effects.
        dims: The dimensions of the two parties, lowest subsystem first.
    """

    count: int
    dims: tuple[int, int]

    @property
    def limits(self) -> RealArray:
        return np.zeros(self.count * len(self.permutation))

    @property
    def objective(self) -> ComplexArray:
        return np.zeros((self.count, np.prod(self.dims), np.prod(self.dims)), dtype=complex)

    @cached_property
    def permutation(self) -> IntArray:
        """The partial transpose as a permutation of a matrix's entries, packed or not."""
        return (
            np.arange(np.prod(self.dims) ** 2).reshape(self.dims[::-1] * 2).swapaxes(1, 3).ravel()
        )

    def slack_blocks(self, effects: ComplexArray) -> ComplexArray:
        return effects.reshape(len(effects), -1)[:, self.permutation].reshape(effects.shape)

    def constraints(self, blocks: ComplexArray) -> RealArray:
        return packed(blocks[self.count :] - self.slack_blocks(blocks[: self.count])).ravel()

    def adjoint(self, y: RealArray) -> ComplexArray:
        multipliers = unpacked(y.reshape(self.count, -1))
        return np.concatenate([-self.slack_blocks(multipliers), multipliers])

    def interior(self) -> RealArray:
        return np.tile(np.eye(self.objective.shape[1]).ravel(), self.count) / self.count

    def feasible(self, y: RealArray) -> RealArray:
        deficit = -np.linalg.eigvalsh(self.adjoint(y)[self.count :]).min()
        return y + max(float(deficit), 0.0) * self.count * self.interior()

    def binding(self, y: RealArray) -> ComplexArray:
        return self.adjoint(y)[None, : self.count]
