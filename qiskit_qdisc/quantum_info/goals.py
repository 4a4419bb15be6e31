"""What a measurement's answers mean, as one value for each strategy."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from .._support import BoolArray


@dataclass(frozen=True)
class Strategy:
    """Answer k is about state k. One more answer, where there is one, is inconclusive."""

    name: str
    excludes: bool = False
    """Whether answer k says "not state k"."""
    may_abstain: bool = False
    aims_at_confidence: bool = False
    is_constrained: bool = False
    """Whether it gives up success for something else, although it always answers."""

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def truth(self, states: int, answers: int) -> BoolArray:
        """Whether each answer (columns) is true of each state (rows)."""
        names_it = np.eye(states, answers, dtype=bool)
        return ~names_it & (np.arange(answers) < states) if self.excludes else names_it


MINIMUM_ERROR = Strategy("minimum error")
PRETTY_GOOD = Strategy("pretty good")
UNAMBIGUOUS = Strategy("unambiguous", may_abstain=True)
FIXED_INCONCLUSIVE = Strategy("fixed inconclusive rate", may_abstain=True)
MAX_CONFIDENCE = Strategy("maximum confidence", may_abstain=True, aims_at_confidence=True)
EXCLUSION = Strategy("exclusion", excludes=True)
UNAMBIGUOUS_EXCLUSION = Strategy("unambiguous exclusion", excludes=True, may_abstain=True)
CONSTRAINED = Strategy("constrained", may_abstain=True)
MINIMAX = Strategy("minimax", is_constrained=True)
PPT = Strategy("PPT", is_constrained=True)
PPT_EXCLUSION = Strategy("PPT exclusion", excludes=True, is_constrained=True)
NOISE_AWARE = Strategy("noise-aware")
PROJECTIVE = Strategy("projective")
CUSTOM = Strategy("custom", may_abstain=True)

STRATEGIES = {
    value.name: value for value in list(globals().values()) if isinstance(value, Strategy)
}
"""By name, which is how files and users refer to them."""


def strategy_named(name: object) -> Strategy:
    """The strategy that a user means."""
    choices = ", ".join(map(repr, STRATEGIES))
    if not isinstance(name, str):
        raise TypeError(f"strategy must be one of {choices}, not {name!r:.60}.")
    spelled = {key.lower().replace("-", " "): value for key, value in STRATEGIES.items()}
    found = spelled.get(re.sub("[-_]", " ", name.lower()))
    if found is None:
        raise ValueError(f"Unknown strategy {name!r}. Choose from {choices}.")
    return found
