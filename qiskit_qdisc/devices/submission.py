"""Check a job before it is sent."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2

from .._support import warn
from ..circuits import qubit_indices
from .device import Device, has_layout
from .interfaces import Sampler
from .providers import is_real_ibm
from .samplers import sampler_backend, twirled_shots

MAX_EXECUTIONS = 10_000_000
MAX_REQUEST_BYTES = 300 * 10**6
MAX_STATEVECTOR_QUBITS = 27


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
        check_fits(width, destination)
        _check_instructions(pubs, destination)
    real = is_real_ibm(destination)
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
        _check_request_size(pubs)
        circuits = sum(pub.size for pub in pubs)
        check_executions(circuits, pubs[0].shots, twirled_shots(sampler, pubs[0].shots))


def check_fits(width: int, backend: BackendV2) -> None:
    """Refuse circuits that have more qubits than the backend."""
    if width > (backend.target.num_qubits or width):
        raise ValueError(
            f"These circuits need {width} qubits, but {backend.name} has "
            f"{backend.target.num_qubits}. Use fewer parallel copies, lower qubits, "
            "or a larger backend."
        )


def check_still_working(circuits: Sequence[QuantumCircuit], fresh: Device) -> None:
    """Refuse circuits whose qubits or edges have died since they were placed."""
    used = {qubit_indices(c, step) for c in circuits for step in c.data if step.name != "barrier"}
    for qubits in sorted(used, key=lambda qubits: (len(qubits), qubits)):
        alone = len(qubits) == 1
        if (
            qubits[0] not in fresh.qubit_errors
            if alone
            else frozenset(qubits) not in fresh.edge_errors
        ):
            raise ValueError(
                f"{f'Qubit {qubits[0]}' if alone else f'The edge {qubits}'} of {fresh.name} is "
                "dead by its latest calibration, so nothing was sent. Build the experiment again."
            )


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


def _check_request_size(pubs: Sequence[SamplerPub]) -> None:
    # The descriptions are most of it, and travel twice: in the circuits and beside them.
    size = 2 * sum(len(text) for pub in pubs for text in pub.circuit.metadata.values())
    if size > MAX_REQUEST_BYTES:
        raise ValueError(
            f"This job would be a request of about {size / 1e6:.0f} MB, above IBM's limit of "
            f"{MAX_REQUEST_BYTES // 10**6} MB. Send fewer points or states in each job."
        )


def _check_instructions(pubs: Sequence[SamplerPub], backend: BackendV2) -> None:
    target = backend.target
    placed = has_layout(target)
    for pub in pubs:
        for step in pub.circuit.data:
            qubits = qubit_indices(pub.circuit, step)
            where = qubits if placed else None
            # Angles that are only bounded, or not yet bound, are fitted when the job is sent.
            fixed_angles = step.name in target and step.params and not step.is_parameterized()
            allowed = target.operation_from_name(step.name).params if fixed_angles else ()
            pairs = zip(allowed if isinstance(allowed, list) else (), step.params, strict=False)
            wrong = any(isinstance(a, float) and not np.isclose(a, b) for a, b in pairs)
            if step.name != "barrier" and (
                wrong or not target.instruction_supported(step.name, where)
            ):
                raise ValueError(
                    f"{backend.name} does not support {step.name} on qubits {qubits}, so nothing "
                    "was sent. Build the experiment for it: Experiment(povm, backend=backend)."
                )
