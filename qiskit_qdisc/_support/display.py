"""The base of the public classes, which shows them as text or HTML, and helpers for that text."""

import html
import inspect
import locale
import sys
import unicodedata
from collections.abc import Sequence
from math import log10
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .arrays import read_only

# Callers cut their tables off after this many rows.
MAX_ROWS = 16

# The symbols in the package's reports, and the lines in Qiskit's drawings of circuits.
_ASCII_SPELLINGS = {
    "σ": " sigma",
    "Γ": "Gamma",
    "ρ": " rho",
    "π": " pi",
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "×": "x",
    "±": "+-",
    "─": "-",
    "═": "=",
    "■": "*",
    **dict.fromkeys("│║┤├", "|"),
    **dict.fromkeys("┌┐└┘┴┬┼╥╨╩╫╪╬", "+"),
}


class Table(NamedTuple):
    """A table of text.

    Attributes:
        header: The titles of the columns, or an empty sequence for a table without titles.
        rows: The rows to show.
        total: How many rows there are in all. Those beyond ``rows`` are counted in a last line.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int = 0


# A title, followed by lines of text and tables.
Report = list[str | Table]


class Displayed:
    """An immutable object that describes itself by a title followed by lines and tables.

    Its fields are the names annotated in the class and its bases. A constructor sets each once, by
    ordinary assignment, and after that it can be neither changed nor deleted.
    """

    _field_names: frozenset[str] = frozenset()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._field_names = cls._field_names.union(inspect.get_annotations(cls))

    if not TYPE_CHECKING:  # a visible __setattr__ would make the type checker accept any name

        def __setattr__(self, name: str, value: object) -> None:
            if name in self.__dict__ or name not in self._field_names:
                raise _immutable(self)
            self.__dict__[name] = value

    def __delattr__(self, name: str) -> None:
        raise _immutable(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickling and deep copying make writable arrays, so lock them again.
        for name, value in state.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def _report_(self) -> Report:
        """The description, which each subclass supplies.

        The underscores follow IPython's hooks: the method is hidden from users, but is overridden
        in other modules.
        """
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
        # These classes tell MathJax to leave the text alone.
        return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{body}</div>'


def escape_controls(text: str) -> str:
    """Spell out control characters, so that a label cannot break a line or drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def printable(text: str) -> str:
    """``text`` in characters that both stdout and a newly opened text file can encode.

    Some outputs, such as a redirect on Windows, cannot take all of Unicode. There a character is
    spelled in ASCII if it is in ``_ASCII_SPELLINGS``, and is escaped otherwise.
    """
    if text.isascii():
        return text
    stdout_encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for encoding in (stdout_encoding, locale.getpreferredencoding(False)):
        for character in set(text):
            try:
                character.encode(encoding)
            except UnicodeError:
                escaped = character.encode("ascii", "backslashreplace").decode()
                text = text.replace(character, _ASCII_SPELLINGS.get(character, escaped))
    return text


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: "1 state", "3 states"."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def size_text(number: int) -> str:
    """A dimension or a count, written as a power if it is huge, as that of many copies can be."""
    if number < 10**12:
        return str(number)
    power = number.bit_length() - 1
    return f"2^{power}" if number == 1 << power else f"about 10^{log10(number):.0f}"


def fixed(value: float, digits: int = 4, sign: str = "") -> str:
    """A number with ``digits`` decimals and no negative zero. ``sign="+"`` always shows a sign."""
    return f"{value:{sign}z.{digits}f}"


def vector(values: Any) -> str:
    """A short real vector whose entries line up from row to row."""
    return "(" + ", ".join(fixed(value, sign="+") for value in values) + ")"


def _immutable(value: object) -> AttributeError:
    return AttributeError(f"{type(value).__name__} is immutable; make a new one instead.")


def _as_text(text: str) -> str:
    return printable(escape_controls(text))


def _escape(text: str) -> str:
    # A span around each dollar sign keeps notebooks from typesetting what lies between two.
    return html.escape(escape_controls(text)).replace("$", "<span>$</span>")


def _width(text: str) -> int:
    # In a terminal an accent takes no column, and a wide East Asian character takes two.
    spacing = [c for c in text if not unicodedata.combining(c)]
    return len(spacing) + sum(unicodedata.east_asian_width(c) in ("W", "F") for c in spacing)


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
    rows = [("th", table.header), *(("td", row) for row in table.rows), ("td", _omitted(table))]
    return "<table>" + "".join(_html_row(tag, cells) for tag, cells in rows if cells) + "</table>"


def _html_row(tag: str, cells: Sequence[str]) -> str:
    inner = "".join(f'<{tag} style="text-align:left">{_escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{inner}</tr>"
