"""From counts to figures: statistics, summaries and saved files. Knows no backend.

Imports: ``quantum_info``, ``circuits``.
"""

from .design import FORMAT_VERSION, Design, complex_to_json, with_symmetric_readout
from .evidence import Estimate, Evidence
from .result import ExperimentResult
from .sampled import (
    METADATA_KEY,
    ROLES,
    SIGNALS,
    JobContents,
    Sampled,
    Tag,
    Tallies,
    read_result,
    register_names,
)
from .summary import answers_to_show

__all__ = [
    "FORMAT_VERSION",
    "METADATA_KEY",
    "ROLES",
    "SIGNALS",
    "Design",
    "Estimate",
    "Evidence",
    "ExperimentResult",
    "JobContents",
    "Sampled",
    "Tag",
    "Tallies",
    "answers_to_show",
    "complex_to_json",
    "read_result",
    "register_names",
    "with_symmetric_readout",
]
