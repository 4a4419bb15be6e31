"""What every layer needs: argument checks, array types, immutability, display and progress.

Imports: no other layer.
"""

from .arguments import position, real_number, whole_number
from .arrays import Array, ArrayT, BoolArray, ComplexArray, IntArray, RealArray, read_only
from .compiling import compile_cached
from .display import MAX_ROWS, Displayed, Report, Table, counted, fixed, plain, vector
from .encoding import printable
from .files import PathLike, check_writable, replacing
from .interrupts import keeping_interrupts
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
    "PathLike",
    "Progress",
    "RealArray",
    "Report",
    "Table",
    "check_writable",
    "compile_cached",
    "counted",
    "fixed",
    "import_extra",
    "keeping_interrupts",
    "new_local_id",
    "plain",
    "position",
    "printable",
    "read_only",
    "real_number",
    "remote_id",
    "replacing",
    "vector",
    "warn",
    "whole_number",
]
