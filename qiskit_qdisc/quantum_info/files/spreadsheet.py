"""Split a text file into the header and the cells of a table, as spreadsheets and NumPy save it.

The reader accepts any common delimiter, a title above the header, and a last row of totals.
``StateTable`` then reads the cells. A file of numbers alone goes to ``from_bare_rows``.
"""

import csv
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._support import Array, written_complex
from ..reading import (
    KNOWN_COLUMNS,
    MAX_ROUNDING,
    Contents,
    StateTable,
    find_layouts,
    listed,
    number_text,
)
from .stacks import from_bare_rows

# The header must be among this many of the first rows.
HEADER_WITHIN = 100
# How far a row of totals may be from the sums, since a spreadsheet may show only two decimals.
TOTAL_ROUNDING = 0.01
_DELIMITERS = ",;\t| "


class _Row(NamedTuple):
    """The cells of a row that is not empty, and its line number in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell's text. Spreadsheets may leave out the empty cells at the end of a row."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    def numbers(self) -> list[complex | None]:
        """The value of each cell up to the last that is not empty; None where it is no number."""
        width = max(column for column, cell in enumerate(self.cells) if cell) + 1
        return [written_complex(number_text(cell)) for cell in self.cells[:width]]


def from_csv(document: str) -> Contents:
    """The states, priors and labels in the text of a table."""
    for delimiter in _DELIMITERS:
        if (table := _split_at_header(document, delimiter)) is not None:
            return _from_table(*table)
    # Semicolons and tabs come first, since the commas beside them may be decimal commas.
    for delimiter in ";\t,| ":
        if (numbers := _bare_numbers(document, delimiter)) is not None:
            return from_bare_rows(numbers)
    raise ValueError(_why_unreadable(document))


def _rows(document: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(StringIO(document, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = (_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        yield from (row for row in rows if any(row.cells))
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} is not valid CSV ({error}). Check its quotes."
        ) from None


def _split_at_header(document: str, delimiter: str) -> tuple[_Row, list[_Row]] | None:
    """The header and the rows below it, or None if this delimiter makes no header appear."""
    rows = _rows(document, delimiter)
    for header in islice(rows, HEADER_WITHIN):
        # The titles "0" and "1" name amplitudes, but here they could be a state or a row's number.
        titles = ["" if _is_number(cell) else cell for cell in header.cells]
        if find_layouts(titles):
            if header.cells[0] == "#" and delimiter == " ":
                del header.cells[0]  # numpy.savetxt writes the header as a comment
            # Tables that were pasted together repeat the header.
            return header, [row for row in rows if row.cells != header.cells]
    return None


def _from_table(header: _Row, rows: list[_Row]) -> Contents:
    if rows and _ends_in_totals(header, rows):
        rows = rows[:-1]
    if not rows:
        raise ValueError("There are no states under its header. Add a row for each.")
    width = max(column for column, title in enumerate(header.cells) if title) + 1
    for row in rows:
        if any(row.cells[width:]):
            raise ValueError(
                f"Line {row.line} has more cells than the header. Name every column; with "
                "decimal commas, separate the cells by semicolons."
            )
    columns = [[row.cell(column) for row in rows] for column in range(width)]
    table = StateTable(header.cells[:width], columns, lambda j: f"Line {rows[j].line}")
    contents = table.contents()
    if contents.form == "bloch":
        # A vector that is too long is refused here, where its line is known.
        lengths = np.hypot.reduce(contents.states, axis=1)
        if lengths.max() > 1 + MAX_ROUNDING:
            raise ValueError(
                f"Line {rows[lengths.argmax()].line}: the Bloch vector has length "
                f"{lengths.max():.6g}, above 1. Divide it by its length if a pure state is meant; "
                "Stokes parameters need their column S0."
            )
    return contents


def _ends_in_totals(header: _Row, rows: list[_Row]) -> bool:
    """Whether the last row is called a total, and its coordinates are empty or the sums."""
    if not {cell.lower().rstrip(":") for cell in rows[-1].cells} & {"total", "sum"}:
        return False
    for column in find_layouts(header.cells)[0].entries:
        *above, total = (written_complex(number_text(row.cell(column))) for row in rows)
        if total is not None and abs(total - sum(filter(None, above))) > TOTAL_ROUNDING:
            return False
    return True


def _bare_numbers(document: str, delimiter: str) -> Array | None:
    """The numbers of a file that has nothing else but comments; None for any other file."""
    table: list[list[complex | None]] = []
    comment: list[str] = []
    for row in _rows(document, delimiter):
        if row.is_comment:
            comment = comment if table else [cell for cell in row.cells if cell.strip("# ")]
            continue
        numbers = row.numbers()
        # With a wrong delimiter, a whole line may pass for one number, since spaces are dropped.
        if None in numbers or len(numbers) < 2:
            return None
        if table and len(numbers) != len(table[0]):
            raise ValueError(
                f"Line {row.line} has {len(numbers)} numbers, but the lines above have "
                f"{len(table[0])}. Give every row the same columns."
            )
        table.append(numbers)
    if not table or len(comment) == len(table[0]):
        return None  # the comment names the columns, and must not be ignored
    return np.array(table)


def _why_unreadable(document: str) -> str:
    """The message for a table that has no known header, and is not all numbers either."""
    tables = [list(islice(_rows(document, mark), HEADER_WITHIN)) for mark in _DELIMITERS]
    rows = max(tables, key=_regularity)
    remedy = f"a row above the states that names the columns: {KNOWN_COLUMNS}."
    widest = max((row.cells for row in rows), key=len, default=[])
    titles = [cell.lstrip("# ") for cell in widest if cell != "#"]
    if any(map(_is_number, titles)):  # so this row is no header
        for row in rows:
            if not row.is_comment and None in (numbers := row.numbers()):
                return (
                    f"No header was found, and line {row.line} has "
                    f"{row.cells[numbers.index(None)]!r:.40}, which is no number. Correct or "
                    f"remove it, or put {remedy}"
                )
    return f"Its columns {listed(titles)} are not known. Put {remedy}"


def _regularity(rows: list[_Row]) -> int:
    """How many rows have the full width, which is most under the right delimiter."""
    widths = [sum(cell != "#" for cell in row.cells) for row in rows]
    return widths.count(max(widths)) if max(widths, default=0) > 1 else 0


def _is_number(cell: str) -> bool:
    """A lone "I" or "j" is a title here, and not the imaginary unit."""
    return not cell.isalpha() and written_complex(number_text(cell)) is not None
