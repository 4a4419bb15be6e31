"""The strategies whose answers are as sure as they can be. They jump where a rank changes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._support import BoolArray, ComplexArray, Progress, RealArray
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    MAX_CONFIDENCE,
    UNAMBIGUOUS,
    Ensemble,
    Measurement,
    PriorsLike,
    StatesLike,
    Strategy,
    StrategyPOVM,
    as_ensemble,
    checked,
    from_factors,
)
from .copies import by_sectors
from .general import DEPENDENT, Program, Span, maximize_rank_one, whiten
from .posed import StrategyProblem, with_reason, with_zero
from .qubit import uncertified
from .rounding import RankTolerance, solve_despite_rounding, without_faint_directions

# Confidences this close, relatively, are the same.
SAME_CONFIDENCE = 1e-12
# Above this span, pure states go to the solver that knows that their answers have rank one.
LARGE_SPAN = 16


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
        copies = by_sectors(
            partial(unambiguous_povm, tolerance=tolerance), ensemble, separable=False
        )
        return copies or solve_despite_rounding(_unambiguous, ensemble, tolerance)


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
        copies = by_sectors(
            partial(max_confidence_povm, tolerance=tolerance), ensemble, separable=False
        )
        return copies or solve_despite_rounding(
            lambda *given: most_confident(*given).solve(), ensemble, tolerance
        )


@dataclass(frozen=True, eq=False)
class SubspaceProblem:
    """Answers that each lie in a subspace, beside a free inconclusive one."""

    ensemble: Ensemble
    strategy: Strategy
    cut: RankTolerance
    span: Span
    bases: ComplexArray
    """For each answer, orthonormal columns and zero ones."""
    confidences: RealArray | None = None

    @property
    def possible(self) -> BoolArray:
        possible: BoolArray = self.bases.any(axis=(1, 2)) & (self.span.priors > 0)
        return possible

    def pose(self) -> StrategyProblem:
        weights, kept = self.span.weighted_states(), np.append(self.possible, True)
        if self.strategy.aims_at_confidence:
            weights = np.broadcast_to(weights.sum(axis=0), weights.shape)
        projectors = np.concatenate([from_factors(self.bases), np.eye(self.span.dim)[None]])
        program = Program(with_zero(weights)[kept], projectors[kept])
        answers, options = np.flatnonzero(kept), self.cut._asdict()
        return StrategyProblem(
            self.ensemble, self.strategy, self.span, program, answers, options, self.confidences
        )

    def solve(self) -> StrategyPOVM:
        span, count = self.span, len(self.ensemble)
        if self.possible.any() and (span.dim <= LARGE_SPAN or span.factors.shape[2] > 1):
            return self.pose().solve()
        answers = np.flatnonzero(self.possible)
        directions, gap = self.bases[answers, :, 0].T, 0.0
        if len(answers):
            chances = span.priors[:, None] * abs(span.factors[:, :, 0].conj() @ directions) ** 2
            own = chances[answers, range(len(answers))]
            sizes, gap = maximize_rank_one(
                directions, chances.sum(axis=0) if self.strategy.aims_at_confidence else own
            )
            directions = directions * np.sqrt(sizes)
        if not gap <= MAX_CERTIFIED_GAP:
            raise uncertified(gap, MAX_CERTIFIED_GAP)
        effects = span.from_columns(directions, answers, count, count + 1)
        measurement = Measurement(
            effects, self.ensemble, self.strategy, "sdp" if len(answers) else "formula", gap
        )
        return StrategyPOVM(
            measurement._replace(confidences=self.confidences, options=self.cut._asdict())
        )


def _unambiguous(ensemble: Ensemble, cut: RankTolerance) -> StrategyPOVM:
    confined = never_wrong(ensemble, cut)
    povm, hidden = confined.solve(), np.flatnonzero(~confined.bases.any(axis=(1, 2))).tolist()
    reason = None
    if len(hidden) == len(ensemble):
        reason = (
            "Unambiguous discrimination is impossible: every state lies within the span of the "
            "others. constrained_povm with a small max_error, or max_confidence_povm, is the "
            "nearest thing. If the states are mixed only "
            "by rounding, pass a tolerance."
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


def never_wrong(ensemble: Ensemble, cut: RankTolerance) -> SubspaceProblem:
    """The problem of ``unambiguous_povm``."""
    span = without_faint_directions(ensemble, cut, np.ones(len(ensemble), dtype=bool))
    _, bases = confident_subspaces(span, np.ones(len(ensemble)), cut, certain=True)
    return SubspaceProblem(ensemble, UNAMBIGUOUS, cut, span, bases)


def most_confident(ensemble: Ensemble, cut: RankTolerance) -> SubspaceProblem:
    """The problem of ``max_confidence_povm``."""
    span = without_faint_directions(ensemble, cut, ensemble.priors > 0)
    confidences, bases = confident_subspaces(span, span.priors, cut, certain=False)
    return SubspaceProblem(ensemble, MAX_CONFIDENCE, cut, span, bases, confidences)


def confident_subspaces(
    span: Span, priors: RealArray, cut: RankTolerance, *, certain: bool
) -> tuple[RealArray, ComplexArray]:
    """Each answer's greatest confidence, and a basis for the effects that have it.

    With ``certain``, the basis is for the effects of confidence 1, which may be none.
    """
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
    return np.minimum(confidences[:, 0], 1), support @ (bases * top)
