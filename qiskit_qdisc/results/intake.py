"""Read the measurement and the states of an experiment, and catch likely mix-ups."""

from __future__ import annotations

import numpy as np

from .._support import warn
from ..quantum_info import (
    Ensemble,
    POVMLike,
    StatesLike,
    StrategyPOVM,
    as_povm,
    as_strategy,
    measurement_of,
    states_for,
    strategy_named,
)


def read_measurement(
    povm: POVMLike, states: StatesLike | None, strategy: str | None
) -> StrategyPOVM:
    """``povm`` as answers about ``states``, or about its own states."""
    povm = as_povm(povm)
    meaning = None if strategy is None else strategy_named(strategy)
    designed = povm if isinstance(povm, StrategyPOVM) else None
    if states is not None:
        ensemble = states_for(povm.dim, states)
    elif designed is None:
        raise ValueError("This POVM does not know which states to send. Pass them as ensemble.")
    elif meaning in (None, measurement_of(designed).strategy):
        return designed
    else:
        ensemble = designed.ensemble
    measurement = as_strategy(povm, ensemble, meaning)
    bare = states is not None and not isinstance(states, Ensemble)
    if designed is not None and bare and np.ptp(designed.ensemble.priors) > 1e-12:
        warn(
            "These states are sent with equal priors, but the POVM was made for others. "
            "To keep those, pass Ensemble(states, povm.ensemble.priors)."
        )
    elif designed is None or meaning is not None or not _reordered(designed.ensemble, ensemble):
        _warn_if_guessing_is_better(measurement)
    return measurement


def _reordered(designed: Ensemble, sent: Ensemble) -> bool:
    """That has had its own warning."""
    return designed.labels != sent.labels and set(designed.labels) == set(sent.labels)


def _warn_if_guessing_is_better(povm: StrategyPOVM) -> None:
    priors, excludes = povm.ensemble.priors, measurement_of(povm).strategy.excludes
    # A guesser who abstains as often.
    guess = (1 - priors.min() if excludes else priors.max()) * (1 - povm.inconclusive_probability)
    if povm.success_probability < guess - 1e-9:
        hint = "" if excludes else ' If effect j means "not state j", pass strategy="exclusion".'
        warn(
            f"This POVM succeeds with probability {povm.success_probability:.4f}, which is worse "
            f"than guessing ({guess:.4f}). Check that its effects are in the states' order.{hint}"
        )
