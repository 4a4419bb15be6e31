"""A numerical search for short circuits. It knows only matrices and edges.

``ansatz`` is the form of the circuits, and ``target`` the loss that says how wrong one is.
``fitting`` minimises that loss over the angles, for fixed two-qubit gates. ``ansatz_search``
decides how many two-qubit gates to try, and ``starts`` draws their places and the first angles.
"""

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
