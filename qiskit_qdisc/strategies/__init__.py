"""The public strategies, one module for each. ``solvers`` has the machinery that they share.

Imports: ``quantum_info``, ``solvers``.
"""

from .minimum_error import (
    BatchResult,
    ClosedForm,
    OptimalityReport,
    check_optimality,
    closed_form,
    optimal_batch,
)

__all__ = [
    "BatchResult",
    "ClosedForm",
    "OptimalityReport",
    "check_optimality",
    "closed_form",
    "optimal_batch",
]
