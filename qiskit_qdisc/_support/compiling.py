"""Compile Python functions with numba, through a cache on disk that may be missing or damaged."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from pickle import UnpicklingError
from types import FunctionType
from typing import Any

from . import tolerances
from .progress import Progress

# The ways in which numba's cache fails.
CACHE_ERRORS = (
    # A file cannot be read or written.
    OSError,
    # There is no folder to write to, or LLVM refuses the stored code.
    RuntimeError,
    # The files are pickles, and these are what unpickling raises for damaged bytes.
    UnpicklingError,
    EOFError,
    AttributeError,
    ImportError,
    LookupError,
    MemoryError,
    OverflowError,
    TypeError,
    ValueError,
)


def compile_cached(
    function: Callable[..., Any],
    signature: object,
    helpers: Sequence[Callable[..., Any]],
    **options: object,
) -> Callable[..., Any]:
    """Compile ``function`` to machine code that releases the GIL. Needs numba.

    A damaged cache is replaced. If no cache can be written, every process compiles anew.

    Args:
        function: The entry point. It and the helpers remain usable as Python functions.
        signature: The types of its arguments, in any form that ``numba.njit`` takes.
        helpers: The Python functions that it calls, directly or not. They are inlined.
        options: Further options of ``numba.njit``, for the entry point and the helpers alike.
    """
    import numba
    from numba.extending import register_jitable

    for helper in helpers:
        register_jitable(forceinline=True, **options)(helper)
    # numba renews a cache entry only when the file of the entry point changes. So the entry point
    # is compiled under a name that ends in a digest of the other files that go into its code.
    files = sorted({tolerances.__file__, *map(inspect.getfile, helpers)})
    digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in files))
    entry = FunctionType(function.__code__, function.__globals__)
    entry.__qualname__ += "_" + digest.hexdigest()[:12]

    jit: Callable[..., Callable[..., Callable[..., Any]]] = numba.njit
    with Progress("Compiling, for the first use only"):
        with suppress(*CACHE_ERRORS):
            return jit(signature, nogil=True, cache=True, **options)(entry)
        with suppress(*CACHE_ERRORS):
            # Recompiling a function that has no signature yet only empties its cache.
            numba.njit(cache=True)(entry).recompile()
            return jit(signature, nogil=True, cache=True, **options)(entry)
        return jit(signature, nogil=True, **options)(entry)
