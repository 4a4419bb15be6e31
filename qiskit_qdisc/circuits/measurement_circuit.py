"""A measurement's gates, with the effect that each bit string means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from .._support import ComplexArray
from ..quantum_info import StoredCircuit
from .coupling import Coupling, Edges, route, used_edges
from .decoding import read_out
from .instructions import split_measurements


class MeasurementCircuit(NamedTuple):
    """A POVM as gates, after which every qubit is measured.

    Attributes:
        gates: The circuit without its measurements. The signal qubits, which hold the state, come
            first. The others are ancillas that start in 0.
        outcomes: The effect that each bit string means, with the string read as an integer.
    """

    gates: QuantumCircuit
    outcomes: tuple[int, ...]

    def stored(self) -> StoredCircuit:
        """The same as immutable values, which a POVM can keep."""
        gates, _ = split_measurements(self.gates)
        steps = tuple((gate.name, qubits, tuple(map(float, gate.params))) for gate, qubits in gates)
        return StoredCircuit(steps, self.outcomes)

    @property
    def width(self) -> int:
        return int(self.gates.num_qubits)

    @property
    def cost(self) -> tuple[int, int]:
        """The numbers of two-qubit gates and of qubits, by which circuits are ranked."""
        return self.gates.num_nonlocal_gates(), self.width

    def fits(self, coupling: Coupling) -> bool:
        """Whether all its two-qubit gates lie on edges."""
        return used_edges(self.gates).keys() <= set(coupling(self.width))

    def isometry(self, dim: int) -> ComplexArray:
        """What the gates make of the first ``dim`` basis states, shape (2^width, dim)."""
        return np.asarray(Operator(self.gates).data[:, :dim])

    def embedded(self, wires: Sequence[int], width: int) -> "MeasurementCircuit":
        """The same on the given ``wires`` of a wider circuit, whose other bits mean nothing."""
        gates = QuantumCircuit(width).compose(self.gates, wires)
        return MeasurementCircuit(gates, tuple(self.outcomes[s] for s in read_out(width, wires)))

    def trimmed(self, signals: int) -> "MeasurementCircuit":
        """Without the last ancillas if no gate touches them, which spares qubits and edges."""
        steps, _ = split_measurements(self.gates)
        width = max([signals, *(qubit + 1 for _, qubits in steps for qubit in qubits)])
        gates = QuantumCircuit(width)
        for gate, qubits in steps:
            gates.append(gate, qubits)
        return MeasurementCircuit(gates, self.outcomes[: 2**width])

    def routed(self, edges: Edges) -> "MeasurementCircuit":
        """With gates only on ``edges``. Swaps are not undone; the outcomes are permuted instead."""
        gates, final_wires = route(self.gates, edges)
        return MeasurementCircuit(
            gates, tuple(self.outcomes[s] for s in read_out(self.width, final_wires))
        )
