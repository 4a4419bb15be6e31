"""A progress bar for work that turns out to be long."""

from __future__ import annotations

import sys

from tqdm import tqdm

QUIET_SECONDS = 2.0


class Progress:
    """Shows itself after a while, and only to a terminal or a notebook."""

    def __init__(self, title: str, total: int) -> None:
        self._bar = None
        if _watched():
            layout = "{desc}: {n:,} of {total:,}, {remaining} left"
            self._bar = tqdm(desc=title, total=total, delay=QUIET_SECONDS, bar_format=layout)

    def advance(self, amount: int) -> None:
        if self._bar is not None:
            self._bar.update(amount)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _watched() -> bool:
    stream = sys.stderr
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return stream is not None and (in_notebook or stream.isatty())
