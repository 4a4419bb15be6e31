"""Bounds on two states, where a Neyman-Pearson test meets them.

A floor on one state's success, and a cap on the other answer's false alarms, both limit how often
that state gets the wrong answer. Under such a limit for one state alone, an inconclusive answer
gains nothing, and ``two_states`` finds the optimum. If that happens to keep all the other bounds
too, it is their optimum as well. Otherwise the general program is needed.
"""

import numpy as np

from ..quantum_info import Ensemble, Measurement, Strategy, StrategyPOVM, checked
from .bounds import Bounds, rounded_down
from .general import MAX_SPAN
from .two_states import TwoStates

# Where several tests are optimal, raising one state's prior by this share picks its favourite.
TIE_BREAK = 1e-12


def as_binary_test(strategy: Strategy, bounds: Bounds, ensemble: Ensemble) -> StrategyPOVM | None:
    """The optimum, if it is a test between two states that always answers; otherwise None.

    Raises:
        ValueError: If the bounds cannot be met, and the general program could not tell so.
    """
    # A floor on a confidence may silence an answer, which the general program explains.
    if len(ensemble) != 2 or any(bounds.min_confidence):
        return None
    by_floor = 1 - np.array(bounds.min_success)
    by_cap = np.array(bounds.max_false_alarm[::-1])
    limits = np.minimum(by_floor, by_cap)  # on each state's error
    for null in np.flatnonzero(limits < 1).tolist() or [0]:
        states = TwoStates(ensemble, null)
        tilt = TIE_BREAK if limits[1 - null] < 1 else 0.0
        priors = ensemble.priors * np.roll([1, 1 + tilt], null)
        test, gap = states.within_cap(limits[null], priors)
        errors = np.roll([test.false_alarms, 1 - test.detection], null)
        keeps_other_limit = limits[1 - null] == 1 or errors[1 - null] <= limits[1 - null]
        if keeps_other_limit and ensemble.priors @ errors <= bounds.max_error:
            effects = states.effects(test, 3)
            return StrategyPOVM(Measurement(effects, ensemble, strategy, "threshold", gap + tilt))

        # With one state's limit kept, no measurement names the other more often than this.
        if states.span_dim > MAX_SPAN and errors[1 - null] > by_floor[1 - null]:
            best, _ = states.within_cap(limits[null], np.roll([0.0, 1.0], null))
            if best.detection < bounds.min_success[1 - null]:
                raise ValueError(
                    f"min_success cannot be met. With the other state's bounds kept, the best is "
                    f"{rounded_down(best.detection)} for {checked(ensemble).label(1 - null)!r}. "
                    "Lower it, or loosen another bound."
                )
    return None
