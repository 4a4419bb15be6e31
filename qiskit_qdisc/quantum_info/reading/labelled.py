"""Match priors to states by name, where they come as dicts, named tuples or tables.

A *table* is a pandas or xarray object. These are recognised by their methods, so neither library
is imported. A state can go by two names: its *label* in the ensemble, and its *row name*, the key
that it had in the user's collection. They differ if ``labels=`` was passed, or if the keys were
the row numbers of a table.
"""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ..._support import Array, warn

# The most names that a message lists.
MAX_LISTED = 8


def as_table(value: object) -> Any:
    """A table of one or two axes as a pandas ``Series`` or ``DataFrame``; None for other values."""
    if hasattr(value, "to_pandas") and hasattr(value, "dims") and len(value.dims) in (1, 2):
        return value.to_pandas()
    return value if hasattr(value, "to_numpy") and hasattr(value, "axes") else None


class Axis(NamedTuple):
    """The keys along one axis of a table.

    Attributes:
        names: The keys as text.
        numbered: Whether the keys are integers. Those may be row numbers that sorting or filtering
            left behind, and must not be mistaken for state labels such as "0" and "1".
    """

    names: list[str]
    numbered: bool


def read_axis(axis: Iterable[object]) -> Axis | None:
    """The keys of an axis, or None if they are just the positions 0, 1, 2, ..."""
    # pandas' value_counts wraps each key in a tuple of one.
    keys = [key[0] if isinstance(key, tuple) and len(key) == 1 else key for key in axis]
    numbered = all(isinstance(key, numbers.Integral) for key in keys)
    if numbered and keys == list(range(len(keys))):
        return None
    return Axis(list(map(str, keys)), numbered)


def row_names(states: object) -> list[str] | None:
    """The keys of a table, a dict or a named tuple. None for a collection without keys."""
    if (table := as_table(states)) is not None:
        return list(map(str, table.axes[0]))
    if isinstance(states, Mapping):
        return list(map(str, states))
    if isinstance(states, tuple) and hasattr(states, "_fields"):
        return list(states._fields)
    return None


def order_by_label(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """The position in ``names`` of each of the ``labels``. None unless both are the same set."""
    if list(names) == list(labels):
        return list(range(len(names)))
    if set(names) != set(labels):
        return None
    if not len(set(names)) == len(names) == len(labels):
        [(repeated, _)] = (Counter(names) | Counter(labels)).most_common(1)
        raise ValueError(
            f"The label {repeated!r} stands more than once, so priors and states cannot be matched "
            "by label. Make the labels distinct, or give the priors as a plain list."
        )
    positions = {name: position for position, name in enumerate(names)}
    return [positions[label] for label in labels]


def list_priors(
    priors: Any, count: int, labels: Sequence[str] | None, rows: Sequence[str] | None = None
) -> Any:
    """Put priors in the order of the states. Their values and their number are not checked.

    Args:
        priors: In any form. A table with two axes has the priors of several ensembles.
        count: The number of states.
        labels: The states' labels, if they have any.
        rows: The states' ``row_names``, if they have any.

    Returns:
        A sequence or an array, with the states along its last axis.
    """
    if isinstance(priors, Mapping):
        names, values = list(map(str, priors)), list(priors.values())
        if order := _first_match(names, _labels_or_indices(labels, count), rows):
            return [values[position] for position in order]
        raise _mismatch(names, _labels_or_indices(labels, count))
    if (table := as_table(priors)) is not None:
        return _priors_from_table(table.to_numpy(), table.axes, count, labels, rows)
    if isinstance(priors, tuple) and hasattr(priors, "_fields"):
        return _priors_from_table(np.array(priors, object), [priors._fields], count, labels, rows)
    if hasattr(priors, "__array__") and np.ndim(priors):
        return priors
    # The keys of a dict are a set too, but an ordered one.
    unordered = isinstance(priors, Set) and not hasattr(priors, "mapping")
    if isinstance(priors, str | np.ndarray) or unordered or not isinstance(priors, Iterable):
        raise TypeError(f"priors must be a list with one number per state, not {priors!r:.60}.")
    # An iterator may be endless. One item too many is enough to refuse it later.
    return priors if isinstance(priors, Sequence) else list(islice(priors, count + 1))


def _priors_from_table(
    values: Array,
    keys: Sequence[Iterable[object]],
    count: int,
    labels: Sequence[str] | None,
    rows: Sequence[str] | None,
) -> Array:
    """Match by name if an axis has the states' names, and else by position.

    ``keys`` has the keys along each axis of ``values``. The last axis is tried first.
    """
    axes = [read_axis(axis) for axis in keys]
    labels_or_indices = _labels_or_indices(labels, count)
    for dimension, axis in reversed(list(enumerate(axes))):
        if axis is not None:
            candidates = [rows] if axis.numbered else [rows, labels_or_indices]
            if order := _first_match(axis.names, *candidates):
                return np.moveaxis(values.take(order, dimension), dimension, -1)

    # Positions decide, but never silently where the user may have meant the keys.
    axis = axes[-1] if values.shape[-1] == count else axes[0]
    if axis is None or len(axis.names) != count:
        return values
    if axis.numbered:
        doubtful = set(axis.names) == set(labels_or_indices) and axis.names != labels_or_indices
    elif labels and not set(axis.names).isdisjoint(labels):
        raise _mismatch(axis.names, labels)
    else:
        doubtful = bool(labels)
    if doubtful:
        warn(
            f"The priors are indexed {_listed(axis.names)} and the states "
            f"{_listed(labels_or_indices)}, and they were paired by position. If that is meant, "
            "pass list(priors); to pair them by label, pass dict(priors)."
        )
    return values


def _first_match(names: Sequence[str], *candidates: Sequence[str] | None) -> list[int] | None:
    """``order_by_label`` for the first of the candidates that has the same names."""
    orders = (order_by_label(names, labels) for labels in candidates if labels)
    return next(filter(None, orders), None)


def _labels_or_indices(labels: Sequence[str] | None, count: int) -> list[str]:
    return list(labels or map(str, range(count)))


def _listed(names: Sequence[str]) -> str:
    return f"{list(names[:MAX_LISTED])}" + (" and more" if len(names) > MAX_LISTED else "")


def _mismatch(names: Sequence[str], labels: Sequence[str]) -> ValueError:
    return ValueError(
        f"The priors name {_listed(names)}, but the states are labelled {_listed(labels)}. "
        "Give one prior for each label."
    )
