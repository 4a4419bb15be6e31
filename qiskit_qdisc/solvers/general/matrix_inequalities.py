"""Maximise a linear function under linear matrix inequalities.

    maximise c·x  over real x  with  Fᵦ₀ + Σᵢ xᵢ·Fᵦᵢ ≥ 0  for each inequality b.

This is the dual side of the ``StandardForm``, with y = x. Its other side has a positive multiplier
Xᵦ for each inequality, and Σ Tr(Fᵦ₀·Xᵦ) is an upper bound if Σᵦ Tr(Fᵦᵢ·Xᵦ) = −cᵢ for every i. For k
variables and inequalities of order m, a step costs O(k²·m² + k³).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._support import ComplexArray, RealArray
from ...quantum_info import packed, unpacked
from .interior_point import TARGET_GAP, Cone, cholesky_solver
from .standard_form import solve_standard_form


class Inequality(NamedTuple):
    """F₀, shape (m, m), and the Fᵢ, shape (k, m, m), for the k ``variables`` that enter it."""

    constant: ComplexArray
    coefficients: ComplexArray
    variables: slice = slice(None)

    def at(self, x: RealArray) -> ComplexArray:
        """The matrix that must be positive."""
        return np.asarray(self.constant + np.tensordot(x[self.variables], self.coefficients, 1))


class MatrixInequalities:
    """The problem above."""

    def __init__(self, gains: RealArray, inequalities: Sequence[Inequality]) -> None:
        self._inequalities = inequalities
        self._rows = [packed(inequality.coefficients) for inequality in inequalities]
        self.objective = [-inequality.constant[None] for inequality in inequalities]
        self.target = -gains

    def solve(
        self, gap: float = TARGET_GAP, *, end_centred: bool = False
    ) -> tuple[RealArray, list[ComplexArray]]:
        """The best x that the interior-point method reaches, and the multipliers."""
        identities = [np.eye(stack.shape[1], dtype=complex)[None] for stack in self.objective]
        start = [Cone(identity, identity) for identity in identities]
        cones, x = solve_standard_form(self, start, gap, end_centred=end_centred)
        return x, [cone.primal[0] for cone in cones]

    def bound(self, multipliers: Sequence[ComplexArray], radius: float) -> float:
        """What no x exceeds that keeps the inequalities and is no longer than ``radius``."""
        stacks = [multiplier[None] for multiplier in multipliers]
        residual = self.constraints(stacks) - self.target
        value = -sum(np.vdot(c, x).real for c, x in zip(self.objective, stacks, strict=True))
        return float(value + radius * np.linalg.norm(residual))

    def constraints(self, stacks: Sequence[ComplexArray]) -> RealArray:
        total = np.zeros(len(self.target))
        for inequality, rows, (block,) in zip(self._inequalities, self._rows, stacks, strict=True):
            total[inequality.variables] += rows @ packed(block)
        return total

    def adjoint(self, y: RealArray) -> list[ComplexArray]:
        pairs = zip(self._inequalities, self._rows, strict=True)
        return [unpacked(y[inequality.variables] @ rows)[None] for inequality, rows in pairs]

    def schur_solver(self, metrics: Sequence[ComplexArray]) -> Callable[[RealArray], RealArray]:
        matrix = np.zeros((len(self.target),) * 2)
        for inequality, rows, metric in zip(self._inequalities, self._rows, metrics, strict=True):
            images = packed(metric @ inequality.coefficients @ metric)
            matrix[inequality.variables, inequality.variables] += images @ rows.T
        return cholesky_solver(matrix)
