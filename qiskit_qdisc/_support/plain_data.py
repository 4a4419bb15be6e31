"""Convert values to plain data, and read plain data without trusting it.

*Plain data* are dicts, lists, text, numbers, None and NumPy arrays. A pickle holds them as they
are. In JSON an array is a nested list, and a complex array is an object with "real" and "imag".
The readers here take both forms, so that pickles, files and jobs share one conversion.
"""

import json
import numbers
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from .arrays import Array, ComplexArray, IntArray, RealArray, read_only
from .tolerances import ACCURACY

# Every integer below this is a float too, so JSON's other readers keep it exactly.
MAX_EXACT_INTEGER = 2**53
# Saved numbers that miss a property, such as a trace of 1, by more than this are damaged. It is ten
# times the accuracy that the solvers promise, so that no sound file is refused.
SAVED_TOLERANCE = 10 * ACCURACY


def to_plain(value: Any) -> Any:
    """``value`` as plain data. A dataclass becomes a dict of its fields.

    A class with a layout of its own defines ``_to_dict_`` and ``_from_dict_``. They are named like
    IPython's hooks, because a name without underscores on a public class is public for ever.
    """
    if hasattr(value, "_to_dict_"):
        return value._to_dict_()
    if is_dataclass(value):
        return {entry.name: to_plain(getattr(value, entry.name)) for entry in fields(value)}
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [to_plain(item) for item in value]
    return value


def from_plain(kind: Any, data: Any, name: str) -> Any:
    """The inverse of ``to_plain``, which checks ``data`` against the type annotation ``kind``.

    Once a dataclass has its fields, its method ``check`` is called, if it has one. A
    ``ComplexArray`` is read by ``amplitudes``. Unsound data may raise any of ``formats.DAMAGE``,
    which ``Format.reading`` turns into a message.

    Args:
        kind: A class with ``_from_dict_``, a dataclass, ``str``, ``bool``, ``int``, ``float``, an
            array type, ``dict[str, ...]``, a tuple of such types, or one of these ``| None``.
        data: What was read.
        name: How an error refers to ``data``.
    """
    parts = get_args(kind)
    if NoneType in parts:
        return None if data is None else from_plain(parts[0], data, name)
    if kind in _ARRAY_READERS:
        return _ARRAY_READERS[kind](data, name)
    if kind is float:
        return float(reals(data, name, ()))
    if kind in (str, bool, int):
        # NumPy's integers, which a pickle may hold, are no instances of int.
        accepted = numbers.Integral if kind is int else kind
        require(isinstance(data, accepted), f"{name} is not of the type {kind.__name__}")
        return kind(data)
    if get_origin(kind) is dict:
        return {key: from_plain(parts[1], item, name) for key, item in data.items()}
    if get_origin(kind) is tuple:
        require(isinstance(data, list | tuple), f"{name} is not a list")
        if parts[-1] is Ellipsis:
            parts = parts[:1] * len(data)
        require(len(data) == len(parts), f"{name} does not have {len(parts)} entries")
        return tuple(from_plain(part, item, name) for part, item in zip(parts, data, strict=True))
    if kind is Any:
        return data
    if hasattr(kind, "_from_dict_"):
        return kind._from_dict_(data)
    values = {key: from_plain(part, data[key], key) for key, part in _field_types(kind).items()}
    record = kind(**values)
    if hasattr(record, "check"):
        record.check()
    return record


@cache
def _field_types(record: type) -> dict[str, Any]:
    annotations = get_type_hints(record)
    return {entry.name: annotations[entry.name] for entry in fields(record)}


def to_json(data: Any, indent: int | None = None) -> str:
    """Plain data as JSON in ASCII, which survives an editor that saves in any code page."""

    def listed(array: Array) -> Any:
        return complex_to_json(array) if np.iscomplexobj(array) else array.tolist()

    return json.dumps(data, indent=indent, default=listed)


def complex_to_json(array: ComplexArray) -> dict[str, Any]:
    """A complex array as JSON can hold it."""
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def require(condition: object, damage: str) -> None:
    """Raise a ``ValueError`` that names the ``damage``, unless ``condition`` holds."""
    if not condition:
        raise ValueError(damage)


def reals(data: Any, name: str, shape: tuple[int, ...] | None = None) -> RealArray:
    """``data`` as an array of finite numbers, which must have the ``shape`` if one is given."""
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{name} is not an array: its rows differ in length") from None
    require(
        array.dtype.kind in "iuf" and np.isfinite(array).all(),
        f"{name} is not an array of finite numbers",
    )
    require(shape in (None, array.shape), f"{name} is not an array of shape {shape}")
    return array.astype(float, copy=False)


def integers(
    data: Any, name: str, shape: tuple[int, ...] | None = None, limit: int = MAX_EXACT_INTEGER
) -> IntArray:
    """Like ``reals``, for whole numbers from 0 to below ``limit``."""
    array = reals(data, name, shape)
    require(
        ((array >= 0) & (array < limit) & (array == np.floor(array))).all(),
        f"{name} holds a number that is negative, fractional or too large",
    )
    return read_only(array.astype(np.int64))


def probabilities_in(data: Any, name: str, shape: tuple[int, ...]) -> RealArray:
    """Like ``reals``, for numbers from 0 to 1."""
    array = reals(data, name, shape)
    require(((array >= 0) & (array <= 1)).all(), f"{name} holds a number that is no probability")
    return array


def amplitudes(data: Any, name: str, axes: int = 2) -> ComplexArray:
    """``data`` as a complex array of kets, states or effects, whose entries are at most 1."""
    if isinstance(data, dict):
        real = reals(data["real"], name)
        data = real + 1j * reals(data["imag"], name, real.shape)
    array = np.asarray(data, dtype=complex)
    require(array.ndim == axes, f"{name} has the wrong shape")
    # The bound is generous: it only keeps the exact checks that follow from overflowing.
    require((abs(array) < 2).all(), f"{name} holds too large a number")
    return array


_ARRAY_READERS: dict[Any, Callable[[Any, str], Array]] = {
    RealArray: reals,
    IntArray: integers,
    ComplexArray: amplitudes,
}
