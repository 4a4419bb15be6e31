"""The pubs of an experiment, as ``results.read_result`` expects them back."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._support import RealArray
from ..circuits import measured_qubits
from ..devices import Copy, Device, shape_target
from ..results import FORMAT_VERSION, METADATA_KEY, ROLES, SIGNALS, register_names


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
        for name, copy, block in zip(register_names(len(copies)), copies, blocks, strict=True):
            register = ClassicalRegister(len(copy.qubits), name)
            circuit.add_register(register)
            circuit.compose(block, copy.qubits, register, inplace=True)
        circuit.global_phase = 0
        circuits.append(circuit)
    return circuits


def make_pubs(
    circuits: Sequence[QuantumCircuit], angles: RealArray, shots: int, design: dict[str, Any]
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
