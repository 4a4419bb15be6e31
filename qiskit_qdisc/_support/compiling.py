"""Compile plain Python with numba, through a cache on disk that may be missing or damaged."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, cast

from .progress import Progress


def compile_cached(
    function: Callable[..., Any],
    signature: object,
    helpers: Sequence[Callable[..., Any]],
    **options: object,
) -> Callable[..., Any]:
    """``function`` and the ``helpers`` that it calls, compiled to release the GIL. Needs numba."""
    import numba
    from numba.extending import register_jitable

    for helper in helpers:
        register_jitable(forceinline=True, **options)(helper)
    # numba checks only the entry point's file for staleness, so the name of the cache entry
    # carries a digest of all the others.
    sources = b"".join(Path(name).read_bytes() for name in sorted({*map(inspect.getfile, helpers)}))
    entry = FunctionType(function.__code__, function.__globals__)
    entry.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]

    def build(*signatures: object, cache: bool) -> Any:
        return numba.njit(*signatures, nogil=True, cache=cache, **options)(entry)

    with Progress("Compiling, for the first use only"):
        # A damaged cache fails in as many ways as unpickling can, and so does a missing folder.
        with suppress(Exception):
            return cast(Callable[..., Any], build(signature, cache=True))
        with suppress(Exception):
            for file in Path(build(cache=True).stats.cache_path).glob(f"*.{entry.__qualname__}-*"):
                file.unlink()
            return cast(Callable[..., Any], build(signature, cache=True))
        return cast(Callable[..., Any], build(signature, cache=False))
