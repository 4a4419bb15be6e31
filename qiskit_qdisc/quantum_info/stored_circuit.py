"""A measurement that was found as a circuit, and the effects that such a circuit has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping

from .._support import ComplexArray
from .linalg import from_factors

# Each further qubit takes four times the gates.
MAX_CIRCUIT_QUBITS = 7


class StoredCircuit(NamedTuple):
    """The circuit that a measurement was found as, in values that cannot change."""

    steps: tuple[tuple[str, tuple[int, ...], tuple[float, ...]], ...]
    """Each gate's name, qubits and angles."""
    outcomes: tuple[int, ...]
    """The effect that each bit string means."""
    qubits: tuple[int, ...] = ()
    """The physical qubits that it was chosen for, if any."""

    def gates(self) -> QuantumCircuit:
        """A new circuit of the steps. Raises a ``ValueError`` unless all are standard gates."""
        circuit = QuantumCircuit(qubits_for(len(self.outcomes)))
        standard = get_standard_gate_name_mapping()
        for name, qubits, angles in self.steps:
            gate = standard.get(name)
            if not isinstance(gate, Gate):
                raise ValueError(f"its circuit holds {name!r:.40}, which is no standard gate")
            distinct = set(qubits).intersection(range(circuit.num_qubits))
            if not len(qubits) == len(distinct) == gate.num_qubits:
                raise ValueError(f"its circuit has the gate {name} on the qubits {qubits}")
            if len(angles) != len(gate.params):
                raise ValueError(f"its circuit has the gate {name} with the angles {angles}")
            circuit.append(gate.base_class(*angles), qubits)
        return circuit


def qubits_for(dim: int) -> int:
    """The fewest qubits that hold ``dim`` levels."""
    return (dim - 1).bit_length()


def effects_of(isometry: ComplexArray, outcomes: Sequence[int], size: int) -> ComplexArray:
    """The effects of measuring after ``isometry``, when row i means effect ``outcomes[i]``."""
    effects = np.zeros((size, isometry.shape[1], isometry.shape[1]), dtype=complex)
    np.add.at(effects, list(outcomes), from_factors(isometry.conj()[:, :, None]))
    return effects
