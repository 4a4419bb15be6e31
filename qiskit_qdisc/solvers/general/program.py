"""The one problem behind every optimised strategy, and its certificate.

    maximise Σ Tr(Aⱼπⱼ)  over  πⱼ ≥ 0,  Σ πⱼ = 1,

optionally with each πⱼ confined to a subspace, and with further ``Conditions``. The dual minimises
Tr Γ under Γ ≥ Aⱼ on each subspace, and each condition adds a multiplier to both. All travel as one
real vector y, with a Hermitian H packed as Re H + Im H, which keeps inner products.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support import ComplexArray, RealArray
from ...quantum_info import packed, sandwich_matrix, traces, unpacked
from .conditions import Conditions


@dataclass(frozen=True)
class Program:
    """One instance. ``weights`` are the Aⱼ. *Blocks* are the effects and any helpers."""

    weights: ComplexArray
    projectors: ComplexArray | None = None
    conditions: Conditions | None = None
    free: RealArray | None = None
    """Orthonormal rows: packed traceless matrices by which Σ πⱼ may differ from 1."""

    @property
    def dim(self) -> int:
        return int(self.weights.shape[1])

    @property
    def is_unconstrained(self) -> bool:
        """Whether completeness is the only constraint."""
        return self.projectors is None and self.conditions is None and self.free is None

    @cached_property
    def target(self) -> RealArray:
        """What ``constraints`` must give."""
        identity = np.eye(self.dim).ravel()
        return identity if self.conditions is None else np.append(identity, self.conditions.target)

    @cached_property
    def objective(self) -> ComplexArray:
        """Of all blocks, with a penalty outside each subspace so that they keep one size."""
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

    def blocks(self, effects: ComplexArray) -> ComplexArray:
        """The effects with the helpers that they imply."""
        if self.conditions is None:
            return effects
        return np.concatenate([effects, self.conditions.slack_blocks(effects)])

    def constraints(self, blocks: ComplexArray) -> RealArray:
        """Σ πⱼ, followed by the conditions' equations."""
        blocks = self.confine(blocks)
        total = self._fixed_part(packed(blocks[: len(self.weights)].sum(axis=0)))
        if self.conditions is None:
            return total
        return np.concatenate([total, self.conditions.constraints(blocks)])

    def _fixed_part(self, vectors: RealArray) -> RealArray:
        return vectors if self.free is None else vectors - vectors @ self.free.T @ self.free

    def gamma(self, y: RealArray) -> ComplexArray:
        """Γ, unpacked."""
        return unpacked(self._fixed_part(y[: self.dim**2]))

    def adjoint(self, y: RealArray) -> ComplexArray:
        """The adjoint of ``constraints``; just Γ where that is the same for all blocks."""
        gamma = self.gamma(y)
        if self.conditions is None:
            return gamma if self.projectors is None else self.projectors @ gamma @ self.projectors
        blocks = self.conditions.adjoint(y[self.dim**2 :])
        blocks[: len(self.weights)] += gamma
        return self.confine(blocks)

    def schur_complement(self, metric: ComplexArray) -> RealArray:
        """The matrix of y → constraints(W·adjoint(y)·W). Only its lower triangle counts."""
        metric = self.confine(metric)
        matrix = sandwich_matrix(*[metric[: len(self.weights)]] * 2)
        if self.free is not None:
            scale = matrix.diagonal().mean()
            matrix = self._fixed_part(self._fixed_part(matrix).T) + scale * self.free.T @ self.free
        if self.conditions is None:
            return matrix
        whole = np.zeros((len(self.target),) * 2)
        whole[: len(matrix), : len(matrix)] = matrix
        whole[len(matrix) :] = self.conditions.schur_rows(metric)
        return whole

    def interior(self) -> RealArray:
        """A dual point that leaves every constraint slack."""
        y, weights = np.zeros(len(self.target)), self.weights
        if self.conditions is not None:
            y[self.dim**2 :] = self.conditions.interior()
            weights = weights - self.adjoint(y)[: len(weights)]
        y[: self.dim**2 : self.dim + 1] = 2 * max(np.linalg.norm(weights, axis=(1, 2)).max(), 1e-6)
        return y

    def feasible(self, y: RealArray) -> RealArray:
        """``y``, with Γ raised if need be, such that the dual constraints hold."""
        raised = y.copy()
        if self.conditions is not None:
            raised[self.dim**2 :] = self.conditions.feasible(y[self.dim**2 :])
        slack = (self.adjoint(raised) - self.objective)[: len(self.weights)]
        raised[: self.dim**2 : self.dim + 1] += max(-np.linalg.eigvalsh(slack).min(), 0.0)
        return raised

    def value(self, effects: ComplexArray) -> float:
        """What the effects achieve."""
        value = float(traces(self.weights, effects).sum())
        if self.conditions is None:
            return value
        slack_blocks = self.conditions.slack_blocks(effects)
        return value + float(traces(self.conditions.objective, slack_blocks).sum())

    def infeasibility(self, effects: ComplexArray) -> float:
        """The worst breach of positivity, completeness, the subspaces and the conditions."""
        blocks = self.blocks(effects)
        breaches = [
            -np.linalg.eigvalsh(blocks).min(),
            abs(self.constraints(blocks) - self.target).max(),
            abs(self.confine(effects) - effects).max(),
        ]
        return float(np.max(breaches))
