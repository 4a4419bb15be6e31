"""One description of an object, shown as text in a terminal and as HTML in a notebook."""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Sequence
from math import log10
from typing import Any, NamedTuple

from .encoding import printable
from .immutable import Immutable

MAX_ROWS = 16


class Table(NamedTuple):
    """Rows of text under an optional header; ``total`` counts rows that were left out too."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int = 0


Report = list[str | Table]


class Displayed(Immutable):
    """An immutable object that describes itself by a title followed by lines and tables."""

    def _report_(self) -> Report:
        """The hook for subclasses, named like IPython's because it is not private."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {_as_text(str(self._report_()[0]))}>"

    def __str__(self) -> str:
        return "\n".join(
            _text_table(part) if isinstance(part, Table) else _as_text(part)
            for part in self._report_()
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        title, *parts = self._report_()
        body = "".join(
            _html_table(part) if isinstance(part, Table) else f"<p>{_escape(part)}</p>"
            for part in parts
        )
        heading = f"<p><strong>{_escape(str(title))}</strong></p>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{body}</div>'


def escape_controls(text: str) -> str:
    """Spell out control characters, so that a label cannot break a line or drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: "1 state", "3 states"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def size_text(number: int) -> str:
    """A dimension or a count, which for many copies may have thousands of digits."""
    if number < 10**12:
        return str(number)
    power = number.bit_length() - 1
    return f"2^{power}" if number == 1 << power else f"about 10^{log10(number):.0f}"


def fixed(value: float, digits: int = 4, sign: str = "") -> str:
    """A number with fixed decimals and no negative zero."""
    return f"{value:{sign}z.{digits}f}"


def vector(values: Any) -> str:
    """A short real vector whose entries line up from row to row."""
    return "(" + ", ".join(fixed(value, sign="+") for value in values) + ")"


def _as_text(text: str) -> str:
    return printable(escape_controls(text))


def _escape(text: str) -> str:
    # A span around each dollar sign keeps notebooks from typesetting what lies between two.
    return html.escape(escape_controls(text)).replace("$", "<span>$</span>")


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )


def _omitted(table: Table) -> list[str]:
    missing = table.total - len(table.rows)
    return [f"... and {missing:,} more"] if missing > 0 else []


def _text_table(table: Table) -> str:
    rows = [[_as_text(cell) for cell in row] for row in (table.header, *table.rows) if row]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(c + " " * (w - _width(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
    return "\n".join("  " + line for line in lines + _omitted(table))


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{_escape(c)}</{tag}>' for c in cells)
        return f"<tr>{inner}</tr>" if cells else ""

    body = "".join(row(cells, "td") for cells in (*table.rows, _omitted(table)))
    return f"<table>{row(table.header, 'th')}{body}</table>"
