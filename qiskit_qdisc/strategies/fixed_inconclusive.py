"""The most success at a fixed rate of inconclusive answers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import SAVED_TOLERANCE, RealArray, real_number, require
from ..quantum_info import Ensemble, PriorsLike, StatesLike, StrategyPOVM, amended, as_ensemble
from ..solvers import (
    FEASIBLE,
    CopiesReduction,
    LinearConstraints,
    Program,
    SolvableStrategy,
    StrategyProblem,
    restrict,
    with_inconclusive,
)


@dataclass(frozen=True)
class FixedInconclusive(SolvableStrategy):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ), given that the inconclusive effect has the probability ``rate``."""

    rate: float | None = None

    name = "fixed inconclusive rate"
    excludes = False
    may_abstain = True
    is_constrained = True
    copies = CopiesReduction.OVERLAPS
    commands = ("inconclusive=P",)

    def __post_init__(self) -> None:
        real_number(self.rate or 0, "rate", low=0, high=1)

    def check_saved(self, ensemble: Ensemble, given: RealArray, true: RealArray) -> None:
        if self.rate is not None:
            rate = given[len(ensemble) :].sum()
            require(abs(rate - self.rate) < SAVED_TOLERANCE, "its effects have another rate")

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        if self.rate is None:
            raise self.unknown("rate")
        span = restrict(ensemble)
        weights = with_inconclusive(span.weighted_states())
        problem = partial(StrategyProblem, self, ensemble, span)
        # At either end, the effects that must vanish are left out, since no interior point exists.
        if self.rate < FEASIBLE:
            return problem(Program(weights[:-1]))
        if self.rate > 1 - FEASIBLE:
            return problem(Program(weights[-1:]), np.array([len(ensemble)]))
        # Fixing the smaller of the two probabilities, in units of its root, keeps the equations
        # well conditioned for rates near 0 and near 1.
        scale = np.sqrt(min(self.rate, 1 - self.rate))
        fixed_answers = slice(-1, None) if self.rate < 0.5 else slice(-1)
        operators = np.zeros_like(weights)
        operators[fixed_answers] = weights.sum(axis=0) / scale
        constraint = LinearConstraints(operators[None], np.array([scale]), exact=True)
        return problem(Program(weights, conditions=constraint))

    def problem_of(self, povm: StrategyPOVM) -> StrategyProblem:
        rate = povm.inconclusive_probability if self.rate is None else self.rate
        return FixedInconclusive(rate).problem(povm.ensemble)

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        povm = self.problem(ensemble).solve()
        answering = 1 - (self.rate or 0.0)
        # A rate just below 1 was solved as 1, so the answers that were left out might all be true.
        return amended(povm, gap=answering) if answering < FEASIBLE else povm


def fixed_inconclusive_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, rate: float
) -> StrategyPOVM:
    """The most successful measurement that is inconclusive with probability ``rate``.

    Rate 0 is minimum error. From the unambiguous measurement's rate upwards there are no errors.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        rate: The probability of no answer, from 0 to 1.

    Returns:
        The measurement, with one effect for each state and a last, inconclusive one.

    Raises:
        ValueError: If the input is invalid or past a limit.
        RuntimeError: If the answer cannot be certified.

    Example:
        >>> povm = fixed_inconclusive_povm(["0", "+"], rate=0.5)
        >>> round(povm.success_probability, 6), round(povm.inconclusive_probability, 6)
        (0.477545, 0.5)
    """
    return FixedInconclusive(real_number(rate, "rate")).solve(as_ensemble(states, priors))
