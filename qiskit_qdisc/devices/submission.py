"""Refuse a job before it is sent, if the device would reject it or run it wrongly.

The device itself would say so only after hours in its queue, if at all.
"""

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from .._support import warn
from ..circuits import qubit_indices
from .backend_kinds import is_real_ibm
from .device import Device
from .gate_set import has_layout
from .jobs import Sampler
from .providers import provider_of
from .samplers import is_server_side, sampler_backend, twirled_shots, twirling_of

# IBM's limits on one job. Executions are circuits times shots.
MAX_EXECUTIONS = 10_000_000
MAX_REQUEST_BYTES = 300 * 10**6
# What the parts of a job add to the request, as measured on the client's own encoding. Twirling
# sends a description of the random gates around each layer.
_BYTES_PER_CHARACTER, _BYTES_PER_ANGLE, _BYTES_PER_GATE = 1.15, 11, 40
_BYTES_PER_TWIRLED_LAYER, _BYTES_PER_TWIRLED_GATE = 5200, 200
# A state vector of this many qubits takes 2 GiB.
MAX_STATEVECTOR_QUBITS = 27


def check_job(pubs: Sequence[SamplerPub], device: Device, sampler: Sampler | None) -> None:
    """Check pubs that were built for ``device`` against the backend that ``sampler`` runs on."""
    width = pubs[0].circuit.num_qubits
    if isinstance(sampler, StatevectorSampler) and width > MAX_STATEVECTOR_QUBITS:
        raise ValueError(
            f"A StatevectorSampler would simulate all {width} qubits of these circuits. "
            "Leave the sampler out, and only those in use are simulated, one copy at a time."
        )
    destination = sampler_backend(sampler) or device.backend
    if destination is not None:  # an unpickled device has lost its backend
        check_fits(width, destination)
        _check_instructions(pubs, destination)
        # Aer's simulator of a device has a name such as "aer_simulator_from(fake_fez)".
        if device.name not in destination.name:
            mismatch = (
                f"The experiment was built for {device.name}, but the sampler runs on "
                f"{destination.name}. Build it with that backend, as in backend=sampler.backend()."
            )
            if is_real_ibm(destination):
                raise ValueError(mismatch)
            if device.has_layout:
                warn(mismatch)
    if is_real_ibm(destination) or device.has_ibm_limits:
        size = request_bytes(pubs, sampler)
        if size > MAX_REQUEST_BYTES:
            raise ValueError(
                f"This job would be a request of about {size / 1e6:.0f} MB, above IBM's limit of "
                f"{MAX_REQUEST_BYTES // 10**6} MB. Send fewer points or states in each job."
            )
        circuits = sum(pub.size for pub in pubs)
        check_executions(circuits, pubs[0].shots, twirled_shots(sampler, pubs[0].shots))


def request_bytes(pubs: Sequence[SamplerPub], sampler: Sampler | None) -> float:
    """An estimate of the size of IBM's request, which errs on the large side."""
    twirls_gates, twirls_measurements = twirling_of(sampler)
    # The older sampler sends the metadata twice, but leaves the twirling to the server.
    on_server = is_server_side(sampler)
    size = 0.0
    for pub in pubs:
        characters = sum(map(len, pub.circuit.metadata.values()))
        size += _BYTES_PER_CHARACTER * characters * (2 if on_server else 1)
        size += _BYTES_PER_ANGLE * pub.parameter_values.as_array().size
        size += _BYTES_PER_GATE * len(pub.circuit.data)
        if (twirls_gates or twirls_measurements) and not on_server:
            layers = 1
            if twirls_gates:
                layers += pub.circuit.depth(lambda step: step.operation.num_qubits == 2)
            size += _BYTES_PER_TWIRLED_LAYER * layers
            size += _BYTES_PER_TWIRLED_GATE * len(pub.circuit.data)
    return size


def check_fits(width: int, backend: BackendV2) -> None:
    """Refuse circuits that have more qubits than the backend."""
    if width > (backend.target.num_qubits or width):
        raise ValueError(
            f"These circuits need {width} qubits, but {backend.name} has "
            f"{backend.target.num_qubits}. Use fewer parallel copies, lower numbers in qubits=, "
            "or a larger backend."
        )


def check_still_working(circuits: Sequence[QuantumCircuit], fresh: Device) -> None:
    """Refuse circuits that use a qubit or an edge that is dead in the calibration ``fresh``."""
    used = {qubit_indices(c, step) for c in circuits for step in c.data if step.name != "barrier"}
    dead = [f"Qubit {q[0]}" for q in sorted(used) if len(q) == 1 and q[0] not in fresh.qubit_errors]
    dead += [
        f"The edge {pair}"
        for pair in sorted(used)
        if len(pair) > 1 and frozenset(pair) not in fresh.edge_errors
    ]
    if dead:
        raise ValueError(
            f"{dead[0]} of {fresh.name} is dead by its latest calibration, so nothing was sent. "
            "Build the experiment again."
        )


def check_executions(circuits: int, shots: int, rounded: int) -> None:
    """Refuse a job above IBM's limit; ``rounded`` is what twirling makes of ``shots``."""
    if circuits * rounded > MAX_EXECUTIONS:
        twirled = "" if rounded == shots else " (as rounded by the sampler's twirling options)"
        after = " after that rounding" if twirled else ""
        raise ValueError(
            f"{circuits} circuits of {rounded:,} shots{twirled} are {circuits * rounded:,} "
            f"executions, above IBM's limit of {MAX_EXECUTIONS:,} a job. Keep the shots to "
            f"{MAX_EXECUTIONS // circuits:,} or fewer{after}, and raise parallel for more samples."
        )


def _check_instructions(pubs: Sequence[SamplerPub], backend: BackendV2) -> None:
    target = provider_of(backend).target
    qubits_matter = has_layout(target)
    for pub in pubs:
        for step in (step for step in pub.circuit.data if step.name != "barrier"):
            qubits = qubit_indices(pub.circuit, step)
            supported = target.instruction_supported(step.name, qubits if qubits_matter else None)
            if not supported or _has_wrong_angle(step, target):
                raise ValueError(
                    f"{backend.name} does not support {step.name} on qubits {qubits}, so nothing "
                    "was sent. Build the experiment for it: Experiment(povm, backend=backend)."
                )


def _has_wrong_angle(step: CircuitInstruction, target: Target) -> bool:
    """Whether the target fixes an angle at another value. ``Provider.prepared`` sees to ranges."""
    if not step.params or step.is_parameterized():
        return False
    allowed = target.operation_from_name(step.name).params
    return isinstance(allowed, list) and any(
        isinstance(fixed, float) and not np.isclose(fixed, angle)
        for fixed, angle in zip(allowed, step.params, strict=False)
    )
