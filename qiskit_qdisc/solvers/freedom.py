"""All the measurements that are as good as a given one, described for a search among circuits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support import ComplexArray, IntArray
from ..quantum_info import (
    CONSTRAINED,
    EXCLUSION,
    FIXED_INCONCLUSIVE,
    MAX_CERTIFIED_GAP,
    MAX_CONFIDENCE,
    MINIMAX,
    MINIMUM_ERROR,
    PPT,
    PPT_EXCLUSION,
    UNAMBIGUOUS,
    UNAMBIGUOUS_EXCLUSION,
    Ensemble,
    Strategy,
    StrategyPOVM,
    measurement_of,
)
from .bounded import Bounded, Limits
from .confidence import most_confident, never_wrong
from .general import DEPENDENT, MAX_FORMULA_SPAN, Program, maximize, optimal_supports, restrict
from .minimax import pose_minimax
from .posed import StrategyProblem
from .ppt import pose_ppt
from .rounding import RankTolerance
from .strategies import pose_exclusion, pose_fixed_rate, pose_unambiguous_exclusion

# Of many answers, those that come nearest to being given are enough to choose from.
MAX_ANSWERS = 128


@dataclass(frozen=True, eq=False)
class OptimalFace:
    """A problem on the span of ``basis``. All stacks have an entry for each of ``answers``."""

    basis: ComplexArray
    answers: IntArray
    program: Program
    bound: float
    """A value of the program that no measurement exceeds."""
    costs: ComplexArray
    """Positive Zₖ for which Σ Tr(Zₖπₖ) falls as the value rises; to 0 for a plain program."""
    gamma: ComplexArray
    figures: ComplexArray | None
    """Operators Bₘₖ for which Σₖ Tr(Bₘₖπₖ) is the same in every optimum."""

    def penalties(self) -> ComplexArray:
        """Factors F such that the optima are the POVMs with πₖFₖ = 0 and the side conditions."""
        if self.program.is_unconstrained:
            return square_roots(self.costs, MAX_CERTIFIED_GAP / 100)
        outside: ComplexArray = np.eye(self.program.dim) - optimal_supports(self.program)
        return outside


def optimal_face(povm: StrategyPOVM) -> OptimalFace:
    """The problem that ``povm`` is an optimum of; minimum error if it claims to be none."""
    posed = _posed(povm)
    program, span = posed.program, posed.span
    solution = maximize(program)
    costs, figures = solution.gamma - program.weights, None
    if program.conditions is not None and solution.multipliers is not None:
        binding = program.conditions.binding(solution.multipliers)
        figures = binding if len(binding) else None
        if not program.weights.any():  # the whole objective is in the conditions
            costs = costs + program.conditions.adjoint(solution.multipliers)[: len(costs)]
    least = np.linalg.eigvalsh(costs)[:, 0]
    answers = np.arange(len(costs)) if posed.answers is None else posed.answers
    bound = program.value(solution.effects) + solution.gap
    if not program.is_unconstrained:
        costs = costs - min(least.min(), 0) * np.eye(span.dim)
    elif len(costs) > MAX_ANSWERS:
        least[list(povm.identified)] = -np.inf
        kept = np.sort(np.argsort(least, kind="stable")[:MAX_ANSWERS])
        program, costs, answers = Program(program.weights[kept]), costs[kept], answers[kept]
    basis = np.eye(povm.dim, dtype=complex) if span.basis is None else span.basis
    return OptimalFace(basis, answers, program, bound, costs, solution.gamma, figures)


def span_of(ensemble: Ensemble) -> ComplexArray | None:
    """Orthonormal columns that span the states, or None if they span everything."""
    return restrict(ensemble, MAX_FORMULA_SPAN).basis


def square_roots(matrices: ComplexArray, floor: float) -> ComplexArray:
    """Square factors of positive matrices, with eigenvalues up to ``floor`` left out."""
    values, vectors = np.linalg.eigh(matrices)
    roots: ComplexArray = vectors * np.sqrt(np.where(values > floor, values, 0))[:, None, :]
    return roots


def _posed(povm: StrategyPOVM) -> StrategyProblem:
    _, ensemble, strategy, *_ = measurement = measurement_of(povm)
    options = measurement.options or {}
    cut = RankTolerance(options.get("eigenvalue", 0.0), options.get("amplitude", DEPENDENT))
    posers: dict[Strategy, Callable[[], StrategyProblem]] = {
        EXCLUSION: lambda: pose_exclusion(ensemble),
        FIXED_INCONCLUSIVE: lambda: pose_fixed_rate(ensemble, povm.inconclusive_probability),
        UNAMBIGUOUS: lambda: never_wrong(ensemble, cut).pose(),
        MAX_CONFIDENCE: lambda: most_confident(ensemble, cut).pose(),
        UNAMBIGUOUS_EXCLUSION: lambda: pose_unambiguous_exclusion(ensemble),
        MINIMAX: lambda: pose_minimax(ensemble),
    }
    if options:
        posers[CONSTRAINED] = lambda: Bounded(ensemble, Limits(**options)).pose()
        posers[PPT] = posers[PPT_EXCLUSION] = lambda: pose_ppt(
            ensemble, options["dims"], strategy.excludes
        )
    if strategy in posers:
        return posers[strategy]()
    span = restrict(ensemble, MAX_FORMULA_SPAN)
    return StrategyProblem(ensemble, MINIMUM_ERROR, span, Program(span.weighted_states()))
