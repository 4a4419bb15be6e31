"""What every layer needs: argument checks, array types, immutability, display and progress.

Imports: no other layer.
"""

from .arguments import position, real_number, whole_number
from .arrays import Array, ArrayT, BoolArray, ComplexArray, IntArray, RealArray, read_only
from .display import MAX_ROWS, Displayed, Report, Table, counted, fixed, plain, vector
from .job_ids import new_local_id, remote_id
from .notices import import_extra, warn
from .progress import Progress

__all__ = [
    "MAX_ROWS",
    "Array",
    "ArrayT",
    "BoolArray",
    "ComplexArray",
    "Displayed",
    "IntArray",
    "Progress",
    "RealArray",
    "Report",
    "Table",
    "counted",
    "fixed",
    "import_extra",
    "new_local_id",
    "plain",
    "position",
    "read_only",
    "real_number",
    "remote_id",
    "vector",
    "warn",
    "whole_number",
]
