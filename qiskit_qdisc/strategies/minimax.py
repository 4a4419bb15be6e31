"""Minimax: the measurement for priors that are unknown.

It maximises t under Tr(ρⱼπⱼ) ≥ t for every j. The Lagrange multipliers of those constraints are the
least favourable priors. For two states it is a search over the ratio of those priors.
"""

from __future__ import annotations

import numpy as np

from .._support import ComplexArray, RealArray
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    Ensemble,
    Measurement,
    StatesLike,
    StrategyPOVM,
    amended,
    as_ensemble,
    checked,
    from_factors,
)
from ..solvers import (
    CopiesReduction,
    LinearConstraints,
    Program,
    Solution,
    SolvableStrategy,
    Span,
    StrategyProblem,
    TwoStates,
    check_constraint_size,
    maximize,
    restrict,
)

# A state whose least favourable prior is below this does not limit the worst case.
UNIMPORTANT_PRIOR = 1e-7
# So much of the worst case may be given up to help such states. It stays within the allowed gap.
CONCESSION = MAX_CERTIFIED_GAP / 5


class Minimax(SolvableStrategy):
    """Maximise the success of the state that is named correctly least often."""

    name = "minimax"
    excludes = False
    may_abstain = False
    is_constrained = True
    copies = CopiesReduction.OVERLAPS

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        span, count = restrict(ensemble), len(ensemble)
        check_constraint_size(count, count, span.dim)
        # Each constraint reads t − Tr(ρⱼπⱼ) ≤ 0. The ``shares`` of t bring it into the program, and
        # add it to the objective, which has no other term.
        constraints = LinearConstraints(
            _minus_successes(span), np.zeros(count), shares=np.ones(count)
        )
        no_weights = np.zeros((count, span.dim, span.dim), dtype=complex)
        return StrategyProblem(self, ensemble, span, Program(no_weights, conditions=constraints))

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        if len(ensemble) == 2:
            states = TwoStates(ensemble, null=0)
            test, gap = states.minimax()
            povm = StrategyPOVM(
                Measurement(states.effects(test, 2), ensemble, self, "threshold", gap)
            )
            return _with_priors(povm, np.array([test.threshold, 1]) / (1 + test.threshold))
        problem = self.problem(ensemble)
        solution = maximize(problem.program)
        assert solution.multipliers is not None
        priors = solution.multipliers / solution.multipliers.sum()
        if priors.min() < UNIMPORTANT_PRIOR:
            solution = _best_on_average(problem, solution)
        return _with_priors(problem.povm_of(solution), priors)

    def restate_suboptimal(self, povm: StrategyPOVM) -> StrategyPOVM:
        # Its success is a guarantee only under priors that put all weight on its worst states.
        successes = povm.confusion.diagonal()
        is_worst = successes <= successes.min() + MAX_CERTIFIED_GAP
        return _with_priors(povm, is_worst / is_worst.sum())


def minimax_povm(states: StatesLike) -> StrategyPOVM:
    """The measurement whose worst state is named correctly most often.

    Its ``success_probability`` is then guaranteed whatever the priors are. Its ``ensemble`` has the
    least favourable priors, under which no measurement does better.

    Args:
        states: An :class:`Ensemble`, whose priors are ignored, or anything that one accepts.

    Returns:
        The measurement, with one effect for each state.

    Raises:
        ValueError: If the input is invalid or past a limit.
        RuntimeError: If the answer cannot be certified.

    Example:
        >>> povm = minimax_povm(["0", np.eye(2) / 2])
        >>> round(povm.success_probability, 6), povm.ensemble.priors.round(4).tolist()
        (0.666667, [0.3333, 0.6667])
    """
    return Minimax().solve(as_ensemble(states))


def _minus_successes(span: Span) -> ComplexArray:
    """The operators of the N constraints, shape (N, N, d, d): row j gives −Tr(ρⱼπⱼ)."""
    return np.asarray(-np.eye(len(span.priors))[:, :, None, None] * from_factors(span.factors))


def _best_on_average(problem: StrategyProblem, solution: Solution) -> Solution:
    """An optimum with the same worst case, which leaves the other states no needless errors."""
    states = from_factors(problem.span.factors)
    worst = problem.program.value(solution.effects)
    limits = np.full(len(states), CONCESSION - worst)
    floors = LinearConstraints(_minus_successes(problem.span), limits)
    try:
        effects = maximize(Program(states / len(states), conditions=floors)).effects
    except RuntimeError:  # the floors leave almost no room, and the first solution is optimal too
        return solution
    gap = max(solution.gap + worst - problem.program.value(effects), 0.0)
    return solution._replace(effects=effects, gap=gap) if gap <= MAX_CERTIFIED_GAP else solution


def _with_priors(povm: StrategyPOVM, priors: RealArray) -> StrategyPOVM:
    return amended(povm, ensemble=Ensemble(checked(povm.ensemble)._replace(priors=priors)))
