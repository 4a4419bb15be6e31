"""The other ways to discriminate. Each states its ``Program``, and ``general`` solves it."""

from __future__ import annotations

import numpy as np

from .._support import ComplexArray, RealArray, read_only, real_number
from ..quantum_info import (
    EXCLUSION,
    FIXED_INCONCLUSIVE,
    MAX_CONFIDENCE,
    PRETTY_GOOD,
    UNAMBIGUOUS,
    Ensemble,
    Measurement,
    PriorsLike,
    StatesLike,
    Strategy,
    StrategyPOVM,
    as_ensemble,
    check_entries,
    checked,
    from_factors,
)
from .general import (
    FEASIBLE,
    MAX_FORMULA_SPAN,
    MAX_SPAN,
    Program,
    Solution,
    Span,
    maximize,
    restrict,
)

# States are taken as dependent in a direction where their amplitude is below this.
DEPENDENT = 1e-10
# Confidences this close, relatively, are the same.
SAME_CONFIDENCE = 1e-12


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
    span = restrict(ensemble, MAX_FORMULA_SPAN)
    check_entries((len(ensemble), span.dim, span.dim), "The effects")
    support, _, whitened = _whiten(span, span.priors)
    effects = from_factors(support @ whitened)
    likeliest = int(span.priors.argmax())
    if support.shape[1] < span.dim:
        effects[likeliest] += np.eye(span.dim) - from_factors(support)
    return StrategyPOVM(
        Measurement(span.embedded(effects, likeliest), ensemble, PRETTY_GOOD, "formula")
    )


def exclusion_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The measurement whose answer "not state j" is true most often.

    It minimises Σ pⱼ·Tr(ρⱼπⱼ). On a qubit that is the Γ⁻¹ method with the signs reversed.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Example:
        >>> round(exclusion_povm(library.trine()).success_probability, 9)
        1.0
    """
    ensemble = as_ensemble(states, priors)
    span = restrict(ensemble, MAX_FORMULA_SPAN if len(ensemble) <= 2 else MAX_SPAN)
    solution = maximize(Program(-span.weighted_states()))
    return _result(ensemble, EXCLUSION, span, solution)


def unambiguous_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The most successful measurement that never errs. Its last effect is inconclusive.

    State j can be identified only by a part of it that lies outside the span of all the others,
    including those of zero prior. ``reason`` names the states that have no such part.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Example:
        >>> povm = unambiguous_povm(["0", "+"])
        >>> round(povm.success_probability, 6), round(povm.error_probability, 9)
        (0.292893, 0.0)
    """
    ensemble = as_ensemble(states, priors)
    span = restrict(ensemble)
    _, projectors = _confident_subspaces(span, np.ones(len(ensemble)), certain=True)
    hidden = np.flatnonzero(~projectors.any(axis=(1, 2))).tolist()
    solution = _confined(span, span.weighted_states(), projectors)
    reason = None
    if len(hidden) == len(ensemble):
        reason = (
            "Unambiguous discrimination is impossible: every state lies within the span of the "
            "others. max_confidence_povm is the nearest thing."
        )
    elif not solution.effects[:-1].any():
        reason = (
            "Success is zero within the certificate: the states are nearly dependent, or those "
            "that could be identified are never sent."
        )
    elif hidden:
        names = ", ".join(repr(checked(ensemble).label(j)) for j in hidden[:8])
        more = " and more" if len(hidden) > 8 else ""
        reason = f"Never identified, being within the span of the other states: {names}{more}."
    return _result(ensemble, UNAMBIGUOUS, span, solution, reason=reason)


def max_confidence_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The measurement whose every answer is as likely to be true as it can be.

    Of all such measurements it is the one that is inconclusive least often, which may mean that
    some answers are never given. Its last effect is inconclusive.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Example:
        >>> max_confidence_povm(library.trine()).confidences.round(6).tolist()
        [0.666667, 0.666667, 0.666667]
    """
    ensemble = as_ensemble(states, priors)
    span = restrict(ensemble)
    confidences, projectors = _confident_subspaces(span, span.priors, certain=False)
    average = span.weighted_states().sum(axis=0)
    solution = _confined(span, np.broadcast_to(average, projectors.shape), projectors)
    return _result(ensemble, MAX_CONFIDENCE, span, solution, confidences=read_only(confidences))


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
    span = restrict(ensemble)
    weights = span.weighted_states()
    if rate < FEASIBLE:
        solution = maximize(Program(weights))
        solution = solution._replace(effects=_with_zero(solution.effects))
    elif rate > 1 - FEASIBLE:
        solution = _confined(span, weights, np.zeros_like(weights))._replace(gap=1 - rate)
    else:
        # Fixing the smaller of the two shares, in units of its root, keeps the equations well
        # conditioned for rates near 0 and near 1.
        share, counted = (rate, slice(-1, None)) if rate < 0.5 else (1 - rate, slice(-1))
        side = np.zeros_like(_with_zero(weights))
        side[counted] = weights.sum(axis=0) / np.sqrt(share)
        solution = maximize(Program(_with_zero(weights), side=side, rate=np.sqrt(share)))
    return _result(ensemble, FIXED_INCONCLUSIVE, span, solution)


def _with_zero(blocks: ComplexArray) -> ComplexArray:
    return np.concatenate([blocks, np.zeros_like(blocks[:1])])


def _result(
    ensemble: Ensemble,
    strategy: Strategy,
    span: Span,
    solution: Solution,
    *,
    confidences: RealArray | None = None,
    reason: str | None = None,
) -> StrategyPOVM:
    effects = span.embedded(solution.effects, len(ensemble) if strategy.may_abstain else None)
    measurement = Measurement(effects, ensemble, strategy, solution.method, solution.gap)
    return StrategyPOVM(measurement._replace(confidences=confidences, reason=reason))


def _whiten(span: Span, priors: RealArray) -> tuple[ComplexArray, RealArray, ComplexArray]:
    """With ρ = U·s²·U† on its support: U, s, and factors of s⁻¹·U†·pⱼρⱼ·U·s⁻¹.

    The factors come straight from an SVD, so they are complete however small s gets.
    """
    count, dim, rank = span.factors.shape
    weighted = (np.sqrt(priors)[:, None, None] * span.factors).swapaxes(0, 1).reshape(dim, -1)
    vectors, values, rows = np.linalg.svd(weighted, full_matrices=False)
    kept = values > DEPENDENT
    rows = rows[kept] * weighted.any(axis=0)
    return vectors[:, kept], values[kept], rows.reshape(-1, count, rank).swapaxes(0, 1)


def _confident_subspaces(
    span: Span, priors: RealArray, *, certain: bool
) -> tuple[RealArray, ComplexArray]:
    """Each answer's greatest confidence, and a projector on the effects that have it.

    With ``certain``, the projector is on the effects of confidence 1, which may be none.
    """
    check_entries((len(priors), span.dim, span.dim), "These states on their span")
    support, amplitudes, whitened = _whiten(span, priors)
    vectors, values, _ = np.linalg.svd(whitened, full_matrices=False)
    confidences = values**2
    wanted = 1.0 if certain else confidences[:, :1]
    top = (confidences > wanted * (1 - SAME_CONFIDENCE))[:, None, :]
    # The wanted columns come first, so QR spans them before it touches the others.
    bases, _ = np.linalg.qr(vectors / amplitudes[:, None])
    return np.minimum(confidences[:, 0], 1), from_factors(support @ (bases * top))


def _confined(span: Span, weights: ComplexArray, projectors: ComplexArray) -> Solution:
    """Maximise over answers in their subspaces, with a free inconclusive effect at the end."""
    possible = np.append(projectors.any(axis=(1, 2)) & (span.priors > 0), True)
    identity = np.eye(span.dim, dtype=complex)[None]
    effects = np.zeros((len(possible), span.dim, span.dim), dtype=complex)
    if not possible[:-1].any():
        effects[-1] = identity
        return Solution(effects, 0 * identity[0], 0.0, "formula")
    projectors = np.concatenate([projectors, identity])
    solution = maximize(Program(_with_zero(weights)[possible], projectors[possible]))
    effects[possible] = solution.effects
    return solution._replace(effects=effects)
