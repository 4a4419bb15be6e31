"""The strategies, each a short statement of its problem.

Imports: ``quantum_info``.
"""

from .channels import best_input
from .confidence import max_confidence_povm, unambiguous_povm
from .constrained import constrained_povm
from .freedom import optimal_face, span_of, square_roots
from .general import (
    MAX_FORMULA_SPAN,
    MAX_SPAN,
    Cone,
    LinearConstraints,
    NewtonSolver,
    Program,
    column_space,
    follow_central_path,
)
from .minimax import minimax_povm, with_hardest_priors
from .minimum_error import optimal_povm
from .ppt import ppt_bound, ppt_povm
from .projective import projective_povm
from .qubit import (
    CERTIFIED,
    MAX_TIED,
    BatchInput,
    BatchPriors,
    GammaCandidate,
    compiled_rows,
    gamma_candidate,
    read_batch,
    solve_rows,
    uncertified,
)
from .strategies import exclusion_povm, fixed_inconclusive_povm, pretty_good_povm

__all__ = [
    "CERTIFIED",
    "MAX_FORMULA_SPAN",
    "MAX_SPAN",
    "MAX_TIED",
    "BatchInput",
    "BatchPriors",
    "Cone",
    "GammaCandidate",
    "LinearConstraints",
    "NewtonSolver",
    "Program",
    "best_input",
    "column_space",
    "compiled_rows",
    "constrained_povm",
    "exclusion_povm",
    "fixed_inconclusive_povm",
    "follow_central_path",
    "gamma_candidate",
    "max_confidence_povm",
    "minimax_povm",
    "optimal_face",
    "optimal_povm",
    "ppt_bound",
    "ppt_povm",
    "pretty_good_povm",
    "projective_povm",
    "read_batch",
    "solve_rows",
    "span_of",
    "square_roots",
    "unambiguous_povm",
    "uncertified",
    "with_hardest_priors",
]
