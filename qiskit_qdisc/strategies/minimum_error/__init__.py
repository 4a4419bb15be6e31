"""Minimum error: for one ensemble, in bulk, as a formula, and as a test of any measurement."""

from .batch import BatchResult, optimal_batch
from .closed_form import ClosedForm, closed_form
from .optimal import MINIMUM_ERROR, optimal_povm
from .optimality import OptimalityReport, check_optimality

__all__ = [
    "MINIMUM_ERROR",
    "BatchResult",
    "ClosedForm",
    "OptimalityReport",
    "check_optimality",
    "closed_form",
    "optimal_batch",
    "optimal_povm",
]
