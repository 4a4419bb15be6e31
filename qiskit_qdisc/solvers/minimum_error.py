"""The measurement that names the state correctly most often.

Pickles of release 0.1 name ``OptimalPOVM`` in this module.
"""

from __future__ import annotations

from functools import partial
from typing import cast, get_args

import numpy as np

from .._support import Progress
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    MAX_ENTRIES,
    MINIMUM_ERROR,
    EffectStore,
    Ensemble,
    Measurement,
    OptimalPOVM,
    PauliEffects,
    PriorsLike,
    SpanOperator,
    StatesLike,
    as_ensemble,
    checked,
    dagger,
    hermitian,
)
from .copies import by_sectors
from .general import (
    MAX_FORMULA_SPAN,
    MAX_GRADIENT_SPAN,
    MAX_NEWTON_SPAN,
    MAX_SPAN,
    Method,
    Program,
    Span,
    column_space,
    maximize,
    restrict,
    solve_pure_states,
)
from .qubit import ensemble_balls, solve_qubit, uncertified

METHODS = get_args(Method)
# Dependent kets on so small a span may have several optima, of which a corner is wanted.
SMALL_SPAN = 6


def optimal_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, method: Method = "auto"
) -> OptimalPOVM:
    """The measurement that maximises Σ pⱼ·Tr(ρⱼπⱼ), with the proof that it does.

    States that span two dimensions are solved exactly by the Γ⁻¹ method and certified to 1e-12; of
    several optimal measurements, one with the fewest outcomes is returned. Larger problems are
    certified to 1e-9: two states by Helstrom's formula, pure states by Γ⁻¹ with weights, and mixed
    ones by gradients, with an interior-point method behind both.

    The source is G. Weir, S. M. Barnett and S. Croke, "Optimal discrimination of single-qubit mixed
    states", Phys. Rev. A 96, 022312 (2017), doi:10.1103/PhysRevA.96.022312.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        method: ``"auto"``; ``"exhaustive"`` for the paper's search over all subsets of up to 48
            states; or ``"sdp"`` to force the interior-point method.

    Raises:
        ValueError: If the input is invalid or past a limit.
        RuntimeError: If the answer cannot be certified. A guess is never returned.

    Example:
        >>> povm = optimal_povm(["0", "+"])
        >>> round(povm.success_probability, 6), povm.gap < 1e-12
        (0.853553, True)
    """
    if method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Choose from {', '.join(map(repr, METHODS))}.")
    ensemble = as_ensemble(states, priors)
    if ensemble.dim == 2 and method != "sdp":
        balls = ensemble_balls(ensemble, "The Γ⁻¹ kernel")
        found = solve_qubit(balls, exhaustive=method == "exhaustive")
        effects: EffectStore = PauliEffects(found.indices, found.effects, len(balls[0]))
        name, gap = "pivot" if method == "auto" else method, max(found.a - found.value, 0.0)
        return OptimalPOVM(
            Measurement(effects, ensemble, MINIMUM_ERROR, name, gap, found.value, found)
        )
    with Progress("optimal_povm"):
        solve = partial(optimal_povm, method=method)
        if (copies := by_sectors(solve, ensemble, separable=method == "auto")) is not None:
            return cast(OptimalPOVM, copies)
        pure = checked(ensemble).states.is_pure
        widest = MAX_FORMULA_SPAN if pure or len(ensemble) <= 2 else MAX_GRADIENT_SPAN
        span = restrict(ensemble, widest if method == "auto" else MAX_SPAN)
        few_or_small = span.dim <= 2 or (span.dim <= SMALL_SPAN and len(ensemble) > span.dim)
        if (
            pure
            and method == "auto"
            and not few_or_small
            and (povm := _of_kets(ensemble, span)) is not None
        ):
            return povm
        solution = maximize(Program(span.weighted_states()), method)
    effects, certificate = span.embedded(solution.effects), SpanOperator(solution.gamma, span.basis)
    return OptimalPOVM(
        Measurement(
            effects, ensemble, MINIMUM_ERROR, solution.method, solution.gap, None, certificate
        )
    )


def _of_kets(ensemble: Ensemble, span: Span) -> OptimalPOVM | None:
    """None if reweighting fails and a solver for mixed states has room for these."""
    sent = np.flatnonzero(span.priors)
    states, inner = span.factors[sent, :, 0].T * np.sqrt(span.priors[sent]), None
    if len(sent) < len(ensemble):
        inner = column_space(span.factors[sent, :, 0].T, MAX_FORMULA_SPAN)
        states = dagger(inner) @ states
    columns, gamma, gap, mismatch = solve_pure_states(states)
    if mismatch > MAX_CERTIFIED_GAP / 2 and span.dim <= MAX_NEWTON_SPAN:
        return None
    if not gap <= MAX_CERTIFIED_GAP / 2:
        if len(ensemble) * span.dim**2 <= MAX_ENTRIES // 8:
            return None
        raise uncertified(gap, MAX_CERTIFIED_GAP)
    if inner is not None:
        columns, gamma = inner @ columns, hermitian(inner @ gamma @ dagger(inner))
    rest = int(sent[columns.any(axis=0).argmax()])
    effects, certificate = (
        span.from_columns(columns, sent, rest, len(ensemble)),
        SpanOperator(gamma, span.basis),
    )
    return OptimalPOVM(
        Measurement(effects, ensemble, MINIMUM_ERROR, "reweighting", gap, None, certificate)
    )
