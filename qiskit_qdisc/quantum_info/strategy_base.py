"""What a strategy's answers mean, and the table of all strategies by name.

``solvers.SolvableStrategy`` adds the optimisation problem, which this folder knows nothing of.
"""

import re
from dataclasses import dataclass
from typing import ClassVar

from .._support import RealArray
from .ensemble import Ensemble

# Every subclass of ``Strategy`` that has a name, by that name. Defining one is enough to list it.
STRATEGIES: dict[str, type["Strategy"]] = {}


@dataclass(frozen=True)
class Strategy:
    """An aim for a measurement. Answer k is about state k; one more answer is inconclusive.

    A subclass states the first four attributes below. Its dataclass fields are its options, which
    are saved with every POVM. Each option needs a default, which stands for "not known": a user
    can give effects a strategy by its name alone, and old files did not record every option.

    Attributes:
        name: How users and files refer to it.
        excludes: Whether answer k says "not state k", in place of "state k".
        may_abstain: Whether it has an inconclusive answer.
        is_constrained: Whether it gives up success for something else, such as fewer errors. Noise
            can then raise the success, so an experiment is not placed by its success.
        aims_at_confidence: Whether printouts and plots should show each answer's confidence.
    """

    name: ClassVar[str]
    excludes: ClassVar[bool]
    may_abstain: ClassVar[bool]
    is_constrained: ClassVar[bool]
    aims_at_confidence: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):  # a base class that several strategies share
            return
        for attribute in ("excludes", "may_abstain", "is_constrained"):
            if not hasattr(cls, attribute):
                raise TypeError(f"The strategy {cls.name!r} must state {attribute}: True or False.")
        STRATEGIES[cls.name] = cls

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def check_saved(self, ensemble: Ensemble, given: RealArray, true: RealArray) -> None:
        """Raise a ``ValueError`` if the options in a file do not fit the POVM beside them.

        Args:
            ensemble: The POVM's states.
            given: The probability of each of its answers.
            true: The probability that each answer is given and is true.
        """


def strategy_named(name: object) -> Strategy:
    """The strategy that a user means, with its options not known."""
    choices = ", ".join(map(repr, sorted(STRATEGIES, key=str.lower)))
    if not isinstance(name, str):
        raise TypeError(f"strategy must be one of {choices}, not {name!r:.60}.")
    for strategy in STRATEGIES.values():
        if hyphenated(strategy.name) == hyphenated(name):
            return strategy()
    raise ValueError(f"Unknown strategy {name!r}. Choose from {choices}.")


def hyphenated(name: str) -> str:
    """One spelling for "Pretty good", "pretty_good" and "pretty-good"."""
    return re.sub("[_ ]", "-", name.strip().lower())
