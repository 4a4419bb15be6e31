"""The SymPy code behind ``closed_form``, imported only when that is called.

``reading`` makes the input exact, ``derivation`` solves the equations, and ``algebra`` simplifies
each intermediate result within the time that ``deadline`` allows.
"""

from .derivation import derive
from .reading import read_problem

__all__ = ["derive", "read_problem"]
