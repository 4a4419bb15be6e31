"""A measurement's gates with the meaning of its bit strings, and the edges that they may use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations, pairwise
from math import pi
from typing import NamedTuple, TypeAlias

from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, TranspilerError

from .._support import ComplexArray, whole_number
from ..quantum_info import StoredCircuit
from .decoding import read_out
from .instructions import as_rotations, qubit_indices, split_measurements

Edges: TypeAlias = tuple[tuple[int, int], ...]
Coupling: TypeAlias = Callable[[int], Edges]
"""For a number of qubits, the pairs that are coupled, each with its lower qubit first."""
CouplingLike: TypeAlias = CouplingMap | Iterable[Sequence[int]]


class UncoupledError(ValueError):
    """A circuit needs gates between qubits that no edges join."""


class MeasurementCircuit(NamedTuple):
    """Gates, and the effect that each bit string means."""

    gates: QuantumCircuit
    outcomes: tuple[int, ...]

    @classmethod
    def restored(cls, stored: StoredCircuit) -> MeasurementCircuit:
        return cls(stored.gates(), stored.outcomes)

    def stored(self) -> StoredCircuit:
        steps = split_measurements(self.gates)[0]
        plain = tuple((gate.name, qubits, tuple(map(float, gate.params))) for gate, qubits in steps)
        return StoredCircuit(plain, self.outcomes)

    @property
    def width(self) -> int:
        return int(self.gates.num_qubits)

    @property
    def cost(self) -> tuple[int, int]:
        """Two-qubit gates, and then qubits."""
        return self.gates.num_nonlocal_gates(), self.width

    def fits(self, coupling: Coupling) -> bool:
        """Whether all its two-qubit gates lie on edges."""
        return used_edges(self.gates).keys() <= set(coupling(self.width))

    def isometry(self, dim: int) -> ComplexArray:
        columns: ComplexArray = Operator(self.gates).data[:, :dim]
        return columns

    def spread(self, wires: Sequence[int], width: int) -> MeasurementCircuit:
        """The same on the given ``wires`` of a wider circuit, whose other bits mean nothing."""
        gates = QuantumCircuit(width).compose(self.gates, wires)
        return MeasurementCircuit(gates, tuple(self.outcomes[s] for s in read_out(width, wires)))

    def trimmed(self, signals: int) -> MeasurementCircuit:
        """Without the last ancillas if no gate touches them, which spares qubits and edges."""
        steps, _ = split_measurements(self.gates)
        width = max([signals, *(qubit + 1 for _, qubits in steps for qubit in qubits)])
        gates = QuantumCircuit(width)
        for gate, qubits in steps:
            gates.append(gate, qubits)
        return MeasurementCircuit(gates, self.outcomes[: 2**width])

    def routed(self, edges: Edges) -> MeasurementCircuit:
        """With gates only on ``edges``. Where the qubits end up is left to the decoding."""
        gates, ends = route(self.gates, edges)
        return MeasurementCircuit(
            gates, tuple(self.outcomes[s] for s in read_out(self.width, ends))
        )


def all_pairs(width: int) -> Edges:
    """The coupling in which every qubit reaches every other."""
    return tuple(combinations(range(width), 2))


def line(width: int) -> Edges:
    """The coupling of neighbours alone."""
    return tuple(pairwise(range(width)))


def fixed_coupling(edges: Collection[tuple[int, int]]) -> Coupling:
    """The coupling with just these edges."""
    return lambda width: tuple(edge for edge in all_pairs(width) if edge in edges)


def used_edges(*circuits: QuantumCircuit) -> Counter[tuple[int, int]]:
    """How many gates the circuits have on each edge."""
    pairs = (qubit_indices(c, step) for c in circuits for step in c.data if step.name != "barrier")
    return Counter((min(pair), max(pair)) for pair in pairs if len(pair) == 2)


def is_connected(edges: Edges, width: int) -> bool:
    """Whether the first ``width`` qubits are joined, by edges among themselves."""
    reached = {0}
    for _ in range(width):
        reached.update(*(edge for edge in edges if max(edge) < width and reached & set(edge)))
    return len(reached) == width


def route(circuit: QuantumCircuit, edges: Edges) -> tuple[QuantumCircuit, list[int]]:
    """The circuit on ``edges``, and where each qubit ends. Each starts on its own wire."""
    wires = list(range(circuit.num_qubits))
    if used_edges(circuit).keys() <= set(edges):
        return circuit, wires
    try:
        if not edges:  # which Qiskit would take for no restriction
            raise TranspilerError
        moved = transpile(
            circuit,
            coupling_map=_both_ways(edges, len(wires)),
            basis_gates=["u", "cx", "cz"],
            initial_layout=wires,
            optimization_level=1,  # higher levels round small entangling angles away
            qubits_initially_zero=False,
            seed_transpiler=0,
        )
    except TranspilerError:
        raise UncoupledError(
            f"This measurement needs gates among its {len(wires)} qubits, and the edges "
            f"{list(edges)} among them do not join them. Give a coupling map that does; it is over "
            "the circuit's own qubits, from 0 up."
        ) from None
    return as_rotations(moved), moved.layout.final_index_layout()


def read_coupling(coupling_map: CouplingLike | None) -> tuple[Coupling, set[tuple[int, int]]]:
    """A user's coupling map, and its edges in the directions that it gave them."""
    if coupling_map is None:
        return all_pairs, set()
    if isinstance(coupling_map, str) or not isinstance(coupling_map, Iterable):
        raise TypeError(
            f"coupling_map must be a CouplingMap or a list of pairs, not {coupling_map!r:.60}."
        )
    given = set()
    for edge in coupling_map:
        ends = list(edge) if isinstance(edge, Iterable) else [edge]
        if len(ends) != 2 or ends[0] == ends[1]:
            raise ValueError(f"The edge {edge!r:.60} in coupling_map is not two different qubits.")
        a, b = (whole_number(end, "A qubit in coupling_map", least=0) for end in ends)
        given.add((a, b))
    pairs = {(min(edge), max(edge)) for edge in given}
    return fixed_coupling(pairs), given


def directed(circuit: QuantumCircuit, edges: Collection[tuple[int, int]]) -> QuantumCircuit:
    """The circuit with each two-qubit gate written in a direction that ``edges`` has."""
    result = QuantumCircuit(circuit.num_qubits)
    for gate, qubits in split_measurements(circuit)[0]:
        if len(qubits) == 1 or qubits in edges or not edges:
            result.append(gate, qubits)
        elif gate.name == "cz":
            result.cz(*qubits[::-1])
        else:
            result.ry(-pi / 2, qubits[1])
            result.cz(*qubits[::-1])
            result.ry(pi / 2, qubits[1])
    return result


def _both_ways(edges: Edges, width: int) -> CouplingMap:
    graph = CouplingMap()
    for qubit in range(width):
        graph.add_physical_qubit(qubit)
    for a, b in edges:
        graph.add_edge(a, b)
        graph.add_edge(b, a)
    return graph
