"""From counts to figures: statistics, summaries and saved files. Knows no backend.

Imports: ``quantum_info``, ``circuits``.
"""

from .design import FORMAT_VERSION, Design, complex_to_json
from .evidence import Estimate
from .result import ExperimentResult, analyze
from .sampled import METADATA_KEY, ROLES, SIGNALS, register_names
from .summary import answers_to_show

__all__ = [
    "FORMAT_VERSION",
    "METADATA_KEY",
    "ROLES",
    "SIGNALS",
    "Design",
    "Estimate",
    "ExperimentResult",
    "analyze",
    "answers_to_show",
    "complex_to_json",
    "register_names",
]
