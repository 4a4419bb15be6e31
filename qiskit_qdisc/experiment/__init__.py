"""Joins solvers, circuits, devices and results into experiments.

Imports: ``quantum_info``, ``solvers``, ``circuits``, ``devices``, ``results``.
"""

from .analysis import analyze
from .cheapest import cheapest_povm
from .experiment import Experiment
from .noise_aware import noise_aware_povm

__all__ = ["Experiment", "analyze", "cheapest_povm", "noise_aware_povm"]
