"""Joins solvers, circuits, devices and results into experiments.

Imports: ``quantum_info``, ``solvers``, ``circuits``, ``devices``, ``results``.
"""

from .analysis import AnyResult, analyze, result_of
from .cheapest import cheapest_povm
from .experiment import Experiment
from .noise_aware import noise_aware_povm
from .probe import optimal_probe
from .sweep import Sweep
from .tomography import Tomography

__all__ = [
    "AnyResult",
    "Experiment",
    "Sweep",
    "Tomography",
    "analyze",
    "cheapest_povm",
    "noise_aware_povm",
    "optimal_probe",
    "result_of",
]
