"""A progress line for work that turns out to be long."""

from __future__ import annotations

import sys
import threading
from typing import NoReturn, Self

from tqdm import tqdm

QUIET_SECONDS = 2.0
REFRESH_SECONDS = 0.5

_showing = threading.Lock()


class Progress:
    """Shows itself after a while, and only to a terminal or a notebook.

    Use it in a ``with``. Without a ``total`` it shows the time so far. A thread keeps that moving
    during one long call, and work inside other work leaves the line to the outer.
    """

    def __init__(self, title: str, total: int | None = None) -> None:
        self._title, self._total = title, total
        self._bar: tqdm[NoReturn] | None = None

    def __enter__(self) -> Self:
        if _watched() and _showing.acquire(blocking=False):
            count = "{n:,} of {total:,}, {remaining} left" if self._total else "{elapsed}"
            self._bar = tqdm(
                desc=self._title,
                total=self._total,
                delay=QUIET_SECONDS,
                miniters=0,
                smoothing=0,
                bar_format="{desc}: " + count + "{postfix}",
            )
            self._finished = threading.Event()
            self._clock = threading.Thread(target=self._tick, daemon=True)
            self._clock.start()
        return self

    def advance(self, amount: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def note(self, text: str) -> None:
        """Say what is being done now."""
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            try:
                self._finished.set()
                self._clock.join()
                self._bar.close()
            finally:
                _showing.release()

    def _tick(self) -> None:
        while not self._finished.wait(REFRESH_SECONDS):
            self.advance(0)


def _watched() -> bool:
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(stream, "isatty", bool)())
