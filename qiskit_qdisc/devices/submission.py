"""Check a job before it is sent, send it, and wait for it without losing its id."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from math import ceil
from typing import cast

import numpy as np
from qiskit.primitives import BackendSamplerV2, PrimitiveResult, StatevectorSampler
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit_aer.primitives import SamplerV2 as AerSampler

from .._support import import_extra, warn
from ..circuits import qubit_indices
from .device import Device, has_layout, is_ibm
from .protocols import Job, Sampler

MAX_EXECUTIONS = 10_000_000
MAX_POLL_SECONDS = 5.0
MAX_STATEVECTOR_QUBITS = 27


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
    options = {}
    if seed is not None and hasattr(device.backend.options, "seed_simulator"):
        options["seed_simulator"] = int(np.random.default_rng(seed).integers(2**31))
    return cast(Sampler, BackendSamplerV2(backend=device.backend, options=options))


def read_sampler(sampler: Sampler) -> Sampler:
    """The user's sampler, as given unless it would repeat its random numbers for every state."""
    if isinstance(sampler, BackendV2 | type) or not hasattr(sampler, "run"):
        raise TypeError(
            f"sampler must be a V2 sampler, not {sampler!r:.60}. "
            "A backend goes to Experiment(..., backend=backend)."
        )
    seed = getattr(sampler, "seed", None)
    if isinstance(seed, int | np.integer) and sampler.__class__ in (StatevectorSampler,):
        return cast(Sampler, StatevectorSampler(seed=np.random.default_rng(seed)))
    return sampler


def sampler_backend(sampler: Sampler | None) -> BackendV2 | None:
    """The backend behind a sampler, if it tells."""
    backend = getattr(sampler, "backend", None)
    backend = backend() if callable(backend) else backend
    return backend if isinstance(backend, BackendV2) else None


def check_job(pubs: Sequence[SamplerPub], device: Device, sampler: Sampler | None) -> None:
    """Refuse what the device would refuse, or run wrongly, after hours in its queue."""
    width = pubs[0].circuit.num_qubits
    if isinstance(sampler, StatevectorSampler) and width > MAX_STATEVECTOR_QUBITS:
        raise ValueError(
            f"A StatevectorSampler would simulate all {width} qubits of these circuits. "
            "Leave the sampler out, and only those in use are simulated, one copy at a time."
        )
    destination = sampler_backend(sampler) or device.backend
    if destination is not None:
        _check_instructions(pubs, destination)
    real = is_ibm(destination, "qiskit_ibm_runtime", "IBMBackend")
    if (
        destination is not None
        and (real or device.has_layout)
        and device.name not in destination.name
    ):
        message = (
            f"The experiment was built for {device.name}, but the sampler runs on "
            f"{destination.name}. Build it with backend=sampler.backend()."
        )
        if real:
            raise ValueError(message)
        warn(message)
    if real or device.has_ibm_limits:
        circuits = sum(pub.size for pub in pubs)
        check_executions(circuits, pubs[0].shots, _twirled_shots(sampler, pubs[0].shots))


def check_executions(circuits: int, shots: int, rounded: int) -> None:
    """Refuse a job above IBM's limit; ``rounded`` is what twirling makes of ``shots``."""
    if circuits * rounded > MAX_EXECUTIONS:
        fitting = MAX_EXECUTIONS // circuits
        twirled = "" if rounded == shots else " (as rounded by the sampler's twirling options)"
        raise ValueError(
            f"{circuits} circuits of {rounded:,} shots{twirled} are {circuits * rounded:,} "
            f"executions, above IBM's limit of {MAX_EXECUTIONS:,} a job. Keep the shots to "
            f"{fitting:,} or fewer, and raise parallel for more samples."
        )


def is_local(sampler: Sampler | None) -> bool:
    """Whether the jobs of a sampler (None for our own simulation) end with this process."""
    return sampler is None or type(sampler) in (StatevectorSampler, AerSampler)


def wait(job: Job) -> PrimitiveResult:
    """The job's result. However the wait ends, the user is left with the job's id."""
    job_id = job.job_id()
    recovery = f'analyze(service.job("{job_id}").result())'
    _say(f"Waiting for job {job_id}. To fetch it later from IBM: {recovery}")
    try:
        shown, pause = None, 0.01
        while True:
            status = job.status()
            status = str(getattr(status, "name", status))
            if status != shown:
                _say(f"Job {job_id}: {status}")
            if status in ("DONE", "ERROR", "CANCELLED"):
                return job.result()
            time.sleep(pause)
            shown, pause = status, min(1.5 * pause, MAX_POLL_SECONDS)
    except KeyboardInterrupt:
        message = (
            f"Stopped waiting for job {job_id}, which is not cancelled. Fetch it with {recovery}"
        )
        _say(message)
        raise KeyboardInterrupt(message) from None
    except Exception as error:
        raise RuntimeError(
            f"Job {job_id} gave no result: {error}. If the job itself did not fail, "
            f"fetch it with {recovery}"
        ) from error


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _check_instructions(pubs: Sequence[SamplerPub], backend: BackendV2) -> None:
    target = backend.target
    placed = has_layout(target)
    for pub in pubs:
        for step in pub.circuit.data:
            qubits = qubit_indices(pub.circuit, step)
            if step.name != "barrier" and not target.instruction_supported(
                step.name, qubits if placed else None
            ):
                raise ValueError(
                    f"{backend.name} does not support {step.name} on qubits {qubits}, so nothing "
                    "was sent. Build the experiment for it: Experiment(povm, backend=backend)."
                )


def _twirled_shots(sampler: Sampler | None, shots: int) -> int:
    """The shots that IBM's sampler will really take."""
    twirling = getattr(getattr(sampler, "options", None), "twirling", None)
    if twirling is None or not (twirling.enable_gates or twirling.enable_measure):
        return shots
    draws, each = twirling.num_randomizations, twirling.shots_per_randomization
    if not isinstance(each, int):
        each = ceil(shots / draws) if isinstance(draws, int) else max(64, ceil(shots / 32))
    return int(each * (draws if isinstance(draws, int) else ceil(shots / each)))
