"""The two strategies whose effects come from elsewhere: from the user, or from a device's noise."""

from dataclasses import replace

from ..quantum_info import Ensemble
from ..solvers import SolvableStrategy, StrategyProblem
from .minimum_error import MINIMUM_ERROR


class Custom(SolvableStrategy):
    """A user's own effects, of which effect j answers "state j". They claim to be no optimum."""

    name = "custom"
    excludes = False
    may_abstain = True
    is_constrained = False
    commands = ()

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        # Nothing is known of their aim but success. A substitute keeps this name, which promises
        # nothing, and with it the place for an inconclusive effect.
        return replace(MINIMUM_ERROR.problem(ensemble), strategy=self)


class NoiseAware(SolvableStrategy):
    """A measurement that ``noise_aware_povm`` chose, for its success on a noisy device."""

    name = "noise-aware"
    excludes = False
    may_abstain = False
    is_constrained = False
    commands = ()

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        # A substitute is not weighed under the device's noise, so it is judged by its ideal
        # success.
        return MINIMUM_ERROR.problem(ensemble)
