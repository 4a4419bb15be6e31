"""Objects that never change once their constructor has run."""

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import read_only


class Immutable:
    """A base class whose fields can be set once, and then be neither changed nor deleted.

    The fields are the names annotated in the class and its bases. Unlike in a frozen dataclass, a
    constructor sets them by ordinary assignment.
    """

    _field_names: frozenset[str] = frozenset()

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._field_names = cls._field_names.union(inspect.get_annotations(cls))

    if not TYPE_CHECKING:  # a visible __setattr__ would make the type checker accept any name

        def __setattr__(self, name: str, value: object) -> None:
            if name in self.__dict__ or name not in self._field_names:
                raise _refusal(self)
            self.__dict__[name] = value

    def __delattr__(self, name: str) -> None:
        raise _refusal(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickling and deep copying make writable arrays, so lock them again.
        for name, value in state.items():
            self.__dict__[name] = read_only(value) if isinstance(value, np.ndarray) else value


def _refusal(value: object) -> AttributeError:
    return AttributeError(f"{type(value).__name__} is immutable; make a new one instead.")
