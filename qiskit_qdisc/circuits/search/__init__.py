"""A numerical search for short circuits. It knows only matrices and edges."""

from .ansatz import Ansatz, propagate
from .ansatz_search import AnsatzSearch
from .fitting import SOLVED, Fit, StoppingRule, fit
from .target import SearchTarget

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
