"""The one problem behind every optimised strategy, and its certificate.

    maximise Σ Tr(Aⱼπⱼ)  over  πⱼ ≥ 0,  Σ πⱼ = 1,

optionally with each πⱼ confined to a subspace, and with one more equality Σ Tr(Bⱼπⱼ) = rate. The
dual minimises Tr Γ + t·rate under Γ + t·Bⱼ ≥ Aⱼ on each subspace. Γ and t travel as one real
vector y, with a Hermitian H packed as Re H + Im H, which keeps inner products.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._support import ComplexArray, RealArray
from ...quantum_info import packed, traces, unpacked


@dataclass(frozen=True)
class Program:
    """One instance. ``weights`` are the Aⱼ, and ``side`` holds the Bⱼ."""

    weights: ComplexArray
    projectors: ComplexArray | None = None
    side: ComplexArray | None = None
    rate: float = 0.0

    @property
    def dim(self) -> int:
        return int(self.weights.shape[1])

    @property
    def plain(self) -> bool:
        """Whether completeness is the only constraint."""
        return self.projectors is None and self.side is None

    @cached_property
    def target(self) -> RealArray:
        """What ``constraints`` must give."""
        identity = np.eye(self.dim).ravel()
        return identity if self.side is None else np.append(identity, self.rate)

    @cached_property
    def objective(self) -> ComplexArray:
        """The Aⱼ, with a penalty outside each subspace so that all blocks keep one size."""
        if self.projectors is None:
            return self.weights
        penalised: ComplexArray = self.confine(self.weights) + self.projectors - np.eye(self.dim)
        return penalised

    def confine(self, blocks: ComplexArray) -> ComplexArray:
        """The part of each block that lies in its subspace."""
        if self.projectors is None:
            return blocks
        confined: ComplexArray = self.projectors @ blocks @ self.projectors
        return confined

    def constraints(self, blocks: ComplexArray) -> RealArray:
        """Σ πⱼ, followed by Σ Tr(Bⱼπⱼ)."""
        effects = self.confine(blocks)
        total = packed(effects.sum(axis=0))
        return total if self.side is None else np.append(total, traces(self.side, effects).sum())

    def gamma(self, y: RealArray) -> ComplexArray:
        """Γ, unpacked."""
        return unpacked(y[: self.dim**2])

    def adjoint(self, y: RealArray) -> ComplexArray:
        """Γ + t·Bⱼ on each subspace; just Γ where that is the same for all."""
        gamma = self.gamma(y)
        return self.confine(gamma if self.side is None else gamma + y[-1] * self.side)

    def feasible(self, y: RealArray) -> RealArray:
        """``y`` with Γ raised, if need be, until the dual constraints hold."""
        deficit = -np.linalg.eigvalsh(self.adjoint(y) - self.objective).min()
        raised = y.copy()
        raised[: self.dim**2 : self.dim + 1] += max(deficit, 0.0)
        return raised

    def value(self, effects: ComplexArray) -> float:
        """What the effects achieve."""
        return float(traces(self.weights, effects).sum())

    def infeasibility(self, effects: ComplexArray) -> float:
        """The worst breach of positivity, completeness, the subspaces and the rate."""
        breaches = [
            -np.linalg.eigvalsh(effects).min(),
            abs(self.constraints(effects) - self.target).max(),
            abs(self.confine(effects) - effects).max(),
        ]
        return float(np.max(breaches))
