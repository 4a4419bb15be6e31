"""Measurements and probes that are designed together with their circuits. Runs no experiment.

Imports: ``quantum_info``, ``solvers``, ``strategies``, ``circuits``.
"""

from .cheapest import cheapest_povm
from .circuit_problem import CircuitProblem, performed_by
from .gate_budget import best_for_each_gate_count
from .probe import optimal_probe
from .probe_result import OptimalProbe

__all__ = [
    "CircuitProblem",
    "OptimalProbe",
    "best_for_each_gate_count",
    "cheapest_povm",
    "optimal_probe",
    "performed_by",
]
