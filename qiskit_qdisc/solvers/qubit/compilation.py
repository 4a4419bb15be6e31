"""Compile ``solve_rows`` with numba, if it is installed, from the very source that runs plain."""

from __future__ import annotations

import hashlib
import inspect
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType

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
        from numba.extending import register_jitable
    except ImportError:
        return None

    helpers: list[Callable[..., object]] = [components, read_qubit]
    for module in (kernel, pivoting):
        functions = inspect.getmembers(module, inspect.isfunction)
        helpers += [f for _, f in functions if f.__module__ == module.__name__]
    # Nothing here allocates, and without reference counts on arrays it is several times faster.
    options = {"error_model": "numpy", "_nrt": False}
    for helper in helpers:
        register_jitable(forceinline=True, **options)(helper)

    # numba checks only the entry point's file for staleness, so the name of the cache entry
    # carries a digest of all the others.
    sources = b"".join(
        Path(name).read_bytes() for name in sorted(set(map(inspect.getfile, helpers)))
    )
    entry = FunctionType(batch_rows.solve_rows.__code__, vars(batch_rows))
    entry.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]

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
    try:
        solver: RowSolver = numba.njit(signature, nogil=True, cache=True, **options)(entry)
    except (RuntimeError, OSError):  # there is no folder that a cache could be written to
        solver = numba.njit(signature, nogil=True, **options)(entry)
    return solver
