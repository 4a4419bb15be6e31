"""Joins solvers, circuits, devices and results into experiments. Start at ``pipeline.py``.

Imports: ``quantum_info``, ``solvers``, ``strategies``, ``circuits``, ``protocols``, ``devices``,
``results``.
"""

from .analysis import AnyResult, analyze, result_of
from .experiment import Experiment
from .noise_aware import noise_aware_povm
from .sweep import Sweep
from .tomography import Tomography

__all__ = [
    "AnyResult",
    "Experiment",
    "Sweep",
    "Tomography",
    "analyze",
    "noise_aware_povm",
    "result_of",
]
