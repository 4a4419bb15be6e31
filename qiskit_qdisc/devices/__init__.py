"""A backend: its kind, noise, placement, prediction and jobs. Knows no strategy.

Imports: ``quantum_info``, ``circuits``.
"""

from .backend_kinds import is_real_ibm
from .backend_sampler import BackendJob
from .device import Device
from .groups import (
    PlacementError,
    QubitsLike,
    candidate_groups,
    coupling_of,
    read_groups,
    uncoupled,
)
from .jobs import Job, Sampler, wait
from .noise import Qubits
from .placement import LogicalCircuits, PlacedCircuit, PlacementScore, Placer, check_noisy_width
from .prediction import Predictor
from .provider_results import (
    JOB_ID_KEY,
    USUAL_SHOT_SPREAD,
    as_sampler_result,
    is_described,
    is_numbered,
    notes_for,
    provider_results,
)
from .providers import provider_of
from .samplers import (
    advice_for,
    default_sampler,
    is_local,
    keeps_measurement_fixed,
    read_sampler,
    reads_symmetrically,
    sampler_backend,
)
from .simulation import FinishedJob, PubSpec, first_half_counts, generator_for, simulate
from .submission import MAX_EXECUTIONS, check_executions, check_fits, check_job, check_still_working
from .transpilation import Transpiler, readout_calibration

__all__ = [
    "JOB_ID_KEY",
    "MAX_EXECUTIONS",
    "USUAL_SHOT_SPREAD",
    "BackendJob",
    "Device",
    "FinishedJob",
    "Job",
    "LogicalCircuits",
    "PlacedCircuit",
    "PlacementError",
    "PlacementScore",
    "Placer",
    "Predictor",
    "PubSpec",
    "Qubits",
    "QubitsLike",
    "Sampler",
    "Transpiler",
    "advice_for",
    "as_sampler_result",
    "candidate_groups",
    "check_executions",
    "check_fits",
    "check_job",
    "check_noisy_width",
    "check_still_working",
    "coupling_of",
    "default_sampler",
    "first_half_counts",
    "generator_for",
    "is_described",
    "is_local",
    "is_numbered",
    "is_real_ibm",
    "keeps_measurement_fixed",
    "notes_for",
    "provider_of",
    "provider_results",
    "read_groups",
    "read_sampler",
    "readout_calibration",
    "reads_symmetrically",
    "sampler_backend",
    "simulate",
    "uncoupled",
    "wait",
]
