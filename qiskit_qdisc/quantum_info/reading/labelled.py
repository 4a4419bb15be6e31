"""Inputs that name their entries: dicts, named tuples, and pandas or xarray objects.

The last two are known by their methods, so neither library is imported.
"""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._support import Array, warn


def as_table(value: object) -> Any:
    """A pandas ``Series`` or ``DataFrame`` for one of those or a small xarray array; else None."""
    if hasattr(value, "to_pandas") and hasattr(value, "dims"):
        return value.to_pandas() if len(value.dims) in (1, 2) else None
    return value if hasattr(value, "to_numpy") and hasattr(value, "axes") else None


class Axis(NamedTuple):
    """The labels along one axis of a table."""

    names: list[str]
    numbered: bool
    """Whether they are integers, which may be left over from sorting or filtering."""


def read_axis(axis: Iterable[object]) -> Axis | None:
    """None where it only counts 0, 1, 2, ..."""
    keys = [key[0] if isinstance(key, tuple) and len(key) == 1 else key for key in axis]
    numbered = all(isinstance(key, numbers.Integral) for key in keys)
    return (
        None
        if numbered and keys == list(range(len(keys)))
        else Axis(list(map(str, keys)), numbered)
    )


def row_names(states: object) -> list[str] | None:
    """The keys that the user's own collection has for its states."""
    if (table := as_table(states)) is not None:
        return list(map(str, table.axes[0]))
    if isinstance(states, Mapping):
        return list(map(str, states))
    return (
        list(states._fields) if isinstance(states, tuple) and hasattr(states, "_fields") else None
    )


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
        rows: The keys of the collection that they came in, if any.
    """
    if isinstance(priors, Mapping):
        names, values = list(map(str, priors)), list(priors.values())
        known = labels or _indices(count)
        order = order_by_label(names, known)
        if order is None and rows:
            order = order_by_label(names, rows)
        if order is None:
            raise _other_labels(names, known)
        return [values[place] for place in order]
    if (table := as_table(priors)) is not None:
        axes = [read_axis(axis) for axis in table.axes]
        return _aligned(table.to_numpy(), axes, count, labels, rows)
    if isinstance(priors, tuple) and hasattr(priors, "_fields"):
        return _aligned(
            np.array(priors, dtype=object), [read_axis(priors._fields)], count, labels, rows
        )
    if hasattr(priors, "__array__") and np.ndim(priors):
        return priors
    unordered = isinstance(priors, Set) and not hasattr(priors, "mapping")
    if isinstance(priors, str | np.ndarray) or unordered or not isinstance(priors, Iterable):
        raise TypeError(f"priors must be a list with one number per state, not {priors!r:.60}.")
    return priors if isinstance(priors, Sequence) else list(islice(priors, count + 1))


def _aligned(
    values: Array,
    axes: list[Axis | None],
    count: int,
    labels: Sequence[str] | None,
    rows: Sequence[str] | None,
) -> Array:
    for place, axis in reversed(list(enumerate(axes))):
        for wanted in (
            () if axis is None else (rows,) if axis.numbered else (rows, labels or _indices(count))
        ):
            if axis and wanted and (order := order_by_label(axis.names, wanted)) is not None:
                return np.moveaxis(values.take(order, place), place, -1)
    axis = axes[0] if values.shape[-1] != count else axes[-1]
    if axis is None or len(axis.names) != count:
        return values
    known = list(labels or _indices(count))
    if labels and not axis.numbered and not set(axis.names).isdisjoint(labels):
        raise _other_labels(axis.names, labels)
    if (set(axis.names) == set(known) and axis.names != known) if axis.numbered else labels:
        warn(
            f"The priors are indexed {_some(axis.names)} and the states {_some(known)}, and they "
            "were paired by position. If that is meant, pass list(priors); to pair them by label, "
            "pass dict(priors)."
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
