"""Measurements and probes that are designed together with their circuits. Runs no experiment.

Imports: ``quantum_info``, ``solvers``, ``circuits``.
"""

from .cheapest import FreeSearch, cheapest_povm, measured_by
from .probe import optimal_probe

__all__ = ["FreeSearch", "cheapest_povm", "measured_by", "optimal_probe"]
