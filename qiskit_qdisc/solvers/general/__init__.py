"""The engine for any dimension: a ``Program`` on the states' span, solved and certified."""

from .program import Program
from .solve import FEASIBLE, Method, Solution, maximize
from .span import MAX_FORMULA_SPAN, MAX_SPAN, Span, column_space, restrict

__all__ = [
    "FEASIBLE",
    "MAX_FORMULA_SPAN",
    "MAX_SPAN",
    "Method",
    "Program",
    "Solution",
    "Span",
    "column_space",
    "maximize",
    "restrict",
]
