"""Minimum error beyond one qubit: choose the solver that fits the states.

The problem is to maximise Σ pⱼ·Tr(ρⱼπⱼ) over all POVMs. It is restricted to the span of the states.
Pure states then go to ``general.reweighting``, which never builds a density matrix, and all others
to ``general.maximize``.

Pickles of the first release name ``OptimalPOVM`` in this module.
"""

import numpy as np

from .._support import ComplexArray
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    MAX_ENTRIES,
    EffectStore,
    Ensemble,
    Measurement,
    OptimalPOVM,
    SpanOperator,
    Strategy,
    checked,
    dagger,
    hermitian,
)
from .general import (
    MAX_FORMULA_SPAN,
    MAX_GRADIENT_SPAN,
    MAX_SPAN,
    Method,
    Program,
    Span,
    column_space,
    maximize,
    restrict,
    solve_pure_states,
)
from .qubit import uncertified

# More kets than dimensions can have several optima. On a span up to this size, the general solver
# is quick, and it returns the optimum of the lowest rank.
SMALL_SPAN = 6
# Up to this span the general solver takes milliseconds, so it is worth trying for a cleaner answer.
QUICK_SPAN = 20
# The general solver holds several arrays of one matrix for each state.
MAX_FALLBACK_ENTRIES = MAX_ENTRIES // 8


def minimize_error(strategy: Strategy, method: Method, ensemble: Ensemble) -> OptimalPOVM:
    """The certified optimum, by the ``method`` of ``optimal_povm``, under the name ``strategy``."""
    is_pure = checked(ensemble).states.is_pure
    if method != "auto":
        limit = MAX_SPAN
    elif is_pure or len(ensemble) <= 2:
        limit = MAX_FORMULA_SPAN
    else:
        limit = MAX_GRADIENT_SPAN
    span = restrict(ensemble, limit)

    wants_lowest_rank = span.dim <= SMALL_SPAN and len(ensemble) > span.dim
    optimum = None
    if is_pure and method == "auto" and span.dim > 2 and not wants_lowest_rank:
        optimum = _by_reweighting(span)
    if optimum is None:
        solution = maximize(Program(span.weighted_states()), method)
        optimum = span.embedded(solution.effects), solution.gamma, solution.gap, solution.method
    effects, gamma, gap, solver = optimum
    certificate = SpanOperator(gamma, span.basis)
    return OptimalPOVM(Measurement(effects, ensemble, strategy, solver, gap, None, certificate))


def _by_reweighting(span: Span) -> tuple[EffectStore, ComplexArray, float, str] | None:
    """The effects, Γ, gap and method for kets; None if the general solver should try instead."""
    count, sent = len(span.priors), np.flatnonzero(span.priors)
    kets = span.factors[sent, :, 0].T
    weighted = kets * np.sqrt(span.priors[sent])
    # Reweighting needs kets that span their space, which those that are sent may not.
    basis = column_space(kets, MAX_FORMULA_SPAN) if len(sent) < count else None
    columns, gamma, gap, mismatch = solve_pure_states(
        weighted if basis is None else dagger(basis) @ weighted
    )
    if mismatch > MAX_CERTIFIED_GAP / 2 and span.dim <= QUICK_SPAN:
        return None  # check_optimality would object, and the general solver is quick here
    if not gap <= MAX_CERTIFIED_GAP / 2:
        if count * span.dim**2 <= MAX_FALLBACK_ENTRIES:
            return None
        raise uncertified(gap, MAX_CERTIFIED_GAP)
    if basis is not None:
        columns, gamma = basis @ columns, hermitian(basis @ gamma @ dagger(basis))
    first_given = int(sent[columns.any(axis=0).argmax()])
    return span.from_columns(columns, sent, first_given, count), gamma, gap, "reweighting"
