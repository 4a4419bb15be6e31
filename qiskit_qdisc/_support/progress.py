"""A progress line for work that turns out to be long."""

import sys
import threading
from typing import NoReturn, Self

from tqdm import tqdm

# Work that ends within this time shows no line at all.
QUIET_SECONDS = 2.0
REFRESH_SECONDS = 0.5

# Only one line shows at a time: that of the Progress which has acquired this lock.
_showing = threading.Lock()


class Progress:
    """A context manager that shows a progress line on stderr, in a terminal or a notebook only.

    The line appears after ``QUIET_SECONDS``. A background thread refreshes it, so that it keeps
    moving during one long call. A ``Progress`` that is entered inside another shows nothing.

    Args:
        title: The text at the start of the line.
        total: The number of steps, which ``advance`` counts. Without it the line shows the time
            that has passed.
    """

    def __init__(self, title: str, total: int | None = None) -> None:
        self._title = title
        self._total = total
        self._bar: tqdm[NoReturn] | None = None

    def __enter__(self) -> Self:
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        interactive = in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
        if interactive and _showing.acquire(blocking=False):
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
            self._refresher = threading.Thread(target=self._refresh, daemon=True)
            self._refresher.start()
        return self

    def advance(self, amount: int = 1) -> None:
        """Count ``amount`` more steps as done."""
        if self._bar is not None:
            self._bar.update(amount)

    def note(self, text: str) -> None:
        """Show ``text`` at the end of the line, to say what is being done now."""
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            try:
                self._finished.set()
                self._refresher.join()
                self._bar.close()
            finally:
                _showing.release()

    def _refresh(self) -> None:
        while not self._finished.wait(REFRESH_SECONDS):
            self.advance(0)
