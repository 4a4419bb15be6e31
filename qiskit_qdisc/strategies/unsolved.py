"""The strategies that no semidefinite program states, and which are judged by their success."""

from dataclasses import replace

from ..quantum_info import Ensemble
from ..solvers import SolvableStrategy, StrategyProblem
from .minimum_error import MINIMUM_ERROR


class JudgedBySuccess(SolvableStrategy):
    """The base of the strategies that aim at minimum error, but get their effects in another way.

    Their ``problem`` is that of minimum error. So if ``cheapest_povm`` puts other effects in their
    place, those are chosen for their ideal success, and do not keep the strategy's name.
    """

    excludes = False
    may_abstain = False
    is_constrained = False

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        return MINIMUM_ERROR.problem(ensemble)


class Custom(JudgedBySuccess):
    """A user's own effects, of which effect j answers "state j". They claim to be no optimum."""

    name = "custom"
    may_abstain = True
    commands = ()

    def problem(self, ensemble: Ensemble) -> StrategyProblem:
        # A substitute keeps this name, which promises nothing, and with it the place for an
        # inconclusive effect.
        return replace(super().problem(ensemble), strategy=self)


class NoiseAware(JudgedBySuccess):
    """A measurement that ``noise_aware_povm`` chose, for its success on a noisy device."""

    name = "noise-aware"
    commands = ()
