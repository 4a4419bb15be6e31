"""Small services that every layer uses: array types, warnings, extras and argument checks."""

from __future__ import annotations

import importlib
import inspect
import numbers
import os
import warnings
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}. Install qiskit-qdisc[{extra}]: "
            f"in the project's folder, run pip install '.[{extra}]'."
        ) from error


def whole_number(value: Any, name: str, *, least: int) -> int:
    """Return ``value`` as an int, refusing other kinds and anything below ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def real_number(value: Any, name: str, *, low: float = -np.inf, high: float = np.inf) -> float:
    """Return ``value`` as a finite float in the closed range from ``low`` to ``high``."""
    if isinstance(value, str | bool | complex) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    number = float(value)
    if not np.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}.")
    if not low <= number <= high:
        raise ValueError(f"{name} must lie between {low:g} and {high:g}, not {value}.")
    return number


def position(index: Any, size: int, noun: str) -> int:
    """Resolve a possibly negative index into a sequence of ``size`` items."""
    if not isinstance(index, numbers.Integral):
        raise TypeError(f"Pick one {noun} by an integer index, not by {index!r}.")
    if not -size <= int(index) < size:
        raise IndexError(f"There is no {noun} {index}: indices run from 0 to {size - 1}.")
    return int(index) % size


def read_only(array: Array) -> Array:
    """Lock an array that we own, and return it."""
    array.setflags(write=False)
    return array


class Immutable:
    """Base of objects that are filled through ``vars(self)`` and never change afterwards."""

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one instead.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one instead.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and copying hand back writable arrays.
        for value in state.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        vars(self).update(state)
