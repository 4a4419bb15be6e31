"""The semidefinite program behind every optimised strategy, and the checks of its certificate.

    maximise Σ Tr(Aⱼπⱼ)  over  πⱼ ≥ 0  with  Σ πⱼ = 1,

optionally with each πⱼ confined to a subspace, and with further ``conditions``. The dual minimises
Tr Γ under Γ ≥ Aⱼ on each subspace, and each condition adds a Lagrange multiplier to it. Any dual
point that is feasible bounds the optimum from above.

The solvers see the standard form: maximise Tr(objective·X) over X ≥ 0 with constraints(X) = target,
whose dual minimises target·y under adjoint(y) ≥ objective. X is a stack of d × d *blocks*: first
the K effects, and then the conditions' slack blocks. The real vector y holds Γ and then the
multipliers, with a Hermitian H *packed* as the d² numbers Re H + Im H, which keeps inner products.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support import BoolArray, ComplexArray, RealArray
from ...quantum_info import packed, sandwich_matrix, traces, unpacked
from .conditions import LinearConstraints, PositiveTranspose

# The solver's start takes the weights to be at least this large, so that its Γ is never zero.
MIN_WEIGHT = 1e-6


class Rescaling(NamedTuple):
    """New variables Xₖ for the effects πₖ = Tₖ·Xₖ·Tₖ, as ``small_limits`` chooses them.

    Attributes:
        matrices: The Hermitian Tₖ, shape (K, d, d).
        rows: Which of the linear constraints have operators that sum to 1 − Tₖ².
    """

    matrices: ComplexArray
    rows: BoolArray


@dataclass(frozen=True)
class Program:
    """One instance of the problem above.

    Attributes:
        weights: The Aⱼ, shape (K, d, d).
        projectors: For each effect, the projector on its subspace. None for no subspaces.
        conditions: What else the effects must meet, if anything.
        rescaling: If given, the weights and the conditions are for its variables.
    """

    weights: ComplexArray
    projectors: ComplexArray | None = None
    conditions: LinearConstraints | PositiveTranspose | None = None
    rescaling: Rescaling | None = None

    @property
    def dim(self) -> int:
        return int(self.weights.shape[1])

    @property
    def is_unconstrained(self) -> bool:
        """Whether completeness is the only constraint."""
        return self.projectors is None and self.conditions is None

    @cached_property
    def target(self) -> RealArray:
        identity = np.eye(self.dim).ravel()
        return identity if self.conditions is None else np.append(identity, self.conditions.limits)

    @cached_property
    def objective(self) -> ComplexArray:
        """The objective for all blocks.

        A confined effect keeps the full size d, so that all blocks stack. No constraint sees its
        part outside the subspace, and a weight of −1 there drives that part to zero.
        """
        weights = self.weights
        if self.projectors is not None:
            weights = self.confine(weights) + self.projectors - np.eye(self.dim)
        if self.conditions is None:
            return weights
        return np.concatenate([weights, self.conditions.objective])

    def confine(self, blocks: ComplexArray) -> ComplexArray:
        """The part of each block that lies in its subspace."""
        if self.projectors is None:
            return blocks
        count = len(self.projectors)
        confined = self.projectors @ blocks[:count] @ self.projectors
        return np.concatenate([confined, blocks[count:]])

    def unscaled(self, variables: ComplexArray) -> ComplexArray:
        """The effects Tₖ·Xₖ·Tₖ that the variables stand for. The map is its own adjoint."""
        if self.rescaling is None:
            return variables
        return np.asarray(self.rescaling.matrices @ variables @ self.rescaling.matrices)

    def blocks(self, effects: ComplexArray) -> ComplexArray:
        """The effects followed by the slack blocks that they imply."""
        if self.conditions is None:
            return effects
        return np.concatenate([effects, self.conditions.slack_blocks(effects)])

    def constraints(self, blocks: ComplexArray) -> RealArray:
        """The packed Σ πⱼ, followed by the left sides of the conditions' equations."""
        blocks = self.confine(blocks)
        total = packed(self.unscaled(blocks[: len(self.weights)]).sum(axis=0))
        if self.conditions is None:
            return total
        return np.concatenate([total, self.conditions.constraints(blocks)])

    def gamma(self, y: RealArray) -> ComplexArray:
        return unpacked(y[: self.dim**2])

    def adjoint(self, y: RealArray) -> ComplexArray:
        """The adjoint of ``constraints``. If all its blocks are Γ, that is returned only once."""
        gamma = self.gamma(y)
        if self.conditions is None:
            return gamma if self.projectors is None else self.projectors @ gamma @ self.projectors
        blocks = self.conditions.adjoint(y[self.dim**2 :])
        blocks[: len(self.weights)] += self.unscaled(gamma)
        return self.confine(blocks)

    def schur_complement(self, metric: ComplexArray) -> RealArray:
        """The matrix of y → constraints(W·adjoint(y)·W) for the metric W; read its lower half."""
        metric = self.confine(metric)
        of_effects = self.unscaled(metric[: len(self.weights)])
        matrix = sandwich_matrix(of_effects, of_effects)
        if self.conditions is None:
            return matrix
        assert isinstance(self.conditions, LinearConstraints)  # ``block_arrow`` serves the others
        whole = np.zeros((len(self.target),) * 2)
        whole[: len(matrix), : len(matrix)] = matrix
        whole[len(matrix) :] = self.conditions.schur_rows(metric, self.unscaled)
        return whole

    def interior(self) -> RealArray:
        """A dual point that leaves every constraint slack."""
        y = np.zeros(len(self.target))
        weights = self.weights
        if self.conditions is not None:
            y[self.dim**2 :] = self.conditions.interior()
            weights = weights - self.adjoint(y)[: len(weights)]
        size = np.linalg.norm(weights, axis=(1, 2)).max(initial=MIN_WEIGHT)
        return np.asarray(y + 2 * size * self._raising)

    @cached_property
    def _raising(self) -> RealArray:
        """The change of y that adds the identity to every effect's dual constraint."""
        y = np.zeros(len(self.target))
        y[: self.dim**2] = np.eye(self.dim).ravel()
        if self.rescaling is not None:
            y[self.dim**2 :] = self.rescaling.rows
        return y

    def feasible(self, y: RealArray) -> RealArray:
        """``y``, with Γ raised if need be, such that the dual constraints hold."""
        raised = y.copy()
        if self.conditions is not None:
            raised[self.dim**2 :] = self.conditions.feasible(y[self.dim**2 :])
        slack = (self.adjoint(raised) - self.objective)[: len(self.weights)]
        return np.asarray(raised + max(-np.linalg.eigvalsh(slack).min(), 0.0) * self._raising)

    def value(self, effects: ComplexArray) -> float:
        """The objective at these effects and their slack blocks."""
        count = len(self.weights)
        of_slacks = traces(self.objective[count:], self.blocks(effects)[count:]).sum()
        return float(traces(self.weights, effects).sum() + of_slacks)

    def infeasibility(self, effects: ComplexArray) -> float:
        """The worst violation of positivity, completeness, the subspaces and the conditions."""
        blocks = self.blocks(effects)
        violations = [
            -np.linalg.eigvalsh(blocks).min(),
            abs(self.constraints(blocks) - self.target).max(),
            abs(self.confine(effects) - effects).max(),
        ]
        return float(np.max(violations))
