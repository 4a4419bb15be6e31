"""The engine for any dimension: a ``Program`` on the states' span, solved and certified."""

from .program import Program
from .rank_one import weigh_directions
from .reweighting import reweigh
from .solve import FEASIBLE, Method, maximize, optimal_supports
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
    "MAX_SPAN",
    "Method",
    "Program",
    "Span",
    "column_space",
    "maximize",
    "optimal_supports",
    "restrict",
    "reweigh",
    "weigh_directions",
    "whiten",
]
