"""A progress line for work that turns out to be long."""

from __future__ import annotations

import sys
import time

QUIET_SECONDS = 2.0


class Progress:
    """Shows itself after a while, and only to a terminal or a notebook."""

    def __init__(self, title: str, total: int) -> None:
        self._title, self._total, self._done = title, total, 0
        self._started = time.monotonic()
        self._due = self._started + QUIET_SECONDS
        self._shown = False
        stream = sys.stderr
        in_notebook = type(stream).__module__.startswith("ipykernel")
        self._watched = stream is not None and (in_notebook or stream.isatty())

    def advance(self, amount: int) -> None:
        self._done += amount
        now = time.monotonic()
        if self._watched and (now >= self._due or (self._shown and self._done == self._total)):
            left = (now - self._started) * (self._total / self._done - 1)
            line = f"{self._title}: {self._done:,} of {self._total:,}, {left:.0f} s left"
            print(f"\r{line}   ", end="", file=sys.stderr, flush=True)
            self._due, self._shown = now + 0.25, True

    def close(self) -> None:
        if self._shown:
            print(file=sys.stderr)
