"""The array type, and the means by which objects keep their arrays from changing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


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
