"""All the optima of a strategy's problem, described so that circuits can be searched for one.

The optima of a semidefinite program form a face of its feasible set, which one dual optimum
describes by complementary slackness. With the dual slacks Zₖ = Γ − Aₖ, a POVM falls short of the
optimum by Σ Tr(Zₖπₖ) if completeness is the only constraint. Under further constraints it is
optimal if each effect stays in the support that it has at the centre of the face, and the active
constraints keep their values.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support import ComplexArray, IntArray
from ..quantum_info import MAX_CERTIFIED_GAP, Ensemble
from .general import MAX_FORMULA_SPAN, Program, maximize, optimal_supports, restrict
from .strategy import StrategyProblem

# Of many answers, those that come nearest to being given are enough for a search to choose from.
MAX_ANSWERS = 128
# An eigenvalue of a dual slack below this is solver noise. Ignoring it cannot use up the gap that
# is allowed.
SLACK_NOISE = MAX_CERTIFIED_GAP / 100


@dataclass(frozen=True, eq=False)
class OptimalFace:
    """A solved program on a subspace of dimension m, with K effects.

    Attributes:
        basis: Orthonormal columns that span the subspace, shape (d, m).
        answers: The answer of each effect, in ascending order.
        program: The problem.
        bound: A value of the program that no measurement exceeds.
        slacks: Positive Zₖ, shape (K, m, m), such that Σ Tr(Zₖπₖ) falls as the value rises.
        gamma: The dual operator Γ, shape (m, m).
        active_constraints: Operators Bₖ, shape (C, K, m, m), for each of which Σ Tr(Bₖπₖ) is the
            same in every optimum; None if there are none.
    """

    basis: ComplexArray
    answers: IntArray
    program: Program
    bound: float
    slacks: ComplexArray
    gamma: ComplexArray
    active_constraints: ComplexArray | None

    def penalties(self) -> ComplexArray:
        """Matrices Fₖ such that the optima have πₖFₖ = 0, beside the active constraints."""
        if self.program.is_unconstrained:
            return penalty_factors(self.slacks)
        return np.asarray(np.eye(self.program.dim) - optimal_supports(self.program))


def optimal_face(problem: StrategyProblem, needed: Sequence[int]) -> OptimalFace:
    """Solve ``problem``, and describe its optima. The answers in ``needed`` are never left out."""
    program, span, answers = problem.program, problem.span, problem.outcome_map
    solution = maximize(program)
    bound = program.value(solution.effects) + solution.gap
    slacks = solution.gamma - program.weights
    active = None
    if program.conditions is not None and solution.multipliers is not None:
        binding = program.conditions.binding(solution.multipliers)
        active = binding if len(binding) else None
        if not program.weights.any():  # the whole objective is in the constraints, as in minimax
            slacks = slacks + program.conditions.adjoint(solution.multipliers)[: len(slacks)]
    least = np.linalg.eigvalsh(slacks)[:, 0]
    if not program.is_unconstrained:
        # Without the constraints' terms the slacks need not be positive. A common shift changes
        # Σ Tr(Zₖπₖ) only by a constant.
        slacks = slacks - min(least.min(), 0) * np.eye(span.dim)
    elif len(slacks) > MAX_ANSWERS:
        least[list(needed)] = -np.inf
        kept = np.sort(np.argsort(least, kind="stable")[:MAX_ANSWERS])
        program, slacks, answers = Program(program.weights[kept]), slacks[kept], answers[kept]
    basis = np.eye(span.dim, dtype=complex) if span.basis is None else span.basis
    return OptimalFace(basis, answers, program, bound, slacks, solution.gamma, active)


def penalty_factors(slacks: ComplexArray) -> ComplexArray:
    """Square matrices F with F·F† = Z, for a stack of positive Z, without the solver's noise."""
    values, vectors = np.linalg.eigh(slacks)
    return np.asarray(vectors * np.sqrt(np.where(values > SLACK_NOISE, values, 0))[:, None, :])


def span_of(ensemble: Ensemble) -> ComplexArray | None:
    """Orthonormal columns that span the states, or None if they span everything."""
    return restrict(ensemble, MAX_FORMULA_SPAN).basis
