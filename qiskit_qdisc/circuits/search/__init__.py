"""A numerical search for short circuits. It knows only matrices and edges."""

from .explorer import Explorer
from .fitting import SOLVED, Effort, Fit, fit
from .goal import Goal
from .template import Sketch, propagate

__all__ = ["SOLVED", "Effort", "Explorer", "Fit", "Goal", "Sketch", "fit", "propagate"]
