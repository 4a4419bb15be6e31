"""From counts to figures: statistics, summaries and saved files. Knows no backend.

Imports: ``quantum_info``, ``solvers``, ``strategies``, ``circuits``.
"""

from .circuit_records import record_circuit
from .counts_data import CountsData, Estimate
from .design import OUR_GATES, USERS_GATES, Design, Preparations, Replica
from .formats import EXPERIMENT, RESULT_FORMAT, SWEEP, TOMOGRAPHY
from .intake import read_measurement, read_probes
from .job_contents import (
    CALIBRATION_ROLES,
    METADATA_KEY,
    SIGNALS,
    JobContents,
    PubContents,
    PubCounts,
)
from .result import ExperimentResult
from .sampler_results import SampledJob, read_result, register_names
from .storage import JobData, read_saved
from .summary import answers_to_show, rival_bound
from .sweep_result import SweepResult
from .tomography_result import TomographyResult, effect_names

__all__ = [
    "CALIBRATION_ROLES",
    "EXPERIMENT",
    "METADATA_KEY",
    "OUR_GATES",
    "RESULT_FORMAT",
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
    "Preparations",
    "PubContents",
    "PubCounts",
    "Replica",
    "SampledJob",
    "SweepResult",
    "TomographyResult",
    "answers_to_show",
    "effect_names",
    "read_measurement",
    "read_probes",
    "read_result",
    "read_saved",
    "record_circuit",
    "register_names",
    "rival_bound",
]
