"""The strategies, each a short statement of its problem.

Imports: ``quantum_info``.
"""

from .batch import BatchResult, optimal_batch
from .channels import best_input
from .closed_form import ClosedForm, closed_form
from .confidence import max_confidence_povm, unambiguous_povm
from .constrained import constrained_povm
from .freedom import optimal_face, span_of, square_roots
from .general import MAX_SPAN, LinearConstraints, Program
from .minimax import minimax_povm, with_hardest_priors
from .minimum_error import optimal_povm
from .optimality import OptimalityReport, check_optimality
from .ppt import ppt_bound, ppt_povm
from .projective import projective_povm
from .qubit import GammaCandidate, compiled_rows, gamma_candidate, uncertified
from .strategies import exclusion_povm, fixed_inconclusive_povm, pretty_good_povm

__all__ = [
    "MAX_SPAN",
    "BatchResult",
    "ClosedForm",
    "GammaCandidate",
    "LinearConstraints",
    "OptimalityReport",
    "Program",
    "best_input",
    "check_optimality",
    "closed_form",
    "compiled_rows",
    "constrained_povm",
    "exclusion_povm",
    "fixed_inconclusive_povm",
    "gamma_candidate",
    "max_confidence_povm",
    "minimax_povm",
    "optimal_batch",
    "optimal_face",
    "optimal_povm",
    "ppt_bound",
    "ppt_povm",
    "pretty_good_povm",
    "projective_povm",
    "span_of",
    "square_roots",
    "unambiguous_povm",
    "uncertified",
    "with_hardest_priors",
]
