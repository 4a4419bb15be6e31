"""Inputs that name their entries: dicts, named tuples, and pandas or xarray objects.

The last two are known by their methods, so neither library is imported.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import islice
from typing import Any

import numpy as np

from ..._support import Array, warn


def as_table(value: object) -> Any:
    """A pandas ``Series`` or ``DataFrame`` for one of those or a small xarray array; else None."""
    if hasattr(value, "to_pandas") and hasattr(value, "dims"):
        return value.to_pandas() if len(value.dims) in (1, 2) else None
    return value if hasattr(value, "to_numpy") and hasattr(value, "axes") else None


def axis_names(axis: Iterable[object]) -> list[str] | None:
    """The labels along a table's axis, or None where it only counts 0, 1, 2, ..."""
    keys = list(axis)
    counting = all(type(key) is int and key == place for place, key in enumerate(keys))
    return None if counting else list(map(str, keys))


def row_names(value: object) -> list[str] | None:
    """The labels of a table's rows."""
    table = as_table(value)
    return None if table is None else axis_names(table.axes[0])


def order_by_label(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """Where each of the states' ``labels`` stands among ``names``; None if they are other ones."""
    if list(names) == list(labels):
        return list(range(len(names)))
    if set(names) != set(labels):
        return None
    if not len(set(names)) == len(names) == len(labels):
        repeated = (Counter(names) | Counter(labels)).most_common(1)[0][0]
        raise ValueError(
            f"The label {repeated!r} stands more than once, so priors and states cannot be matched "
            "by label. Make the labels distinct, or give the priors as a plain list."
        )
    places = {name: place for place, name in enumerate(names)}
    return [places[label] for label in labels]


def list_priors(
    priors: Any, count: int, labels: Sequence[str] | None, rows: Sequence[str] | None = None
) -> Any:
    """Priors in the order of the states, their values as yet unread.

    Args:
        priors: In any form. In a table, the states are the axis that has their labels.
        count: The number of states.
        labels: Theirs, if they have any.
        rows: The index of the table that they came from, if any.
    """
    if isinstance(priors, Mapping):
        names, values = list(map(str, priors)), list(priors.values())
        known = labels or _indices(count)
        order = order_by_label(names, known)
        if order is None:
            raise _other_labels(names, known)
        return [values[place] for place in order]
    if (table := as_table(priors)) is not None:
        axes = [axis_names(axis) for axis in table.axes]
        return _aligned(table.to_numpy(), axes, count, labels, rows)
    if isinstance(priors, tuple) and hasattr(priors, "_fields"):
        return _aligned(np.array(priors, dtype=object), [list(priors._fields)], count, labels, rows)
    if hasattr(priors, "__array__") and np.ndim(priors):
        return priors
    unordered = isinstance(priors, Set) and not hasattr(priors, "mapping")
    if isinstance(priors, str | np.ndarray) or unordered or not isinstance(priors, Iterable):
        raise TypeError(f"priors must be a list with one number per state, not {priors!r:.60}.")
    return priors if isinstance(priors, Sequence) else list(islice(priors, count + 1))


def _aligned(
    values: Array,
    axes: list[list[str] | None],
    count: int,
    labels: Sequence[str] | None,
    rows: Sequence[str] | None,
) -> Array:
    known = labels or _indices(count)
    for axis, names in reversed(list(enumerate(axes))):
        for wanted in (rows, known):
            if names and wanted and (order := order_by_label(names, wanted)) is not None:
                return np.moveaxis(values.take(order, axis), axis, -1)
    names = axes[0] if values.shape[-1] != count else axes[-1]
    if names and labels and len(names) == count:
        if not set(names).isdisjoint(labels):
            raise _other_labels(names, labels)
        warn(
            f"The priors are labelled {_some(names)} and the states {_some(labels)}, so they were "
            "paired by position. Give both the same labels, or pass list(priors)."
        )
    return values


def _indices(count: int) -> list[str]:
    return list(map(str, range(count)))


def _some(names: Sequence[str]) -> str:
    return f"{list(names[:8])}" + (" and more" if len(names) > 8 else "")


def _other_labels(names: Sequence[str], labels: Sequence[str]) -> ValueError:
    return ValueError(
        f"The priors name {_some(names)}, but the states are labelled {_some(labels)}. "
        "Give one prior for each label."
    )
