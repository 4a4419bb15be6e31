"""The measurement for priors that are unknown."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._support import Progress
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    MINIMAX,
    Ensemble,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    checked,
    from_factors,
    measurement_of,
)
from .copies import by_sectors
from .general import LinearConstraints, Program, Solution, check_constraint_size, maximize, restrict
from .posed import StrategyProblem

# A state of so small a hardest prior is easy, and so much of the worst case may go to help it.
UNIMPORTANT, GIVEN_UP = 1e-7, 2e-10


def minimax_povm(states: StatesLike) -> StrategyPOVM:
    """The measurement whose worst state is named correctly most often.

    Its ``success_probability`` is then guaranteed whatever the priors are. Its ``ensemble`` has the
    least favourable priors, under which no measurement does better.

    Args:
        states: An :class:`Ensemble`, whose priors are ignored, or anything that one accepts.

    Example:
        >>> povm = minimax_povm(["0", np.eye(2) / 2])
        >>> round(povm.success_probability, 6), povm.ensemble.priors.round(4).tolist()
        (0.666667, [0.3333, 0.6667])
    """
    ensemble = as_ensemble(states)
    with Progress("minimax_povm"):
        if (copies := by_sectors(minimax_povm, ensemble, separable=False)) is not None:
            return copies
        posed = pose_minimax(ensemble)
        solution = maximize(posed.program)
    assert solution.multipliers is not None
    priors = solution.multipliers / solution.multipliers.sum()
    hardest = Ensemble(checked(ensemble)._replace(priors=priors))
    if priors.min() < UNIMPORTANT:
        solution = _best_on_average(posed, solution)
    return replace(posed, ensemble=hardest).povm_of(solution)


def _best_on_average(posed: StrategyProblem, solution: Solution) -> Solution:
    """The easy states do not count for the worst case, so it leaves them needless errors."""
    program, states = posed.program, from_factors(posed.span.factors)
    assert isinstance(program.conditions, LinearConstraints)
    worst = program.value(solution.effects)
    floors = LinearConstraints(program.conditions.operators, np.full(len(states), GIVEN_UP - worst))
    try:
        effects = maximize(Program(states / len(states), conditions=floors)).effects
    except RuntimeError:
        return solution
    gap = max(solution.gap + worst - program.value(effects), 0.0)
    return solution._replace(effects=effects, gap=gap) if gap <= MAX_CERTIFIED_GAP else solution


def pose_minimax(ensemble: Ensemble) -> StrategyProblem:
    """Maximise t under t − Tr(ρⱼπⱼ) ≤ 0."""
    span, count = restrict(ensemble), len(ensemble)
    check_constraint_size(count, count, span.dim)
    operators = -np.eye(count)[:, :, None, None] * from_factors(span.factors)
    figures = LinearConstraints(operators, np.zeros(count), np.ones(count))
    return StrategyProblem(ensemble, MINIMAX, span, Program(0 * operators[0], conditions=figures))


def with_hardest_priors(povm: StrategyPOVM) -> StrategyPOVM:
    """For a measurement that is not the optimum: all weight on its worst states."""
    own = povm.confusion.diagonal()
    worst = own <= own.min() + MAX_CERTIFIED_GAP
    hardest = Ensemble(checked(povm.ensemble)._replace(priors=worst / worst.sum()))
    return StrategyPOVM(measurement_of(povm)._replace(ensemble=hardest))
