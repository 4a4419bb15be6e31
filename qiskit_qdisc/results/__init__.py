"""From counts to figures: statistics, summaries and saved files. Knows no backend.

Imports: ``quantum_info``, ``solvers``, ``circuits``.
"""

from .circuit_records import record_circuit
from .counts_data import CountsData, Estimate
from .description import describe_problem
from .design import FORMAT_VERSION, OUR_GATES, USERS_GATES, Design, with_symmetric_readout
from .intake import read_measurement
from .provenance import counts_data_of
from .result import ExperimentResult
from .sampled import (
    EXPERIMENT,
    METADATA_KEY,
    ROLES,
    SIGNALS,
    SWEEP,
    TOMOGRAPHY,
    JobContents,
    Sampled,
    Tag,
    Tallies,
    read_result,
    register_names,
)
from .storage import RESULT_FORMAT, JobData, read_saved
from .summary import answers_to_show, rival_bound
from .sweep_result import SweepResult
from .tomography_result import TomographyResult, effect_names, read_probes

__all__ = [
    "EXPERIMENT",
    "FORMAT_VERSION",
    "METADATA_KEY",
    "OUR_GATES",
    "RESULT_FORMAT",
    "ROLES",
    "SIGNALS",
    "SWEEP",
    "TOMOGRAPHY",
    "USERS_GATES",
    "CountsData",
    "Design",
    "Estimate",
    "ExperimentResult",
    "JobContents",
    "JobData",
    "Sampled",
    "SweepResult",
    "Tag",
    "Tallies",
    "TomographyResult",
    "answers_to_show",
    "counts_data_of",
    "describe_problem",
    "effect_names",
    "read_measurement",
    "read_probes",
    "read_result",
    "read_saved",
    "record_circuit",
    "register_names",
    "rival_bound",
    "with_symmetric_readout",
]
