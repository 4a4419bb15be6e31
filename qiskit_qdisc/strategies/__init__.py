"""The public strategies, one module for each. ``solvers`` has the machinery that they share.

Imports: ``quantum_info``, ``solvers``.
"""

from .constrained import constrained_povm
from .exclusion import exclusion_povm
from .fixed_inconclusive import fixed_inconclusive_povm
from .local import local_povm
from .many_copies import chernoff_exponent, copies_needed, error_by_copies
from .max_confidence import max_confidence_povm
from .minimax import minimax_povm
from .minimum_error import (
    MINIMUM_ERROR,
    BatchResult,
    ClosedForm,
    closed_form,
    optimal_batch,
    optimal_povm,
)
from .optimality import OptimalityReport, check_optimality
from .ppt import ppt_bound, ppt_povm
from .pretty_good import pretty_good_povm
from .projective import projective_povm
from .unambiguous import unambiguous_povm
from .unsolved import Custom, NoiseAware

__all__ = [
    "MINIMUM_ERROR",
    "BatchResult",
    "ClosedForm",
    "Custom",
    "NoiseAware",
    "OptimalityReport",
    "check_optimality",
    "chernoff_exponent",
    "closed_form",
    "constrained_povm",
    "copies_needed",
    "error_by_copies",
    "exclusion_povm",
    "fixed_inconclusive_povm",
    "local_povm",
    "max_confidence_povm",
    "minimax_povm",
    "optimal_batch",
    "optimal_povm",
    "ppt_bound",
    "ppt_povm",
    "pretty_good_povm",
    "projective_povm",
    "unambiguous_povm",
]
