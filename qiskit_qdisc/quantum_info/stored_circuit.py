"""A measurement that was found as a circuit, and the effects that such a circuit has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from .._support import ComplexArray, integers, require
from .effect_stores import BlockEffects, Blocks
from .linalg import from_factors

# Each further qubit takes four times the gates.
MAX_CIRCUIT_QUBITS = 7
# An effect with no entry above this is zero: it is the square of the amplitudes, about 1e-10, that
# a fitted circuit leaves on bit strings which it was not meant to reach.
ZERO_EFFECT = 1e-20


@dataclass(frozen=True)
class StoredCircuit:
    """The circuit that a measurement was found as, in values that cannot change.

    Attributes:
        steps: Each gate's name, qubits and angles.
        outcomes: The effect that each bit string means.
        qubits: The physical qubits that it was chosen for, if any.
    """

    steps: tuple[tuple[str, tuple[int, ...], tuple[float, ...]], ...]
    outcomes: tuple[int, ...]
    qubits: tuple[int, ...] = ()

    def gates(self) -> QuantumCircuit:
        """A new circuit of the steps. Raises a ``ValueError`` unless all are standard gates."""
        circuit = QuantumCircuit(qubits_for(len(self.outcomes)))
        standard = get_standard_gate_name_mapping()
        for name, qubits, angles in self.steps:
            gate = standard.get(name)
            if not isinstance(gate, Gate):
                raise ValueError(f"its circuit holds {name!r:.40}, which is no standard gate")
            distinct = set(qubits).intersection(range(circuit.num_qubits))
            require(
                len(qubits) == len(distinct) == gate.num_qubits and len(angles) == len(gate.params),
                f"its circuit has the gate {name} on the qubits {qubits} with the angles {angles}",
            )
            circuit.append(gate.base_class(*angles), qubits)
        return circuit

    def effects(self, count: int, dim: int) -> BlockEffects:
        """The ``count`` effects that the circuit performs on a system of dimension ``dim``."""
        width = qubits_for(len(self.outcomes))
        require(
            dim <= len(self.outcomes) == 2**width <= 2**MAX_CIRCUIT_QUBITS,
            "its circuit has the wrong number of bit strings",
        )
        outcomes = integers(self.outcomes, "the outcomes of its circuit", limit=count)
        answers, slots = np.unique(outcomes, return_inverse=True)
        matrices = effects_of(Operator(self.gates()).data[:, :dim], slots.tolist(), len(answers))
        is_given = abs(matrices).max(axis=(1, 2)) > ZERO_EFFECT
        return BlockEffects(
            Blocks(tuple(answers[is_given].tolist()), matrices[is_given]), count, dim
        )


def qubits_for(dim: int) -> int:
    """The fewest qubits that hold ``dim`` levels."""
    return (dim - 1).bit_length()


def effects_of(isometry: ComplexArray, outcomes: Sequence[int], size: int) -> ComplexArray:
    """The effects of measuring after ``isometry``, when row i means effect ``outcomes[i]``."""
    effects = np.zeros((size, isometry.shape[1], isometry.shape[1]), dtype=complex)
    np.add.at(effects, list(outcomes), from_factors(isometry.conj()[:, :, None]))
    return effects
