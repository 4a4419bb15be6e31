"""A numerical search for short circuits. It knows only matrices and edges."""

from .explorer import AnsatzSearch
from .fitting import SOLVED, Fit, StoppingRule, fit
from .goal import SearchTarget
from .template import Ansatz, propagate

__all__ = [
    "SOLVED",
    "Ansatz",
    "AnsatzSearch",
    "Fit",
    "SearchTarget",
    "StoppingRule",
    "fit",
    "propagate",
]
