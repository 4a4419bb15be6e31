"""The engine for any dimension: a ``Program`` on the states' span, solved and certified.

Start at ``program``, which states the problem, and ``solve``, which chooses a method for it.
``span`` and ``conditions`` help to pose it. ``interior_point`` solves any program. Minimum error
has a quicker iteration, ``ascent``, which ``mixed`` runs for matrices and ``reweighting`` for kets,
and on the smallest spans ``newton_ascent``. ``polish`` and ``extreme`` lower the ranks of the
answers. ``rank_one`` solves for effects of known directions, with no dense matrix for each state.
``standard_form`` runs the interior-point method on problems that are no ``Program``.
"""

from .block_tridiagonal import BlockTridiagonal
from .conditions import LinearConstraints, PositiveTranspose, check_constraint_size
from .facial_reduction import unexposed_supports
from .interior_point import Cone, NewtonSolver, follow_central_path
from .matrix_inequalities import Inequality, MatrixInequalities
from .program import Program
from .rank_one import maximize_rank_one
from .reweighting import solve_pure_states
from .small_limits import LEAST_LIMIT
from .solve import FEASIBLE, Method, Solution, max_rank_optimum, maximize, optimal_supports
from .span import (
    DEPENDENT,
    MAX_FORMULA_SPAN,
    MAX_GRADIENT_SPAN,
    MAX_SPAN,
    Span,
    SpanTooLargeError,
    column_space,
    restrict,
    whiten,
)
from .standard_form import solve_standard_form

__all__ = [
    "DEPENDENT",
    "FEASIBLE",
    "LEAST_LIMIT",
    "MAX_FORMULA_SPAN",
    "MAX_GRADIENT_SPAN",
    "MAX_SPAN",
    "BlockTridiagonal",
    "Cone",
    "Inequality",
    "LinearConstraints",
    "MatrixInequalities",
    "Method",
    "NewtonSolver",
    "PositiveTranspose",
    "Program",
    "Solution",
    "Span",
    "SpanTooLargeError",
    "check_constraint_size",
    "column_space",
    "follow_central_path",
    "max_rank_optimum",
    "maximize",
    "maximize_rank_one",
    "optimal_supports",
    "restrict",
    "solve_pure_states",
    "solve_standard_form",
    "unexposed_supports",
    "whiten",
]
