"""Choose the sampler for a backend, and inspect a sampler that the user supplies.

Where a sampler may be None, that stands for this package's simulation on Aer.
"""

from math import ceil
from typing import Any, cast

import numpy as np
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from .._support import import_extra
from .backend_kinds import (
    IBM_FAKE,
    imported_classes,
    is_instance,
    is_real_ibm,
    runs_on_qiskit,
)
from .backend_sampler import NO_RETRIEVAL, BackendJob, BackendSampler
from .device import Device
from .jobs import Job, Sampler
from .providers import provider_of

# Left to itself, IBM's twirling spreads the shots over 32 random circuits, of at least 64 each.
_AUTO_RANDOMIZATIONS = 32
_MIN_AUTO_SHOTS = 64
# These have a method ``run`` too, but take no sampler's pubs.
_OTHER_PRIMITIVES = (
    "qiskit.primitives.BaseEstimatorV1",
    "qiskit.primitives.BaseEstimatorV2",
    "qiskit.primitives.BaseSamplerV1",
    "qiskit_ibm_runtime.Executor",
    "qiskit_ibm_runtime.NoiseLearner",
    "qiskit_ibm_runtime.NoiseLearnerV3",
)


def default_sampler(device: Device, seed: int | None) -> Sampler:
    """The sampler for a backend that this package does not simulate itself."""
    if device.backend is None:
        sampler = (
            "Sampler(mode=backend)" if device.is_real_ibm else "BackendSamplerV2(backend=backend)"
        )
        raise ValueError(
            f"This experiment was unpickled without its connection to {device.name}. "
            f"Pass a sampler: run({sampler})."
        )
    if device.is_real_ibm:
        runtime = import_extra("qiskit_ibm_runtime", "ibm", "Running on IBM hardware")
        return cast(Sampler, runtime.Sampler(mode=device.backend))
    return BackendSampler(device.backend, seed)


def read_sampler(sampler: Sampler) -> Sampler:
    """Check the user's sampler, and return it, or a substitute if it would give wrong counts."""
    if isinstance(sampler, BackendV2 | type) or not hasattr(sampler, "run"):
        raise TypeError(
            f"sampler must be a V2 sampler, not {sampler!r:.60}. "
            "A backend goes to Experiment(..., backend=backend)."
        )
    if is_instance(sampler, *_OTHER_PRIMITIVES):
        raise TypeError(
            f"sampler must be a V2 sampler, and {type(sampler).__name__} is not one, so nothing "
            "was sent. Pass Sampler(mode=backend), or leave the sampler out."
        )
    meas_type = getattr(_option(sampler, "execution"), "meas_type", None)
    run_options = _option(sampler, "run_options") or {}
    unclassified = isinstance(meas_type, str) and meas_type != "classified"
    if unclassified or run_options.get("meas_level", 2) != 2:
        raise ValueError(
            "This sampler returns unclassified measurements, which are no bits, so nothing was "
            'sent. Set its meas_type to "classified", or its meas_level to 2.'
        )
    backend = sampler_backend(sampler)
    if backend is not None and not runs_on_qiskit(backend):
        # Qiskit's BackendSamplerV2 misreads other providers' results; see backend_sampler.py.
        wrapped = type(sampler).__name__ in provider_of(backend).wrapped_samplers
        if wrapped or isinstance(sampler, BackendSamplerV2):
            return BackendSampler(backend, _option(sampler, "seed_simulator"), run_options)
    # With an integer seed, a StatevectorSampler gives every state the same random numbers.
    seed = getattr(sampler, "seed", None)
    if isinstance(seed, int | np.integer) and sampler.__class__ in (StatevectorSampler,):
        return cast(Sampler, StatevectorSampler(seed=np.random.default_rng(seed)))
    return sampler


def sampler_backend(sampler: Sampler | None) -> BackendV2 | None:
    """The backend that a sampler runs on, or None if it does not say."""
    backend = getattr(sampler, "backend", None)
    if callable(backend):  # a method at IBM, and an attribute elsewhere
        backend = backend()
    return backend if isinstance(backend, BackendV2) else None


def is_local(sampler: Sampler | None) -> bool:
    """Whether a sampler is known to run in this process, so that its jobs end with it."""
    aer_samplers = imported_classes("qiskit_aer.primitives.SamplerV2")
    return sampler is None or type(sampler) in (StatevectorSampler, *aer_samplers)


def keeps_measurement_fixed(sampler: Sampler | None, device: Device) -> bool:
    """Whether one fixed measurement is assured, for circuits that were built for ``device``."""
    backend = sampler_backend(sampler)
    if sampler is None or (backend is not None and backend is device.backend):
        return device.keeps_measurement_fixed
    return is_local(sampler) if backend is None else provider_of(backend).keeps_measurement_fixed


def advice_for(job: Job, sampler: Sampler | None, sender: str) -> str:
    """What to tell the user about fetching a job later. ``sender`` is "sweep", for instance."""
    if isinstance(job, BackendJob):
        return job.advice(sender)
    backend = sampler_backend(sampler)
    recovery = f'analyze(service.job("{job.job_id()}").result())'
    if backend is None:
        return f"If it is IBM's, fetch it later with {recovery}"
    if is_real_ibm(backend):
        return f"To fetch it later from IBM: {recovery}"
    return NO_RETRIEVAL


def reads_symmetrically(sampler: Sampler | None) -> bool:
    """Whether 0 and 1 will be misread equally often: by twirling, or in IBM's local mode."""
    twirling = _option(sampler, "twirling")  # only IBM's samplers have this option
    if twirling is None:
        return False
    backend = sampler_backend(sampler)
    if is_server_side(sampler):
        # Locally it ignores its twirling options, and simulates both readout errors as they are.
        return bool(twirling.enable_measure) and not runs_on_qiskit(backend)
    return bool(twirling.enable_measure) or is_instance(backend, IBM_FAKE)


def is_server_side(sampler: Sampler | None) -> bool:
    """Whether this is IBM's older sampler, which leaves all preparation to the server."""
    return is_instance(sampler, "qiskit_ibm_runtime.server_side.SamplerV2")


def twirling_of(sampler: Sampler | None) -> tuple[bool, bool]:
    """Whether IBM's sampler twirls the gates, and whether it twirls the measurements."""
    twirling = _option(sampler, "twirling")
    if twirling is None:
        return False, False
    return bool(twirling.enable_gates), bool(twirling.enable_measure)


def twirled_shots(sampler: Sampler | None, shots: int) -> int:
    """The shots that IBM's sampler really takes: its twirled circuits all get equally many."""
    if not any(twirling_of(sampler)):
        return shots
    twirling = _option(sampler, "twirling")
    # Either number may be "auto".
    circuits, each = twirling.num_randomizations, twirling.shots_per_randomization
    if isinstance(circuits, int):
        return circuits * (each if isinstance(each, int) else ceil(shots / circuits))
    if not isinstance(each, int):
        each = max(_MIN_AUTO_SHOTS, ceil(shots / _AUTO_RANDOMIZATIONS))
    return each * ceil(shots / each)


def _option(sampler: Sampler | None, name: str) -> Any:
    return getattr(getattr(sampler, "options", None), name, None)
