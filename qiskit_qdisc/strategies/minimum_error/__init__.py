"""Minimum error: for one ensemble, in bulk, and as a formula."""

from .batch import BatchResult, optimal_batch
from .closed_form import ClosedForm, closed_form
from .optimal import MINIMUM_ERROR, optimal_povm

__all__ = [
    "MINIMUM_ERROR",
    "BatchResult",
    "ClosedForm",
    "closed_form",
    "optimal_batch",
    "optimal_povm",
]
