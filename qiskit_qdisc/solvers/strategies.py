"""The other ways to discriminate. Each states its ``Program``, and ``general`` solves it."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._support import Progress, flag, real_number
from ..quantum_info import (
    EXCLUSION,
    FIXED_INCONCLUSIVE,
    PRETTY_GOOD,
    UNAMBIGUOUS_EXCLUSION,
    Ensemble,
    Measurement,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    measurement_of,
    traces,
)
from .copies import by_sectors
from .general import (
    DEPENDENT,
    FEASIBLE,
    MAX_FORMULA_SPAN,
    MAX_SPAN,
    LinearConstraints,
    Program,
    restrict,
    whiten,
)
from .posed import StrategyProblem, with_reason, with_zero
from .rounding import shown_cut, without_faint_directions


def pretty_good_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The square-root measurement πⱼ = ρ^(−1/2)·pⱼρⱼ·ρ^(−1/2), where ρ = Σ pⱼρⱼ.

    Where ρ is singular, the rest of the space goes to the most likely state.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Example:
        >>> round(pretty_good_povm(library.trine()).success_probability, 6)
        0.666667
    """
    ensemble = as_ensemble(states, priors)
    with Progress("pretty_good_povm"):
        if (copies := by_sectors(pretty_good_povm, ensemble, separable=True)) is not None:
            return copies
        span = restrict(ensemble, MAX_FORMULA_SPAN)
        support, _, whitened = whiten(span, span.priors)
    count, _, rank = whitened.shape
    columns = support @ whitened.swapaxes(0, 1).reshape(-1, count * rank)
    outcome_map, likeliest = np.repeat(np.arange(count), rank), int(span.priors.argmax())
    effects = span.from_columns(columns, outcome_map, likeliest, count)
    return StrategyPOVM(Measurement(effects, ensemble, PRETTY_GOOD, "formula"))


def exclusion_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, unambiguous: bool = False
) -> StrategyPOVM:
    """The measurement whose answer "not state j" is true most often.

    It minimises Σ pⱼ·Tr(ρⱼπⱼ). On a qubit that is the Γ⁻¹ method with the signs reversed.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        unambiguous: Never rule out the true state, at the price of a last, inconclusive effect.

    Example:
        >>> round(exclusion_povm(library.trine()).success_probability, 9)
        1.0
        >>> round(exclusion_povm(["0", "+"], unambiguous=True).success_probability, 6)
        0.292893
    """
    ensemble = as_ensemble(states, priors)
    with Progress("exclusion_povm"):
        if flag(unambiguous, "unambiguous"):
            return _never_excluding_wrongly(ensemble)
        copies = by_sectors(exclusion_povm, ensemble, separable=True)
        return copies or pose_exclusion(ensemble).solve()


def fixed_inconclusive_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, rate: float
) -> StrategyPOVM:
    """The most successful measurement that is inconclusive with probability ``rate``.

    Rate 0 is minimum error. From the unambiguous measurement's rate upwards there are no errors.
    The last effect is inconclusive.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        rate: The probability of no answer, from 0 to 1.

    Example:
        >>> povm = fixed_inconclusive_povm(["0", "+"], rate=0.5)
        >>> round(povm.success_probability, 6), round(povm.inconclusive_probability, 6)
        (0.477545, 0.5)
    """
    rate = real_number(rate, "rate", low=0, high=1)
    ensemble = as_ensemble(states, priors)
    with Progress("fixed_inconclusive_povm"):
        solve = partial(fixed_inconclusive_povm, rate=rate)
        if (copies := by_sectors(solve, ensemble, separable=False)) is not None:
            return copies
        povm = pose_fixed_rate(ensemble, rate).solve()
    if rate > 1 - FEASIBLE:
        return StrategyPOVM(measurement_of(povm)._replace(gap=1 - rate))
    return povm


def pose_exclusion(ensemble: Ensemble) -> StrategyProblem:
    """The problem of ``exclusion_povm``."""
    span = restrict(ensemble, MAX_FORMULA_SPAN if len(ensemble) <= 2 else MAX_SPAN)
    return StrategyProblem(ensemble, EXCLUSION, span, Program(-span.weighted_states()))


def _never_excluding_wrongly(ensemble: Ensemble) -> StrategyPOVM:
    if (copies := by_sectors(_never_excluding_wrongly, ensemble, separable=False)) is not None:
        return copies
    povm = pose_unambiguous_exclusion(ensemble).solve()
    reason = (
        "No state can be ruled out for certain: each fills the whole span of those that are sent. "
        "Leave unambiguous out or, if the states are mixed only by numerical error, pass kets."
    )
    return povm if povm.identified else with_reason(povm, reason)


def pose_unambiguous_exclusion(ensemble: Ensemble) -> StrategyProblem:
    """The problem of ``exclusion_povm`` with ``unambiguous=True``."""
    cut = shown_cut(ensemble)
    span = without_faint_directions(ensemble, cut, np.ones(len(ensemble), dtype=bool), MAX_SPAN)
    average = span.weighted_states().sum(axis=0)
    projectors = np.array([span.orthogonal_to(factor, cut.amplitude) for factor in span.factors])
    useful = np.flatnonzero(traces(projectors, average[None]) > DEPENDENT**2)
    program = Program(
        with_zero(np.broadcast_to(average, projectors.shape))[[*useful, -1]],
        np.concatenate([projectors[useful], np.eye(span.dim)[None]]),
    )
    return StrategyProblem(
        ensemble, UNAMBIGUOUS_EXCLUSION, span, program, np.append(useful, len(ensemble))
    )


def pose_fixed_rate(ensemble: Ensemble, rate: float) -> StrategyProblem:
    """The problem of ``fixed_inconclusive_povm``."""
    span = restrict(ensemble)
    weights = span.weighted_states()
    posed = partial(StrategyProblem, ensemble, FIXED_INCONCLUSIVE, span)
    if rate < FEASIBLE:
        return posed(Program(weights))
    if rate > 1 - FEASIBLE:
        return posed(Program(0 * weights[:1]), np.array([len(ensemble)]))
    # Fixing the smaller of the two shares, in units of its root, keeps the equations well
    # conditioned for rates near 0 and near 1.
    share, counted = (rate, slice(-1, None)) if rate < 0.5 else (1 - rate, slice(-1))
    side = np.zeros_like(with_zero(weights))
    side[counted] = weights.sum(axis=0) / np.sqrt(share)
    return posed(
        Program(
            with_zero(weights),
            conditions=LinearConstraints(side[None], np.sqrt([share]), exact=True),
        )
    )
