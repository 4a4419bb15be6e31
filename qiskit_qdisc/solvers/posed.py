"""A strategy's problem as a value, so that it can be solved now and posed again later."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import ComplexArray, IntArray, RealArray
from ..quantum_info import Ensemble, Measurement, Strategy, StrategyPOVM, measurement_of
from .general import Program, Solution, Span, maximize


@dataclass(frozen=True, eq=False)
class StrategyProblem:
    """A ``Program`` on the span of an ensemble, and what its effects mean."""

    ensemble: Ensemble
    strategy: Strategy
    span: Span
    program: Program
    answers: IntArray | None = None
    """The answer of each of the program's effects, if it leaves some answers out."""
    options: Mapping[str, Any] | None = None
    confidences: RealArray | None = None

    @property
    def size(self) -> int:
        return len(self.ensemble) + self.strategy.may_abstain

    def solve(self) -> StrategyPOVM:
        return self.povm_of(maximize(self.program))

    def povm_of(self, solution: Solution) -> StrategyPOVM:
        effects = np.zeros((self.size, self.span.dim, self.span.dim), dtype=complex)
        effects[slice(len(solution.effects)) if self.answers is None else self.answers] = (
            solution.effects
        )
        store = self.span.embedded(
            effects, len(self.ensemble) if self.strategy.may_abstain else None
        )
        measurement = Measurement(
            store, self.ensemble, self.strategy, solution.method, solution.gap
        )
        return StrategyPOVM(
            measurement._replace(confidences=self.confidences, options=self.options)
        )


def with_zero(blocks: ComplexArray) -> ComplexArray:
    """Room for an inconclusive effect."""
    return np.concatenate([blocks, np.zeros_like(blocks[:1])])


def with_reason(povm: StrategyPOVM, reason: str | None) -> StrategyPOVM:
    """``povm`` with an explanation."""
    return type(povm)(measurement_of(povm)._replace(reason=reason))
