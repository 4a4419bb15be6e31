"""Read what users pass: a measurement, and the states to send."""

import numpy as np

from .._support import ACCURACY, NEGLIGIBLE, warn
from ..quantum_info import (
    POVM,
    Ensemble,
    POVMLike,
    StatesLike,
    StrategyPOVM,
    as_povm,
    as_strategy,
    is_reordered,
    measurement_of,
    states_for,
    strategy_named,
)
from ..strategies import Custom


def read_measurement(
    povm: POVMLike, states: StatesLike | None, strategy: str | None
) -> StrategyPOVM:
    """Read effect j as the answer about state j: of ``states``, or else of the POVM's own."""
    povm = as_povm(povm)
    named = None if strategy is None else strategy_named(strategy)
    if not isinstance(povm, StrategyPOVM):
        if states is None:
            raise ValueError("This POVM does not know which states to send. Pass them as ensemble.")
        measurement = as_strategy(povm, states_for(povm.dim, states), named or Custom())
        _warn_if_guessing_is_better(measurement)
        return measurement

    ensemble = povm.ensemble if states is None else states_for(povm.dim, states)
    if ensemble is povm.ensemble and (named is None or named.name == povm.strategy):
        return povm
    measurement = as_strategy(povm, ensemble, named or measurement_of(povm).strategy)
    came_without_priors = states is not None and not isinstance(states, Ensemble)
    if came_without_priors and np.ptp(povm.ensemble.priors) > NEGLIGIBLE:
        warn(
            "These states are sent with equal priors, but the POVM was made for others. "
            "To keep those, pass Ensemble(states, povm.ensemble.priors)."
        )
    elif named is not None or not is_reordered(povm.ensemble, ensemble):
        # For reordered states, ``as_strategy`` has given a warning already.
        _warn_if_guessing_is_better(measurement)
    return measurement


def _warn_if_guessing_is_better(povm: StrategyPOVM) -> None:
    priors = povm.ensemble.priors
    excludes = measurement_of(povm).strategy.excludes
    # Compare with the best guess from the priors alone, which abstains as often as the POVM.
    guess = (1 - priors.min() if excludes else priors.max()) * (1 - povm.inconclusive_probability)
    if povm.success_probability < guess - ACCURACY:
        hint = "" if excludes else ' If effect j means "not state j", pass strategy="exclusion".'
        warn(
            f"This POVM succeeds with probability {povm.success_probability:.4f}, which is worse "
            f"than guessing ({guess:.4f}). Check that its effects are in the states' order.{hint}"
        )


def read_probes(povm: POVM, probes: StatesLike) -> Ensemble:
    """States that ``povm`` can measure, all of which count alike."""
    ensemble = states_for(povm.dim, probes)
    povm._check_states_(ensemble)
    return Ensemble(ensemble, np.full(len(ensemble), 1 / len(ensemble)))
