"""The pubs of an experiment, and the way back from a sampler's result to counts.

The first pub holds every preparation as a parameter set. On a noisy backend two more measure all
qubits in 0 and in 1. Each carries one JSON string, the only metadata that IBM's encoding keeps
unchanged: its role, a digest of the design, and in the first the design itself.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._arrays import Array
from ..circuits.decoding import histogram
from ..circuits.instructions import measured_qubits
from ..circuits.naimark import REGISTER
from .design import DAMAGE, FORMAT_VERSION, Design, check_version, explain
from .device import Device, shape_target
from .placement import Copy

METADATA_KEY = "qiskit_qdisc"
SIGNALS, ZEROS, ONES = ROLES = ("signals", "readout_zeros", "readout_ones")


def wide_circuits(
    copies: Sequence[Copy], device: Device, *, calibrate: bool
) -> list[QuantumCircuit]:
    """The circuits on the device's own qubits, in the order of ``ROLES``."""
    parts = [[copy.circuit for copy in copies]]
    if calibrate:
        parts += [[_calibration(copy, device, bit) for copy in copies] for bit in (0, 1)]
    used = max(max(copy.qubits) for copy in copies) + 1
    circuits = []
    for role, blocks in zip(ROLES, parts, strict=False):
        circuit = QuantumCircuit(device.target.num_qubits if device.has_layout else used, name=role)
        for name, copy, block in zip(_registers(len(copies)), copies, blocks, strict=True):
            register = ClassicalRegister(len(copy.qubits), name)
            circuit.add_register(register)
            circuit.compose(block, copy.qubits, register, inplace=True)
        circuit.global_phase = 0
        circuits.append(circuit)
    return circuits


def make_pubs(
    circuits: Sequence[QuantumCircuit], angles: Array, shots: int, design: dict[str, Any]
) -> list[SamplerPub]:
    """Fresh pubs that carry ``design``."""
    digest = hashlib.sha256(json.dumps(design).encode()).hexdigest()[:16]
    pubs = []
    for role, circuit in zip(ROLES, circuits, strict=False):
        tag = {"version": FORMAT_VERSION, "role": role, "digest": digest}
        tagged = circuit.copy()
        tagged.metadata = {
            METADATA_KEY: json.dumps({**tag, "design": design} if role == SIGNALS else tag)
        }
        pubs.append(SamplerPub.coerce((tagged, angles.copy() if role == SIGNALS else None, shots)))
    return pubs


def read_result(result: Any) -> tuple[Design, Array, Array | None]:
    """The design, the counts and the calibration counts in a sampler's result."""
    listed = isinstance(result, PrimitiveResult | list | tuple)
    if not listed or not all(isinstance(item, PubResult) for item in result):
        raise TypeError(
            f"analyze takes the whole result of a V2 sampler, not {type(result).__name__}. "
            "Pass job.result()."
        )
    tags = [_read_tag(item, index) for index, item in enumerate(result)]
    by_role = {tag["role"]: item for tag, item in zip(tags, result, strict=True)}
    if len({tag["digest"] for tag in tags}) > 1 or len(by_role) < len(tags):
        raise ValueError(
            "This result mixes or repeats the pubs of experiments. "
            "Analyse each experiment's own, as in analyze(list(result)[:n])."
        )
    _require_roles(by_role, [SIGNALS])
    try:
        design = Design(next(tag for tag in tags if tag["role"] == SIGNALS)["design"])
    except DAMAGE as damage:
        raise ValueError(f"The description in this result is damaged: {explain(damage)}.") from None
    counts = _read_counts(by_role[SIGNALS], SIGNALS, design, design.shape[1:2])
    if not design.calibrated:
        return design, counts, None
    _require_roles(by_role, ROLES)
    calibration = [_read_counts(by_role[role], role, design, ()) for role in (ZEROS, ONES)]
    return design, counts, np.stack(calibration, axis=1)


def _registers(copies: int) -> list[str]:
    return [REGISTER] if copies == 1 else [f"{REGISTER}{index}" for index in range(copies)]


def _calibration(copy: Copy, device: Device, bit: int) -> QuantumCircuit:
    width = len(copy.qubits)
    circuit = QuantumCircuit(width, width)
    if bit:
        circuit.x(range(width))
        shape = device.shape(copy.qubits)
        if any(("x", (qubit,)) not in shape for qubit in range(width)):
            circuit = transpile(circuit, target=shape_target(shape, width), optimization_level=1)
    circuit.barrier()
    circuit.measure(measured_qubits(copy.circuit), range(width))
    return circuit


def _read_tag(item: PubResult, index: int) -> dict[str, Any]:
    try:
        tag: dict[str, Any] = json.loads(item.metadata["circuit_metadata"][METADATA_KEY])
        version, _, _ = tag["version"], tag["role"], tag["digest"]
    except DAMAGE:
        raise ValueError(
            f"Pub {index} of this result does not come from a qiskit_qdisc Experiment: its "
            "circuit metadata is missing or unreadable. Check the job id, and run "
            "experiment.pubs unchanged."
        ) from None
    check_version(version, "This result")
    return tag


def _require_roles(by_role: dict[str, Any], roles: Sequence[str]) -> None:
    missing = [role for role in roles if role not in by_role]
    if missing:
        raise ValueError(
            f"This result is incomplete: it lacks the pub {' and '.join(map(repr, missing))}. "
            "Run all of experiment.pubs in one job, and pass that job's whole result."
        )


def _read_counts(item: PubResult, role: str, design: Design, shape: tuple[int, ...]) -> Array:
    counts = []
    for name in _registers(len(design.qubits)):
        bits = getattr(item.data, name, None)
        sound = isinstance(bits, BitArray) and (bits.shape, bits.num_bits) == (shape, design.width)
        if not sound or not bits.num_shots:  # type: ignore[union-attr]
            raise ValueError(
                f"This result is incomplete: pub {role!r} should hold {design.width}-bit shots of "
                f"shape {shape} in register {name!r}, but has {bits!r:.80}. Run experiment.pubs "
                "unchanged, with classified measurements."
            )
        counts.append(histogram(bits))
    return np.array(counts)
