"""Read qubit states from a CSV file, as spreadsheets save it.

Each row is a state, under a header that names the columns x, y, z or theta, phi, and optionally
label and prior. The reader accepts any common delimiter, decimal commas, a title above the header,
a last row of totals, and units in the header or in the cells.
Angles without a unit are radians, but one above 2π is refused, since it could be in degrees.
"""

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._support import Array, RealArray, warn, written_number
from ..reading import MAX_ROUNDING
from .contents import FileContents, role_of, warn_of_unread

# The header must be among this many of the first rows.
HEADER_WITHIN = 100
# The largest angle without a unit that is taken for radians: a full turn, rounded up to 6.3.
MAX_RADIANS = 2 * np.pi + 0.05
# How far a row of totals may be from the sums, since a spreadsheet may show only two decimals.
TOTAL_ROUNDING = 0.01
_CARTESIAN, _ANGLES = ("x", "y", "z"), ("theta", "phi")
# Other names for the columns. In a table, the column "state" has the states' names.
_SYNONYMS = {"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "states": "labels"}
_UNITS = {
    **dict.fromkeys(["°", "deg", "degree", "degrees"], "°"),
    **dict.fromkeys(["rad", "radian", "radians"], "rad"),
    **dict.fromkeys(["%", "percent", "pct"], "%"),
}


class _Row(NamedTuple):
    """The cells of a row that is not empty, and its line number in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """A cell's text. Spreadsheets may leave out the empty cells at the end of a row."""
        return self.cells[column] if column < len(self.cells) else ""


def from_csv(document: str) -> FileContents:
    """The Bloch vectors, priors and labels in the text of a CSV file."""
    table = _Table(*_split_at_header(document))
    return FileContents(table.bloch_vectors(), "bloch", table.priors(), table.labels())


def _rows(document: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(StringIO(document, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = (_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    try:
        yield from (row for row in rows if any(row.cells))
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} is not valid CSV ({error}). Check its quotes."
        ) from None


def _split_at_header(document: str) -> tuple[_Row, list[_Row]]:
    """The header and the rows below it. The delimiter is the first that makes a header appear."""
    for delimiter in ",;\t| ":
        rows = _rows(document, delimiter)
        for header in islice(rows, HEADER_WITHIN):
            names = {name for name, _ in map(_name_and_unit, header.cells)}
            if names.issuperset(_CARTESIAN) or names.issuperset(_ANGLES):
                if header.cells[0] == "#" and delimiter == " ":
                    del header.cells[0]  # numpy.savetxt writes the header as a comment
                # Tables that were pasted together repeat the header.
                return header, [row for row in rows if row.cells != header.cells]
    raise ValueError(
        "No header was found. Put a row above the states that names the columns x, y, z or "
        "theta, phi, and if you like label and prior. An angle's unit may be (deg) or (rad)."
    )


def _name_and_unit(title: str) -> tuple[str, str]:
    """Read a column's title: "θ in degrees" gives ("theta", "°"), and "p" gives ("priors", "")."""
    words = re.findall(r"[^\W_]+|[°%]", title.lower())
    unit = _UNITS[words.pop()] if len(words) > 1 and words[-1] in _UNITS else ""
    name = " ".join(word for word in words if word != "in")
    name = role_of(name) or name
    return _SYNONYMS.get(name, name), unit


def _number_text(cell: str) -> str:
    """A cell without spaces and leading apostrophes, and with the signs that Python reads."""
    return re.sub(r"\s", "", cell).lower().lstrip("'").translate(str.maketrans("−,．", "-.."))


class _Table:
    """The rows of states, with the position of each recognised column."""

    def __init__(self, header: _Row, rows: list[_Row]) -> None:
        names, self._units = zip(*map(_name_and_unit, header.cells), strict=True)
        self._columns: dict[str, int] = {}
        for column, (name, title) in enumerate(zip(names, header.cells, strict=True)):
            if name in self._columns:
                raise ValueError(
                    f"Line {header.line}: the column {title!r} repeats another. Keep one of them."
                )
            if name in ("r", "radius", "length") and "theta" in names:
                raise ValueError(
                    f"The column {title!r} is not read, since angles describe pure states. For "
                    "mixed ones give the columns x, y, z."
                )
            if name in (*_CARTESIAN, *_ANGLES, "priors", "labels"):
                self._columns[name] = column
        self._rows = rows[:-1] if rows and self._ends_in_totals(rows) else rows
        if not self._rows:
            raise ValueError("There are no states under its header. Add a row for each.")
        titles = {column: title for column, title in enumerate(header.cells) if title}
        width = max(titles) + 1
        for row in self._rows:
            if any(row.cells[width:]):
                raise ValueError(
                    f"Line {row.line} has more cells than the header. Name every column; with "
                    "decimal commas, separate the cells by semicolons."
                )
        warn_of_unread(titles[column] for column in titles if names[column] not in self._columns)

    def _ends_in_totals(self, rows: list[_Row]) -> bool:
        """Whether the last row is called a total, and its coordinates are empty or the sums."""
        if not {cell.lower().rstrip(":") for cell in rows[-1].cells} & {"total", "sum"}:
            return False
        for name in self._columns.keys() - {"labels", "priors"}:
            cells = (row.cell(self._columns[name]) for row in rows)
            *above, total = (written_number(_number_text(cell)) for cell in cells)
            if total is not None and abs(total - sum(filter(None, above))) > TOTAL_ROUNDING:
                return False
        return True

    def _numbers(self, name: str, *suffixes: str) -> tuple[RealArray, Array]:
        """A column's numbers, and the unit of each or "". A cell may end in one of ``suffixes``."""
        column = self._columns[name]
        values, units = [], []
        for row in self._rows:
            cell = row.cell(column)
            text = _number_text(cell)
            suffix = next(filter(text.endswith, suffixes), "")
            if (value := written_number(text.removesuffix(suffix))) is None:
                fault = f"{cell!r:.40} is no number" if cell else "nothing is given"
                raise ValueError(
                    f"Line {row.line}, column {name.removesuffix('s')}: {fault}. Write a number "
                    "such as 0.25, 1/4 or 2pi/3, or remove the line."
                )
            values.append(value)
            implied = "rad" if re.search("pi|π", text) else ""
            units.append(_UNITS.get(suffix) or self._units[column] or implied)
        return np.array(values), np.array(units)

    def bloch_vectors(self) -> RealArray:
        """Shape (N, 3). A vector that is too long is refused here, where its line is known."""
        if not self._columns.keys() >= set(_CARTESIAN):
            theta, phi = self._radians()
            return np.column_stack(
                [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
            )
        if self._columns.keys() >= set(_ANGLES):
            raise ValueError(
                "It has both x, y, z and theta, phi. Keep one of the two sets of columns."
            )
        vectors = np.column_stack([self._numbers(name)[0] for name in _CARTESIAN])
        lengths = np.hypot.reduce(vectors, axis=1)
        if lengths.max() > 1 + MAX_ROUNDING:
            raise ValueError(
                f"Line {self._rows[lengths.argmax()].line}: the Bloch vector has length "
                f"{lengths.max():.6g}, above 1. Divide it by its length if a pure state is meant."
            )
        return vectors

    def _radians(self) -> RealArray:
        """Theta and phi, shape (2, N). A unit that is stated anywhere serves where none is."""
        columns = [self._numbers(name, "°", "deg", "rad") for name in _ANGLES]
        values, units = map(np.array, zip(*columns, strict=True))
        stated = set(units.flat) - {""}
        if stated == {"°"}:
            return np.asarray(np.radians(values))
        doubtful = (units == "") & (values != 0)
        if len(stated) < 2:
            doubtful &= abs(values) > MAX_RADIANS
        remedy = 'Name the columns "theta (deg)" and "phi (deg)", or "theta (rad)" and "phi (rad)".'
        if doubtful.any():
            column, row = np.argwhere(doubtful)[0]
            raise ValueError(
                f"Line {self._rows[row].line}: the angle {values[column, row]:g} could be in "
                f"degrees or in radians. {remedy}"
            )
        if not stated and values.any() and (values == values.round()).all():
            warn(
                "The file's angles are whole numbers, and were read as radians, not degrees. "
                f"{remedy}"
            )
        return np.where(units == "°", np.radians(values), values)

    def priors(self) -> RealArray | None:
        """The priors as fractions, or None if there is no such column."""
        if "priors" not in self._columns:
            return None
        values, units = self._numbers("priors", "%")
        if abs(values.sum() / 100 - 1) <= MAX_ROUNDING:
            return values / 100  # with or without the sign, these can only be percentages
        if abs(values.sum() - 1) <= MAX_ROUNDING and self._units[self._columns["priors"]]:
            return values  # the header says percent, but the spreadsheet has saved fractions
        return np.where(units == "%", values / 100, values)

    def labels(self) -> list[str] | None:
        """The labels, with its index for a state that has none; None if there is no such column."""
        if "labels" not in self._columns:
            return None
        return [row.cell(self._columns["labels"]) or str(j) for j, row in enumerate(self._rows)]
