"""The strategies whose answers are as sure as they can be. They jump where a rank changes."""

from __future__ import annotations

import numpy as np

from .._support import ComplexArray, IntArray, Progress, RealArray
from ..quantum_info import (
    MAX_CONFIDENCE,
    UNAMBIGUOUS,
    Ensemble,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    check_entries,
    checked,
    from_factors,
)
from .general import DEPENDENT, Program, Span, whiten
from .posed import Posed, with_reason, with_zero
from .rounding import Cut, solve_despite_rounding, without_faint_directions

# Confidences this close, relatively, are the same.
SAME_CONFIDENCE = 1e-12


def unambiguous_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, tolerance: float | None = None
) -> StrategyPOVM:
    """The most successful measurement that never errs. Its last effect is inconclusive.

    State j can be identified only by a part of it that lies outside the span of all the others,
    including those of zero prior. ``reason`` names the states that have no such part.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        tolerance: The amplitude, or eigenvalue, below which a direction counts as absent. By
            default it follows the precision that the states show, and a warning tells if the
            answer hangs on a direction that may be error.

    Example:
        >>> povm = unambiguous_povm(["0", "+"])
        >>> round(povm.success_probability, 6), round(povm.error_probability, 9)
        (0.292893, 0.0)
    """
    ensemble = as_ensemble(states, priors)
    with Progress("unambiguous_povm"):
        return solve_despite_rounding(_unambiguous, ensemble, tolerance)


def max_confidence_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, tolerance: float | None = None
) -> StrategyPOVM:
    """The measurement whose every answer is as likely to be true as it can be.

    Of all such measurements it is the one that is inconclusive least often, which may mean that
    some answers are never given. Its last effect is inconclusive.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        tolerance: The amplitude, or eigenvalue, below which a direction counts as absent. By
            default it follows the precision that the states show, and a warning tells if the
            answer hangs on a direction that may be error.

    Example:
        >>> max_confidence_povm(library.trine()).confidences.round(6).tolist()
        [0.666667, 0.666667, 0.666667]
    """
    ensemble = as_ensemble(states, priors)
    with Progress("max_confidence_povm"):
        return solve_despite_rounding(
            lambda *given: pose_confidence(*given).solve(), ensemble, tolerance
        )


def _unambiguous(ensemble: Ensemble, cut: Cut) -> StrategyPOVM:
    posed = pose_unambiguous(ensemble, cut)
    povm = posed.solve()
    _, projectors = _confident_subspaces(posed.span, np.ones(len(ensemble)), cut, certain=True)
    hidden = np.flatnonzero(~projectors.any(axis=(1, 2))).tolist()
    reason = None
    if len(hidden) == len(ensemble):
        reason = (
            "Unambiguous discrimination is impossible: every state lies within the span of the "
            "others. max_confidence_povm is the nearest thing."
        )
    elif not povm.identified:
        reason = (
            "Success is zero within the certificate: the states are nearly dependent, or those "
            "that could be identified are never sent."
        )
    elif hidden:
        names = ", ".join(repr(checked(ensemble).label(j)) for j in hidden[:8])
        more = " and more" if len(hidden) > 8 else ""
        reason = f"Never identified, being within the span of the other states: {names}{more}."
    return with_reason(povm, reason)


def pose_unambiguous(ensemble: Ensemble, cut: Cut) -> Posed:
    """The problem of ``unambiguous_povm``."""
    span = without_faint_directions(ensemble, cut, np.ones(len(ensemble), dtype=bool))
    _, projectors = _confident_subspaces(span, np.ones(len(ensemble)), cut, certain=True)
    program, answers = _confined(span, span.weighted_states(), projectors)
    return Posed(ensemble, UNAMBIGUOUS, span, program, answers, cut._asdict())


def pose_confidence(ensemble: Ensemble, cut: Cut) -> Posed:
    """The problem of ``max_confidence_povm``."""
    span = without_faint_directions(ensemble, cut, ensemble.priors > 0)
    confidences, projectors = _confident_subspaces(span, span.priors, cut, certain=False)
    average = np.broadcast_to(span.weighted_states().sum(axis=0), projectors.shape)
    program, answers = _confined(span, average, projectors)
    return Posed(ensemble, MAX_CONFIDENCE, span, program, answers, cut._asdict(), confidences)


def _confined(
    span: Span, weights: ComplexArray, projectors: ComplexArray
) -> tuple[Program, IntArray]:
    """Answers in their subspaces and a free inconclusive one, less those that cannot be given."""
    possible = np.append(projectors.any(axis=(1, 2)) & (span.priors > 0), True)
    projectors = np.concatenate([projectors, np.eye(span.dim)[None]])
    return Program(with_zero(weights)[possible], projectors[possible]), np.flatnonzero(possible)


def _confident_subspaces(
    span: Span, priors: RealArray, cut: Cut, *, certain: bool
) -> tuple[RealArray, ComplexArray]:
    """Each answer's greatest confidence, and a projector on the effects that have it.

    With ``certain``, the projector is on the effects of confidence 1, which may be none.
    """
    check_entries((len(priors), span.dim, span.dim), "These states on their span")
    support, amplitudes, whitened = whiten(span, priors)
    vectors, values, _ = np.linalg.svd(whitened, full_matrices=False)
    confidences = values**2
    directions = vectors / amplitudes[:, None]
    # How far an error of the size that is cut away could move a confidence.
    reach = cut.amplitude * np.linalg.norm(directions, axis=1) * (cut.amplitude > DEPENDENT)
    if certain:
        wanted, slack = np.ones((1, 1)), np.minimum(reach**2, 0.1)
    else:
        wanted, slack = (
            confidences[:, :1],
            np.minimum(reach * np.sqrt(priors.max()), 10 * cut.amplitude),
        )
    top = (confidences > wanted * (1 - np.maximum(slack, SAME_CONFIDENCE)))[:, None, :]
    # The wanted columns come first, so QR spans them before it touches the others.
    bases, _ = np.linalg.qr(directions)
    return np.minimum(confidences[:, 0], 1), from_factors(support @ (bases * top))
