"""Minimum error: for one ensemble, in bulk, as a formula, and as a test of any measurement."""

from .batch import BatchResult, optimal_batch
from .closed_form import ClosedForm, closed_form
from .optimality import OptimalityReport, check_optimality

__all__ = [
    "BatchResult",
    "ClosedForm",
    "OptimalityReport",
    "check_optimality",
    "closed_form",
    "optimal_batch",
]
