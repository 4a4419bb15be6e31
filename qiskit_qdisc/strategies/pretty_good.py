"""The pretty good measurement, which is a formula and no optimum."""

from __future__ import annotations

import numpy as np

from ..quantum_info import Ensemble, Measurement, PriorsLike, StatesLike, StrategyPOVM, as_ensemble
from ..solvers import (
    MAX_FORMULA_SPAN,
    CopiesReduction,
    restrict,
    whiten,
)
from .unsolved import JudgedBySuccess


class PrettyGood(JudgedBySuccess):
    """πⱼ = ρ^(−½)·pⱼρⱼ·ρ^(−½), by one singular value decomposition of the states' factors."""

    name = "pretty good"
    copies = CopiesReduction.SECTORS

    def solve_in_full(self, ensemble: Ensemble) -> StrategyPOVM:
        span = restrict(ensemble, MAX_FORMULA_SPAN)
        support, _, whitened = whiten(span, span.priors)
        count, _, rank = whitened.shape
        columns = support @ whitened.swapaxes(0, 1).reshape(-1, count * rank)
        outcome_map = np.repeat(np.arange(count), rank)
        effects = span.from_columns(columns, outcome_map, int(span.priors.argmax()), count)
        return StrategyPOVM(Measurement(effects, ensemble, self, "formula"))


def pretty_good_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The square-root measurement πⱼ = ρ^(−1/2)·pⱼρⱼ·ρ^(−1/2), where ρ = Σ pⱼρⱼ.

    Where ρ is singular, the rest of the space goes to the most likely state.

    Args:
        states: An :class:`Ensemble`, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Returns:
        The measurement, with one effect for each state. Its ``gap`` is None.

    Raises:
        ValueError: If the input is invalid or past a limit.

    Example:
        >>> round(pretty_good_povm(library.trine()).success_probability, 6)
        0.666667
    """
    return PrettyGood().solve(as_ensemble(states, priors))
