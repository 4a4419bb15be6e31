"""Any other dilation, through Qiskit's synthesis.

The order of the rows, their phases and the completion to a unitary are all free. Several choices
are synthesised, and the cheapest circuit that is also accurate wins: Qiskit rounds matrices that
are close to a special form, so accuracy cannot be assumed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.library import Isometry, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Pauli
from scipy.optimize import linear_sum_assignment

from .._support import Array, ComplexArray, keeping_interrupts
from ..quantum_info import dagger, qubits_for
from .dilation import TOLERANCE, Dilation, as_unitary, padded_rows
from .instructions import as_rotations
from .measurement_circuit import MeasurementCircuit

RETRIES = 3


def synthesize(dilation: Dilation) -> MeasurementCircuit:
    """Gates on the fewest qubits, and the effect that each bit string means."""
    rows, outcome_map = dilation
    size = 2 ** qubits_for(len(rows))
    padded = padded_rows(rows, qubits_for(size))
    # Bit strings that only noise can produce go to the last effect: the inconclusive one, if any.
    meanings = np.array(outcome_map + outcome_map[-1:] * (size - len(rows)))
    # Rows that are close to the computational basis stay in place, where they cost nothing.
    closeness = np.pad(abs(padded) ** 2, ((0, 0), (0, size - dilation.dim)))
    order = linear_sum_assignment(closeness.T.round(9), maximize=True)[1]
    orders = [order[[0, *rest]] for rest in permutations((1, 2, 3))] if size == 4 else [order]

    if dilation.is_implemented_by(
        np.eye(size, dilation.dim, dtype=complex), meanings[order].tolist()
    ):
        return MeasurementCircuit(QuantumCircuit(qubits_for(size)), tuple(meanings[order].tolist()))
    for prefix, phases in _random_conjugations(qubits_for(dilation.dim), size):
        attempts = [
            (circuit, tuple(meanings[order].tolist()))
            for order in orders
            for circuit in _circuits(phases * padded[order], prefix)
        ]
        for circuit, outcomes in sorted(attempts, key=lambda attempt: _cost(attempt[0])):
            if dilation.is_implemented_by(Operator(circuit).data[:, : dilation.dim], outcomes):
                return MeasurementCircuit(as_rotations(circuit), outcomes)
    raise RuntimeError(
        "Qiskit's synthesis gave no circuit that implements this POVM to 1e-9. Please report it."
    )


def undo_isometry(isometry: ComplexArray) -> QuantumCircuit | None:
    """Gates that take each column to the basis state of its number, or None if they are inexact."""
    (size, count), width = isometry.shape, qubits_for(len(isometry))
    for prefix, _ in _random_conjugations(width, size):
        turned, circuit = Operator(prefix).data @ isometry, QuantumCircuit(width)
        with suppress(QiskitError, ValueError):
            circuit.append(
                Isometry(as_unitary(turned)[:, : 2 ** qubits_for(count)], 0, 0), circuit.qubits
            )
            circuit = _compiled(circuit, 1)
            if abs(Operator(circuit).data[:, :count] - turned).max() <= TOLERANCE / 10:
                return as_rotations(prefix.compose(circuit.inverse()))
    return None


def _random_conjugations(signals: int, size: int) -> Iterator[tuple[QuantumCircuit, Array]]:
    """Gates to run first, and row phases, that move a matrix ever further from special forms.

    Only the last resort, an entangling prefix, costs two-qubit gates.
    """
    yield QuantumCircuit(signals), np.ones((size, 1))
    rng = np.random.default_rng(0)
    for attempt in range(2 * RETRIES):
        prefix = QuantumCircuit(signals)
        for layer in range(1 + max(0, attempt - RETRIES + 1)):
            for qubit in range(signals - 1 if layer else 0):
                prefix.cx(qubit, qubit + 1)
            for qubit in range(signals):
                prefix.u(*rng.uniform(0.5, 2.5, 3), qubit)
        yield prefix, np.exp(2j * np.pi * rng.random((size, 1)))


def _compiled(circuit: QuantumCircuit, level: int) -> QuantumCircuit:
    with keeping_interrupts():
        return transpile(
            circuit,
            basis_gates=["u", "cx"],
            optimization_level=level,
            qubits_initially_zero=False,
            seed_transpiler=0,
        )


def _cost(circuit: QuantumCircuit) -> tuple[int, int]:
    return circuit.num_nonlocal_gates(), len(circuit)


def _circuits(isometry: ComplexArray, prefix: QuantumCircuit) -> Iterator[QuantumCircuit]:
    size, dim = isometry.shape
    unitary = as_unitary(isometry)
    unitary = unitary @ np.kron(np.eye(size >> prefix.num_qubits), dagger(Operator(prefix).data))
    operations: list[Instruction] = [
        UnitaryGate(unitary),
        Isometry(unitary[:, : 2 ** qubits_for(dim)], 0, 0),
    ]
    if size == 4:
        operations.append(UnitaryGate(_two_cnot_phases(unitary)[:, None] * unitary))
    for operation in operations:
        circuit = QuantumCircuit(qubits_for(size)).compose(prefix)
        circuit.append(operation, circuit.qubits)
        for level in (1, 3):
            try:
                circuit = _compiled(circuit, level)
            except (QiskitError, ValueError):  # it rejects some of its own intermediate matrices
                break
            yield circuit


def _two_cnot_phases(unitary: ComplexArray) -> ComplexArray:
    """Row phases exp(iθ·ZZ) after which two CNOTs suffice.

    That is so when Tr(U·YY·Uᵀ·YY) is real for det U = 1, and the phases mix it with Tr(ZZ·…).
    """
    yy, zz = Pauli("YY").to_matrix(), np.array([1, -1, -1, 1])
    diagonal = np.diag(unitary @ yy @ unitary.T @ yy) / np.sqrt(complex(np.linalg.det(unitary)))
    phases: ComplexArray = np.exp(
        0.5j * np.arctan2(-diagonal.sum().imag, (zz @ diagonal).real) * zz
    )
    return phases
