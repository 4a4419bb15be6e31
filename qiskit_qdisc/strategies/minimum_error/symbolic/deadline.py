"""Run a computation that may never end, and give up on it in time."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")


class _Overdue(BaseException):
    """Not an ``Exception``, so that SymPy's own handlers let it through."""


def within(seconds: float, compute: Callable[[], T], fallback: T) -> T:
    """What ``compute`` returns, or ``fallback`` if it fails or takes too long.

    A signal would only reach the main thread, and not on Windows. So the work runs in a thread,
    which is stopped by raising an exception in it.
    """
    if seconds <= 0:
        return fallback
    results = [fallback]

    def work() -> None:
        with suppress(_Overdue, Exception):
            results.append(compute())

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        thread.join(seconds)
    finally:
        if thread.is_alive():
            ident = ctypes.c_ulong(thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Overdue))
    return results[-1]
