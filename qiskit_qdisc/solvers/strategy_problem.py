"""A strategy's optimisation problem as a value, and the way from its solution to a POVM."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._support import ComplexArray, IntArray, RealArray
from ..quantum_info import Ensemble, Measurement, Strategy, StrategyPOVM
from .general import Program, Solution, Span, maximize


@dataclass(frozen=True, eq=False)
class StrategyProblem:
    """A ``Program`` on the span of an ensemble, and what its effects mean.

    Attributes:
        strategy: Whose measurements its optima are.
        ensemble: The states.
        span: The states in the coordinates that the program uses.
        program: The semidefinite program.
        answers: The answer of each of the program's effects, in ascending order, if it leaves out
            answers that can never be given. None means 0, 1, 2, ...
        confidences: Those of the answers, where the problem fixes them.
    """

    strategy: Strategy
    ensemble: Ensemble
    span: Span
    program: Program
    answers: IntArray | None = None
    confidences: RealArray | None = None

    @property
    def outcome_map(self) -> IntArray:
        """The answer of each of the program's effects."""
        return np.arange(len(self.program.weights)) if self.answers is None else self.answers

    def solve(self) -> StrategyPOVM:
        """The certified optimum."""
        return self.povm_of(maximize(self.program))

    def povm_of(self, solution: Solution) -> StrategyPOVM:
        """A solution of the program as a measurement of the whole space."""
        inconclusive = len(self.ensemble) if self.strategy.may_abstain else None
        count = len(self.ensemble) + self.strategy.may_abstain
        effects = np.zeros((count, self.span.dim, self.span.dim), dtype=complex)
        effects[self.outcome_map] = solution.effects
        measurement = Measurement(
            self.span.embedded(effects, inconclusive),
            self.ensemble,
            self.strategy,
            solution.method,
            solution.gap,
            confidences=self.confidences,
        )
        return StrategyPOVM(measurement)


def with_inconclusive(operators: ComplexArray) -> ComplexArray:
    """A stack with one operator for each state, followed by a zero for the inconclusive answer."""
    return np.concatenate([operators, np.zeros_like(operators[:1])])
