"""Unambiguous discrimination: never a wrong answer, at the price of an inconclusive one."""

from __future__ import annotations

import numpy as np

from ..quantum_info import Ensemble, PriorsLike, StatesLike, StrategyPOVM, as_ensemble, checked
from ..solvers import (
    RankTolerance,
    SubspaceProblem,
    SubspaceStrategy,
    confident_subspaces,
    truncated_span,
)


class Unambiguous(SubspaceStrategy):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ), with πⱼ orthogonal to every state but j."""

    name = "unambiguous"

    def subspaces(self, ensemble: Ensemble, tolerance: RankTolerance) -> SubspaceProblem:
        span = truncated_span(ensemble, tolerance)
        # With equal weights in place of the priors, a state that is never sent counts too.
        _, bases = confident_subspaces(span, np.ones(len(ensemble)), tolerance, certain=True)
        return SubspaceProblem(self, ensemble, span, bases)

    def reason(self, subspaces: SubspaceProblem, povm: StrategyPOVM) -> str | None:
        hidden = np.flatnonzero(~subspaces.bases.any(axis=(1, 2))).tolist()
        if len(hidden) == len(povm.ensemble):
            return (
                "Unambiguous discrimination is impossible: every state lies within the span of the "
                "others. constrained_povm with a small max_error, or max_confidence_povm, is the "
                "nearest thing. If the states are mixed only by rounding, pass a tolerance."
            )
        if not povm.identified:
            return (
                "Success is zero within the certificate: the states are nearly dependent, or those "
                "that could be identified are never sent."
            )
        if not hidden:
            return None
        names = ", ".join(repr(checked(povm.ensemble).label(j)) for j in hidden[:8])
        more = " and more" if len(hidden) > 8 else ""
        return f"Never identified, being within the span of the other states: {names}{more}."


def unambiguous_povm(
    states: StatesLike, priors: PriorsLike | None = None, *, tolerance: float | None = None
) -> StrategyPOVM:
    """The most successful measurement that never errs.

    State j can be identified only by a part of it that lies outside the span of all the others,
    including those of zero prior. ``reason`` names the states that have no such part.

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
        >>> povm = unambiguous_povm(["0", "+"])
        >>> round(povm.success_probability, 6), round(povm.error_probability, 9)
        (0.292893, 0.0)
    """
    return Unambiguous(RankTolerance.from_argument(tolerance)).solve(as_ensemble(states, priors))
