"""Give up on a SymPy computation that takes too long. SymPy has no time limits itself.

The computation runs in the calling thread, so nothing is left running. The clock is checked at
short intervals, and once the time is up an exception unwinds the computation, as Ctrl-C would. One
long call into other code, such as big-integer arithmetic, can overrun the limit.
"""

import inspect
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType
from typing import Any

from sympy import BasePolynomialError

POLL_SECONDS = 0.02

# What SymPy raises for an expression that one of its algorithms cannot handle.
SYMPY_ERRORS = (
    BasePolynomialError,
    ArithmeticError,
    MemoryError,
    NotImplementedError,
    RecursionError,
    TypeError,
    ValueError,
)


class _Overdue(BaseException):
    """The time is up. This is not an ``Exception``, so that SymPy's handlers let it through."""


def within(seconds: float, compute: Callable[[], Any], fallback: Any) -> Any:
    """What ``compute`` returns, or ``fallback`` if SymPy fails at it or needs over ``seconds``."""
    deadline = time.monotonic() + seconds

    def check(frame: FrameType, *_: object) -> None:
        # Only SymPy's functions are interrupted, because other code may be cleaning up. So may a
        # generator that is being closed, and Python discards an exception that is raised there.
        if (
            time.monotonic() > deadline
            and frame.f_globals.get("__name__", "").startswith("sympy.")
            and not frame.f_code.co_flags & inspect.CO_GENERATOR
        ):
            raise _Overdue

    if seconds > 0:
        with suppress(_Overdue, *SYMPY_ERRORS), _polling(check):
            return compute()
    return fallback


@contextmanager
def _polling(check: Callable[..., None]) -> Iterator[None]:
    """Call ``check`` with the running frame again and again, while the block runs.

    An alarm signal does that at no cost, but only in the main thread, not on Windows, and not if
    the program uses the alarm itself. Otherwise a trace function does it at every call, which about
    halves SymPy's speed.
    """
    with ExitStack() as undo:
        if (
            sys.platform != "win32"
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGALRM) is signal.SIG_DFL
            and not any(signal.getitimer(signal.ITIMER_REAL))
        ):
            # Undone in reverse order. Ignoring the signal discards an alarm that is still pending,
            # which would end the process under the default handler.
            undo.callback(signal.signal, signal.SIGALRM, signal.SIG_DFL)
            undo.callback(signal.signal, signal.SIGALRM, signal.SIG_IGN)
            undo.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, lambda _, frame: check(frame))
            signal.setitimer(signal.ITIMER_REAL, POLL_SECONDS, POLL_SECONDS)
        else:
            undo.callback(sys.settrace, sys.gettrace())  # a debugger may have set one
            sys.settrace(check)
        yield
