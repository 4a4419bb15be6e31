"""The SymPy engine of ``closed_form``, imported only when that is called."""

from .derivation import derive
from .reading import read_problem

__all__ = ["derive", "read_problem"]
