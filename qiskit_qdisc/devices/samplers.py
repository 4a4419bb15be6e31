"""Choose a sampler, and find out what a user's own will do."""

from __future__ import annotations

from math import ceil
from typing import cast

import numpy as np
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from .._support import import_extra
from .backend_sampler import BackendJob, BackendSampler
from .device import Device
from .interfaces import Job, Sampler
from .providers import (
    IBM_RECOVERY,
    Advice,
    ibm_advice,
    is_fake_ibm,
    is_real_ibm,
    no_advice,
    provider_of,
    runs_on_qiskit,
)


def default_sampler(device: Device, seed: int | None) -> Sampler:
    """The sampler of a backend that is not simulated here."""
    if device.backend is None:
        raise ValueError(
            f"This experiment was unpickled without its connection to {device.name}. "
            "Pass a sampler: run(Sampler(mode=backend))."
        )
    if device.is_real_ibm:
        runtime = import_extra("qiskit_ibm_runtime", "ibm", "Running on IBM hardware")
        return cast(Sampler, runtime.Sampler(mode=device.backend))
    return BackendSampler(device.backend, seed)


def read_sampler(sampler: Sampler) -> Sampler:
    """The user's sampler, as given unless that would give wrong counts."""
    if isinstance(sampler, BackendV2 | type) or not hasattr(sampler, "run"):
        raise TypeError(
            f"sampler must be a V2 sampler, not {sampler!r:.60}. "
            "A backend goes to Experiment(..., backend=backend)."
        )
    _require_classified(sampler)
    backend = sampler_backend(sampler)
    if backend is not None and not runs_on_qiskit(backend):
        wrapped = type(sampler).__name__ in provider_of(backend).wrapped_samplers
        if wrapped or isinstance(sampler, BackendSamplerV2):
            options = getattr(sampler, "options", None)
            run_options = getattr(options, "run_options", None)
            return BackendSampler(backend, getattr(options, "seed_simulator", None), run_options)
    # An integer seed would give every state the same random numbers.
    seed = getattr(sampler, "seed", None)
    if isinstance(seed, int | np.integer) and sampler.__class__ in (StatevectorSampler,):
        return cast(Sampler, StatevectorSampler(seed=np.random.default_rng(seed)))
    return sampler


def sampler_backend(sampler: Sampler | None) -> BackendV2 | None:
    """The backend behind a sampler, if it tells."""
    backend = getattr(sampler, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def is_local(sampler: Sampler | None) -> bool:
    """Whether the jobs of a sampler (None for our own simulation) end with this process."""
    return sampler is None or type(sampler) in (StatevectorSampler, AerSampler)


def advice_for(job: Job, sampler: Sampler | None) -> Advice:
    """How a job can be fetched later, if at all."""
    if isinstance(job, BackendJob):
        return job.advice
    backend = sampler_backend(sampler)
    if backend is None:
        return lambda job_id: f"If it is IBM's, fetch it later with {IBM_RECOVERY.format(job_id)}"
    return ibm_advice if is_real_ibm(backend) else no_advice


def reads_symmetrically(sampler: Sampler | None) -> bool:
    """Whether 0 and 1 will be misread equally often: by twirling, or in IBM's local mode."""
    twirling = getattr(getattr(sampler, "options", None), "twirling", None)
    if twirling is None:
        return False
    return bool(twirling.enable_measure) or is_fake_ibm(sampler_backend(sampler))


def twirled_shots(sampler: Sampler | None, shots: int) -> int:
    """The shots that IBM's sampler will really take."""
    twirling = getattr(getattr(sampler, "options", None), "twirling", None)
    if twirling is None or not (twirling.enable_gates or twirling.enable_measure):
        return shots
    draws, each = twirling.num_randomizations, twirling.shots_per_randomization
    if not isinstance(each, int):
        each = ceil(shots / draws) if isinstance(draws, int) else max(64, ceil(shots / 32))
    return int(each * (draws if isinstance(draws, int) else ceil(shots / each)))


def _require_classified(sampler: Sampler) -> None:
    options = getattr(sampler, "options", None)
    kind = getattr(getattr(options, "execution", None), "meas_type", None)
    level = (getattr(options, "run_options", None) or {}).get("meas_level", 2)
    if (isinstance(kind, str) and kind != "classified") or level != 2:
        raise ValueError(
            "This sampler returns unclassified measurements, which are no bits, so nothing was "
            'sent. Set its meas_type to "classified", or its meas_level to 2.'
        )
