"""A circuit for any dilation, through Qiskit's synthesis of unitaries and isometries.

For the latter see R. Iten et al., "Quantum circuits for isometries", Phys. Rev. A 93, 032318
(2016). On n qubits the circuit has O(4ⁿ) gates.

The order of the rows, their phases and the completion to a unitary are all free. Several choices
are synthesised, and the shortest circuit that is also accurate wins. Accuracy cannot be assumed,
because Qiskit rounds matrices that are close to a special form. If no circuit is accurate, the
matrix is moved away from such forms by random gates, and synthesised again.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np
from qiskit import QiskitError, QuantumCircuit, transpile
from qiskit.circuit.library import Isometry, UnitaryGate
from qiskit.quantum_info import Operator, Pauli

from .._support import Array, ComplexArray, keeping_interrupts
from ..quantum_info import MAX_CIRCUIT_QUBITS, dagger, qubits_for
from .dilation import TOLERANCE, Dilation, as_unitary
from .instructions import as_rotations
from .measurement_circuit import MeasurementCircuit

# How many random one-qubit prefixes are tried, and then how many entangling ones.
_RETRIES = 3


def synthesize(dilation: Dilation) -> MeasurementCircuit:
    """A circuit on the fewest qubits, with gates between any of them."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    width = qubits_for(len(dilation.rows))
    size = 2**width
    rows, outcome_map = dilation.padded(width)
    # Rows that are close to the computational basis stay in place, where they cost nothing. The
    # rounding keeps round-off from breaking ties.
    closeness = np.pad(abs(rows) ** 2, ((0, 0), (0, size - dilation.dim)))
    _, order = linear_sum_assignment(closeness.T.round(9), maximize=True)
    no_gates = MeasurementCircuit(QuantumCircuit(width), tuple(outcome_map[i] for i in order))
    if dilation.is_implemented_by(no_gates.isometry(dilation.dim), no_gates.outcomes):
        return no_gates

    # On two qubits it is cheap to try every order, up to X gates.
    orders = [order[[0, *rest]] for rest in permutations((1, 2, 3))] if width == 2 else [order]
    for prefix, phases in _random_conjugations(qubits_for(dilation.dim), size):
        candidates = [
            MeasurementCircuit(gates, tuple(outcome_map[i] for i in order))
            for order in orders
            for gates in _candidates(phases * rows[order], prefix)
        ]
        for circuit in sorted(candidates, key=lambda c: (c.cost, len(c.gates))):
            if dilation.is_implemented_by(circuit.isometry(dilation.dim), circuit.outcomes):
                return circuit._replace(gates=as_rotations(circuit.gates))
    raise RuntimeError(
        "Qiskit's synthesis gave no circuit that implements this POVM to 1e-9. Please report it."
    )


def undo_isometry(isometry: ComplexArray) -> QuantumCircuit | None:
    """Gates that take each column to the basis state of its number, or None if they are inexact."""
    size, count = isometry.shape
    for prefix, _ in _random_conjugations(qubits_for(size), size):
        rotated = Operator(prefix).data @ isometry
        with suppress(QiskitError, ValueError):
            gate = Isometry(as_unitary(rotated)[:, : 2 ** qubits_for(count)], 0, 0)
            circuit = _transpiled(QuantumCircuit(gate.num_qubits).compose(gate), level=1)
            if abs(Operator(circuit).data[:, :count] - rotated).max() <= TOLERANCE / 10:
                return as_rotations(prefix.compose(circuit.inverse()))
    return None


def unitary_circuit(unitary: ComplexArray) -> QuantumCircuit:
    """Standard gates that make up a unitary, up to a phase."""
    width = qubits_for(len(unitary))
    if width > MAX_CIRCUIT_QUBITS:
        raise ValueError(
            f"This needs a circuit for a unitary on {width} qubits; the limit is "
            f"{MAX_CIRCUIT_QUBITS}, since each further qubit takes four times the gates."
        )
    for prefix, _ in _random_conjugations(width, len(unitary)):
        rest = UnitaryGate(unitary @ dagger(Operator(prefix).data), check_input=False)
        with suppress(QiskitError, ValueError):
            circuit = _transpiled(prefix.compose(rest), level=1)
            built = Operator(circuit).data
            phase = np.vdot(unitary, built) / len(unitary)
            if abs(built - phase * unitary).max() <= TOLERANCE:
                return circuit
    raise RuntimeError(
        "Qiskit's synthesis gave no circuit that is right to 1e-9. Please report it."
    )


def _random_conjugations(signals: int, size: int) -> Iterator[tuple[QuantumCircuit, Array]]:
    """Gates to run first, and row phases, that move a matrix ever further from special forms.

    Only the last resort, an entangling prefix, costs two-qubit gates.
    """
    yield QuantumCircuit(signals), np.ones((size, 1))
    rng = np.random.default_rng(0)
    for attempt in range(2 * _RETRIES):
        prefix = QuantumCircuit(signals)
        for layer in range(1 + max(0, attempt - _RETRIES + 1)):
            for qubit in range(signals - 1 if layer else 0):
                prefix.cx(qubit, qubit + 1)
            for qubit in range(signals):
                prefix.u(*rng.uniform(0.5, 2.5, 3), qubit)
        yield prefix, np.exp(2j * np.pi * rng.random((size, 1)))


def _transpiled(circuit: QuantumCircuit, level: int) -> QuantumCircuit:
    with keeping_interrupts():
        return transpile(
            circuit,
            basis_gates=["u", "cx"],
            optimization_level=level,
            qubits_initially_zero=False,
            seed_transpiler=0,
        )


def _candidates(isometry: ComplexArray, prefix: QuantumCircuit) -> Iterator[QuantumCircuit]:
    """Circuits for ``isometry`` that begin with ``prefix``, by each method and level; unchecked."""
    size, dim = isometry.shape
    undo_prefix = np.kron(np.eye(size >> prefix.num_qubits), dagger(Operator(prefix).data))
    unitary = as_unitary(isometry) @ undo_prefix
    operations = [
        UnitaryGate(unitary),
        Isometry(unitary[:, : 2 ** qubits_for(dim)], 0, 0),
    ]
    if size == 4:
        operations.append(UnitaryGate(_two_cnot_phases(unitary)[:, None] * unitary))
    for operation in operations:
        circuit = QuantumCircuit(qubits_for(size)).compose(prefix).compose(operation)
        # Qiskit rejects some of the intermediate matrices that it has computed itself.
        with suppress(QiskitError, ValueError):
            for level in (1, 3):
                circuit = _transpiled(circuit, level)
                yield circuit


def _two_cnot_phases(unitary: ComplexArray) -> ComplexArray:
    """Row phases exp(iθ·ZZ) after which two CNOTs suffice.

    That is so when Tr(U·YY·Uᵀ·YY) is real for det U = 1, and the phases mix it with Tr(ZZ·…).
    """
    yy = Pauli("YY").to_matrix()
    zz = np.array([1, -1, -1, 1])
    diagonal = np.diag(unitary @ yy @ unitary.T @ yy) / np.sqrt(complex(np.linalg.det(unitary)))
    return np.asarray(np.exp(0.5j * np.arctan2(-diagonal.sum().imag, (zz @ diagonal).real) * zz))
