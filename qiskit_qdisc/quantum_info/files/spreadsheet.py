"""Qubit states in a CSV file, as spreadsheets save it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from io import StringIO
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._support import RealArray, warn, written_number
from ..reading import ROUNDING
from .found import Found, role_of, warn_of_unread

HEADER_WITHIN = 100
_GREEK = {"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi"}
_UNITS = {
    "deg": "°",
    "degree": "°",
    "degrees": "°",
    "°": "°",
    "rad": "rad",
    "radian": "rad",
    "radians": "rad",
    "%": "%",
    "percent": "%",
    "pct": "%",
}


class _Column(NamedTuple):
    place: int
    unit: str | None


class _Row(NamedTuple):
    line: int
    cells: list[str]


def from_csv(document: str) -> Found:
    """One state a row, under a header with x, y, z or theta, phi."""
    header, rest = _find_header(document)
    table = _Table(header, list(rest))
    if table.has("x", "y", "z") and table.has("theta", "phi"):
        raise ValueError("It has both x, y, z and theta, phi. Keep one of the two sets of columns.")
    if table.has("x", "y", "z"):
        vectors = np.column_stack([table.numbers(name, ())[0] for name in "xyz"])
    else:
        theta, phi = table.angles()
        vectors = np.column_stack(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
        )
    if (lengths := np.hypot.reduce(vectors, axis=1)).max() > 1 + ROUNDING:
        raise ValueError(
            f"Line {table.rows[lengths.argmax()].line}: the Bloch vector has length "
            f"{lengths.max():.6g}, "
            "above 1. Divide it by its length if a pure state is meant."
        )
    return Found(vectors, "bloch", table.priors(), table.labels())


def _rows(document: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(StringIO(document, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield _Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} is not valid CSV ({error}). Check its quotes."
        ) from None


def _word(cell: str) -> str:
    """A number's cell, in the signs that Python reads."""
    word = re.sub(r"\s", "", cell).lower().lstrip("'")
    return word.translate(str.maketrans("−,．", "-.."))


def _title(cell: str) -> tuple[str, str | None]:
    """What a column holds, and its unit."""
    words = re.findall(r"[^\W_]+|[°%]", cell.lower())
    unit = _UNITS.get(words[-1]) if len(words) > 1 else None
    name = " ".join(word for word in words[: -1 if unit else None] if word != "in")
    role = role_of(name)
    return "labels" if role == "states" else role or _GREEK.get(name, name), unit


def _find_header(document: str) -> tuple[_Row, Iterator[_Row]]:
    """The delimiter is the one under which a header appears."""
    for delimiter in ",;\t| ":
        rows = _rows(document, delimiter)
        for row in islice(rows, HEADER_WITHIN):
            names = {_title(cell)[0] for cell in row.cells}
            if names >= {"x", "y", "z"} or names >= {"theta", "phi"}:
                commented = row.cells[0] == "#" and delimiter == " "  # as numpy.savetxt writes it
                return _Row(row.line, row.cells[commented:]), rows
    raise ValueError(
        "No header was found. Put a row above the states that names the columns x, y, z or "
        "theta, phi, and if you like label and prior. An angle's unit may be (deg) or (rad)."
    )


class _Table:
    def __init__(self, header: _Row, rows: list[_Row]) -> None:
        self._columns: dict[str, _Column] = {}
        unread = []
        for place, cell in enumerate(header.cells):
            name, unit = _title(cell)
            if name in self._columns:
                raise ValueError(
                    f"Line {header.line}: the column {cell!r} repeats another. Keep one of them."
                )
            if name in ("x", "y", "z", "theta", "phi", "priors", "labels"):
                self._columns[name] = _Column(place, unit)
            elif name in ("r", "radius", "length") and "theta" in (
                _title(c)[0] for c in header.cells
            ):
                raise ValueError(
                    f"The column {cell!r} is not read, since angles describe pure states. For "
                    "mixed "
                    "ones give the columns x, y, z."
                )
            elif cell:
                unread.append(cell)
        width = max(place for place, cell in enumerate(header.cells) if cell) + 1
        self.rows = self._without_total([row for row in rows if row.cells != header.cells])
        if not self.rows:
            raise ValueError("There are no states under its header. Add a row for each.")
        for line, cells in self.rows:
            if any(cells[width:]):
                raise ValueError(
                    f"Line {line} has more cells than the header. Name every column; with decimal "
                    "commas, separate the cells by semicolons."
                )
        warn_of_unread(unread)

    def _without_total(self, rows: list[_Row]) -> list[_Row]:
        """A last row that is called a total, and holds nothing or the sum of the rows above."""
        if not rows or not {cell.lower().rstrip(":") for cell in rows[-1].cells} & {"total", "sum"}:
            return rows
        for name in self._columns.keys() - {"labels", "priors"}:
            place = self._columns[name].place
            *above, last = (
                written_number(_word("".join(cells[place : place + 1]))) for _, cells in rows
            )
            if last is not None and abs(last - sum(value or 0 for value in above)) > 0.01:
                return rows
        return rows[:-1]

    def has(self, *names: str) -> bool:
        return self._columns.keys() >= set(names)

    def _cells(self, name: str) -> list[str]:
        place = self._columns[name].place
        return [cells[place] if place < len(cells) else "" for _, cells in self.rows]

    def numbers(self, name: str, signs: tuple[str, ...]) -> tuple[RealArray, list[str | None]]:
        """A column's values, and the unit of each, which may end in one of ``signs``."""
        values, units = [], []
        for row, cell in zip(self.rows, self._cells(name), strict=True):
            word = _word(cell)
            sign = next((sign for sign in signs if word.endswith(sign)), "")
            if (value := written_number(word.removesuffix(sign))) is None:
                fault = f"{cell!r:.40} is no number" if cell else "nothing is given"
                raise ValueError(
                    f"Line {row.line}, column {name.removesuffix('s')}: {fault}. Write a number "
                    "such as 0.25, "
                    "1/4 or 2pi/3, or remove the line."
                )
            values.append(value)
            units.append(
                _UNITS.get(sign)
                or self._columns[name].unit
                or ("rad" if re.search("pi|π", word) else None)
            )
        return np.array(values), units

    def angles(self) -> RealArray:
        """Theta and phi in radians. A unit that is stated anywhere serves where none is."""
        columns = [self.numbers(name, ("°", "deg", "rad")) for name in ("theta", "phi")]
        values, units = (
            np.array([values for values, _ in columns]),
            np.array([units for _, units in columns], dtype=object),
        )
        stated, bare = set(units.flat) - {None}, np.equal(units, np.array(None)) & (values != 0)
        remedy = 'Name the columns "theta (deg)" and "phi (deg)", or "theta (rad)" and "phi (rad)".'
        doubtful = bare & ((abs(values) > 2 * np.pi + 0.05) & (stated != {"°"}) | (len(stated) > 1))
        if doubtful.any():
            column, row = np.argwhere(doubtful)[0]
            raise ValueError(
                f"Line {self.rows[row].line}: the angle {values[column, row]:g} could be in "
                f"degrees or in radians. {remedy}"
            )
        if not stated and bare.any() and (values == values.round()).all():
            warn(
                "The file's angles are whole numbers, and were read as radians, not degrees. "
                f"{remedy}"
            )
        return np.where((units == "°") | (bare & (stated == {"°"})), np.radians(values), values)

    def priors(self) -> RealArray | None:
        """Bare numbers that sum to 100 can only be percentages."""
        if not self.has("priors"):
            return None
        values, units = self.numbers("priors", ("%",))
        if abs(values.sum() / 100 - 1) <= ROUNDING:
            return values / 100
        if "%" not in units or (abs(values.sum() - 1) <= ROUNDING and self._columns["priors"].unit):
            return values
        return np.where([unit == "%" for unit in units], values / 100, values)

    def labels(self) -> list[str] | None:
        if not self.has("labels"):
            return None
        return [cell or str(j) for j, cell in enumerate(self._cells("labels"))]
