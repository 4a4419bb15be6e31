"""Compile ``solve_rows`` with numba, if it is installed, from the very source that runs plain."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable
from functools import cache

from ..._support import compile_cached
from ...quantum_info import components, read_qubit
from . import batch_rows, kernel, pivoting

RowSolver = Callable[..., tuple[int, int, int]]

_LOCK = threading.Lock()


def compiled_rows() -> RowSolver | None:
    """The compiled function, which releases the GIL, or None without numba."""
    with _LOCK:
        return _compile()


@cache
def _compile() -> RowSolver | None:
    try:
        import numba
    except ImportError:
        return None

    helpers: list[Callable[..., object]] = [components, read_qubit]
    for module in (kernel, pivoting):
        functions = inspect.getmembers(module, inspect.isfunction)
        helpers += [f for _, f in functions if f.__module__ == module.__name__]

    given, filled = numba.types.Array(numba.float64, 1, "C", readonly=True), numba.float64[::1]
    scratch = numba.types.UniTuple(filled, 4)
    signature = (
        given,
        given,
        numba.float64,
        scratch,
        numba.intp[::1],
        filled,
        filled,
        filled,
        numba.boolean[::1],
    )
    # Nothing here allocates, and without reference counts on arrays it is several times faster.
    return compile_cached(
        batch_rows.solve_rows, signature, helpers, error_model="numpy", _nrt=False
    )
