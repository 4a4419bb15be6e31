"""Users' labels in a picture: as they were typed, or typeset on request."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .._support import escape_controls, flag

MAX_LABEL_LENGTH, MAX_FORMULA_LENGTH = 24, 200
_typesetting = ContextVar("typesetting", default=False)


@contextmanager
def lettering(typeset: bool) -> Iterator[None]:
    """Set how labels are written in the picture that is drawn inside."""
    token = _typesetting.set(flag(typeset, "typeset"))
    try:
        yield
    finally:
        _typesetting.reset(token)


def label_style() -> dict[str, Any]:
    """For any text that holds a ``label_text``. No label ever reaches a LaTeX program."""
    return {"parse_math": _typesetting.get(), "usetex": False}


def label_text(label: str) -> str:
    """A user's label, on one line and short enough to place."""
    label = escape_controls(label)
    if _typesetting.get() and _is_formula(label):
        return label
    label = label if len(label) <= MAX_LABEL_LENGTH else label[: MAX_LABEL_LENGTH - 1] + "…"
    return label.replace("$", r"\$") if _typesetting.get() else label


def label_length(text: str) -> int:
    """About how many characters wide it is drawn."""
    return len(
        re.sub(r"[$_^{}]", "", re.sub(r"\\[a-zA-Z]+", "x", text)) if _typesetting.get() else text
    )


def _is_formula(label: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    dollars = label.count("$") - label.count(r"\$")
    # The parser's time grows steeply with the depth of the braces.
    if not dollars or dollars % 2 or len(label) > MAX_FORMULA_LENGTH or label.count("{") > 12:
        return False
    try:
        width, height, *_ = MathTextParser("path").parse(label)
    except Exception:  # it raises more kinds than it documents
        return False
    return bool(max(width, height) < 400)
