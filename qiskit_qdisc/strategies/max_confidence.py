"""Maximum confidence: each answer is as likely to be true as it can be."""

from __future__ import annotations

from ..quantum_info import Ensemble, PriorsLike, StatesLike, StrategyPOVM, as_ensemble
from ..solvers import (
    RankTolerance,
    SubspaceProblem,
    SubspaceStrategy,
    confident_subspaces,
    truncated_span,
)


class MaxConfidence(SubspaceStrategy):
    """Answer as often as possible, with each πⱼ where P(state j | answer j) is greatest."""

    name = "maximum confidence"
    aims_at_confidence = True
    commands = ("maximum-confidence", "max-confidence")

    def subspaces(self, ensemble: Ensemble, tolerance: RankTolerance) -> SubspaceProblem:
        span = truncated_span(ensemble, tolerance, spanning=ensemble.priors > 0)
        confidences, bases = confident_subspaces(span, span.priors, tolerance, certain=False)
        return SubspaceProblem(self, ensemble, span, bases, confidences)


def max_confidence_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, tolerance: float | None = None
) -> StrategyPOVM:
    """The measurement whose every answer is as likely to be true as it can be.

    Of all such measurements it is the one that is inconclusive least often, which may mean that
    some answers are never given.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.
        tolerance: The amplitude, or eigenvalue, below which a direction counts as absent. By
            default it follows the precision that the states show, and a warning tells if the
            answer hangs on a direction that may be error.

    Returns:
        The measurement, with one effect for each state and a last, inconclusive one.

    Raises:
        ValueError: If the input is invalid or past a limit.
        RuntimeError: If the answer cannot be certified.

    Example:
        >>> max_confidence_povm(library.trine()).confidences.round(6).tolist()
        [0.666667, 0.666667, 0.666667]
    """
    return MaxConfidence(RankTolerance.from_argument(tolerance)).solve(as_ensemble(states, priors))
