"""What every layer needs: argument checks, array types, immutability, display and progress.

Imports: no other layer.
"""

from .arguments import flag, position, real_number, whole_number, written_number
from .arrays import Array, ArrayT, BoolArray, ComplexArray, IntArray, RealArray, read_only
from .compiling import compile_cached
from .display import (
    MAX_ROWS,
    Displayed,
    Report,
    Table,
    counted,
    escape_controls,
    fixed,
    size_text,
    vector,
)
from .encoding import printable
from .files import MAX_FILE_BYTES, PathLike, check_writable, read_limited, replacing
from .interrupts import keeping_interrupts
from .job_ids import new_local_id, remote_id
from .json_files import (
    DAMAGE,
    check_version,
    complex_from_json,
    complex_to_json,
    explain,
    format_of,
    integers,
    own_json,
    probabilities_in,
    reals,
    text,
    write_json,
)
from .notices import import_extra, warn
from .progress import Progress
from .sampling import draw_without_replacement
from .tolerances import ACCURACY, NEGLIGIBLE, ROUND_OFF, TINY

__all__ = [
    "ACCURACY",
    "DAMAGE",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "NEGLIGIBLE",
    "ROUND_OFF",
    "TINY",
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
    "check_version",
    "check_writable",
    "compile_cached",
    "complex_from_json",
    "complex_to_json",
    "counted",
    "draw_without_replacement",
    "escape_controls",
    "explain",
    "fixed",
    "flag",
    "format_of",
    "import_extra",
    "integers",
    "keeping_interrupts",
    "new_local_id",
    "own_json",
    "position",
    "printable",
    "probabilities_in",
    "read_limited",
    "read_only",
    "real_number",
    "reals",
    "remote_id",
    "replacing",
    "size_text",
    "text",
    "vector",
    "warn",
    "whole_number",
    "write_json",
    "written_number",
]
