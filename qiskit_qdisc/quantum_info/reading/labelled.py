"""Split whatever carries names into its values and the names along each axis.

This is the only module that knows the labelled forms: dicts, named tuples, NumPy's structured
arrays, and the objects of pandas and xarray. Those of other libraries are recognised by their
methods, so that none is imported. ``alignment`` then matches the names.
"""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

# Titles by which an axis says that it counts the states, as in pandas.crosstab(log.answer,
# log.sent).
TITLES_OF_STATES = {"state", "states", "sent", "prepared", "preparation", "probe", "input"}


class Keys(Enum):
    """What the keys along an axis are, which decides how much they say."""

    # The places in a plain list, or the numbers 0, 1, 2, ... of a table without an index.
    POSITIONS = auto()
    # Other integers in a table. They may be row numbers that sorting or filtering left behind, and
    # must not be mistaken for state labels such as "0" and "1".
    NUMBERS = auto()
    # The names in a table, whose order may mean something too.
    NAMES = auto()
    # The keys of a dict, whose order means nothing.
    DICT = auto()


class Axis(NamedTuple):
    """One axis of a labelled collection.

    Attributes:
        names: Its keys, as text.
        kind: What they are.
        title: The axis's own name, such as "sent"; "" if it has none.
        is_list: Whether it is a plain list, which has no keys that a user could have chosen.
    """

    names: list[str]
    kind: Keys
    title: str = ""
    is_list: bool = False

    @property
    def is_named(self) -> bool:
        return self.kind in (Keys.NAMES, Keys.DICT)


class Labelled(NamedTuple):
    """Values as a list or an array, with an ``Axis`` for each of their leading axes."""

    values: Any
    axes: tuple[Axis, ...]


def read_labelled(value: Any) -> Labelled | None:
    """The values and the names of a labelled collection; None for any other value.

    A dict or a named tuple has one axis, whatever its values are. ``read_table`` looks inside.
    """
    if hasattr(value, "to_pandas") and hasattr(value, "dims"):  # xarray, whose Dataset is a Mapping
        value = _with_indexes(value)
        if len(value.dims) in (1, 2):
            value = value.to_pandas()
        elif not isinstance(value, Mapping):
            axes = tuple(read_axis(value.get_index(dimension)) for dimension in value.dims)
            return Labelled(value.to_numpy(), axes)
    if isinstance(value, Mapping):
        return Labelled(list(value.values()), (Axis(list(map(str, value)), Keys.DICT),))
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return Labelled(list(value), (read_axis(value._fields),))
    if isinstance(value, np.ndarray):
        return _from_records(value) if value.dtype.names else None
    if hasattr(value, "to_numpy") and hasattr(value, "axes"):  # pandas
        return Labelled(value.to_numpy(), tuple(map(read_axis, value.axes)))
    return None


def read_table(value: Any, missing: Any = np.nan) -> Labelled | None:
    """A table with names on at least one of its two axes; None for any other value.

    Besides a ``DataFrame`` and its like, that is a list or a dict of labelled rows, a dict of plain
    rows, or a ``Series`` that is indexed by pairs. An entry that a row lacks is ``missing``. If the
    title of the columns says that they are the states, the table is transposed.
    """
    index_levels = getattr(getattr(value, "index", None), "nlevels", 1)
    if index_levels == 2 and np.ndim(value) == 1:
        value = value.unstack(fill_value=missing)
    outer = read_labelled(value)
    if outer is None:
        return _from_rows(value, None, missing) if isinstance(value, list | tuple) else None
    if len(outer.axes) == 1:
        return _from_rows(outer.values, outer.axes[0], missing)
    if len(outer.axes) != 2:
        return None
    rows, columns = (axis.title.lower() in TITLES_OF_STATES for axis in outer.axes)
    return Labelled(outer.values.T, outer.axes[::-1]) if columns and not rows else outer


def read_axis(keys: Iterable[object]) -> Axis:
    """The axis of a table that has these keys."""
    # pandas' value_counts wraps each key in a tuple of one.
    bare = [key[0] if isinstance(key, tuple) and len(key) == 1 else key for key in keys]
    kind = Keys.NAMES
    if all(isinstance(key, numbers.Integral) for key in bare):
        kind = Keys.POSITIONS if bare == list(range(len(bare))) else Keys.NUMBERS
    return Axis(list(map(str, bare)), kind, str(getattr(keys, "name", None) or ""))


def row_names(collection: object, axis: int = 0) -> list[str] | None:
    """The keys along one axis of a labelled collection, or None if it has none."""
    labelled = read_labelled(collection)
    return None if labelled is None else labelled.axes[axis].names


def _with_indexes(array: Any) -> Any:
    """An xarray object in which a dimension's only coordinate is its index, as it may not be."""
    for dimension in array.dims:
        along = [name for name, c in getattr(array, "coords", {}).items() if c.dims == (dimension,)]
        if len(along) == 1:
            array = array.swap_dims({dimension: along[0]})
    return array


def _from_records(records: Any) -> Labelled:
    """A structured array, as ``numpy.genfromtxt`` makes from a file with a header."""
    values = np.array(records.ravel().tolist(), dtype=object)
    return Labelled(values, (read_axis(range(records.size)), read_axis(records.dtype.names)))


def _from_rows(rows: Any, row_axis: Axis | None, missing: Any) -> Labelled | None:
    """The table of some rows, if they or their ``row_axis`` have names."""
    if not len(rows):
        return None
    if read_labelled(rows[0]) is None:
        if row_axis is None or not isinstance(rows[0], list | tuple | np.ndarray):
            return None
        return Labelled(list(rows), (row_axis, _list_axis(rows[0])))
    labelled_rows = [row for row in map(read_labelled, rows) if row and len(row.axes) == 1]
    if len(labelled_rows) < len(rows):
        return None
    if row_axis is None:
        # A Series that was taken from a table carries the name of its row.
        names = [getattr(row, "name", None) for row in rows]
        are_names = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
        row_axis = read_axis(names) if are_names else _list_axis(rows)
    return _joined(labelled_rows, row_axis, missing)


def _list_axis(items: Any) -> Axis:
    length = len(items) if isinstance(items, list | tuple) or items.ndim else 0
    return read_axis(range(length))._replace(is_list=True)


def _joined(rows: Sequence[Labelled], row_axis: Axis, missing: Any) -> Labelled:
    """Join rows that have their own keys, in whatever order, into one table."""
    first = rows[0].axes[0]
    if all(row.axes[0].names == first.names for row in rows):
        return Labelled([list(row.values) for row in rows], (row_axis, first))
    entries = [dict(zip(row.axes[0].names, row.values, strict=True)) for row in rows]
    for name, row, entry in zip(row_axis.names, rows, entries, strict=True):
        if len(entry) < len(row.values):
            raise ValueError(f"Row {name!r} has one key twice. Give each entry its own.")
    names = list(dict.fromkeys(name for entry in entries for name in entry))
    values = [[entry.get(name, missing) for name in names] for entry in entries]
    # The rows do not share an order, so only their keys can say what an entry is.
    return Labelled(values, (row_axis, Axis(names, Keys.DICT, first.title)))
