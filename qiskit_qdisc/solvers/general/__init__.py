"""The engine for any dimension: a ``Program`` on the states' span, solved and certified."""

from .conditions import Figures, PositiveTranspose, check_figures
from .extreme import MAX_UNKNOWNS, SUPPORT, free_changes
from .gradient import MAX_NEWTON_SPAN
from .program import Program
from .rank_one import weigh_directions
from .reweighting import reweigh
from .solve import FEASIBLE, Method, Solution, any_optimum, maximize, optimal_supports
from .span import (
    DEPENDENT,
    MAX_FORMULA_SPAN,
    MAX_GRADIENT_SPAN,
    MAX_SPAN,
    Span,
    column_space,
    restrict,
    whiten,
)

__all__ = [
    "DEPENDENT",
    "FEASIBLE",
    "MAX_FORMULA_SPAN",
    "MAX_GRADIENT_SPAN",
    "MAX_NEWTON_SPAN",
    "MAX_SPAN",
    "MAX_UNKNOWNS",
    "SUPPORT",
    "Figures",
    "Method",
    "PositiveTranspose",
    "Program",
    "Solution",
    "Span",
    "any_optimum",
    "check_figures",
    "column_space",
    "free_changes",
    "maximize",
    "optimal_supports",
    "restrict",
    "reweigh",
    "weigh_directions",
    "whiten",
]
