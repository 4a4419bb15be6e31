"""Which pairs of qubits a two-qubit gate may join, and how to make a circuit keep to them."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations, pairwise
from math import pi
from typing import TypeAlias

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap, TranspilerError

from .._support import whole_number
from .instructions import as_rotations, qubit_indices, split_measurements

# Pairs of coupled qubits, each with its lower qubit first.
Edges: TypeAlias = tuple[tuple[int, int], ...]
# The edges for a circuit of a given number of qubits. Those for one width say nothing about those
# for another: a device may have a triangle for three qubits and only a line for seven.
Coupling: TypeAlias = Callable[[int], Edges]
CouplingLike: TypeAlias = CouplingMap | Iterable[Sequence[int]]


class UncoupledError(ValueError):
    """A circuit needs gates between qubits that no edges join."""


def all_pairs(width: int) -> Edges:
    """The coupling in which every qubit reaches every other."""
    return tuple(combinations(range(width), 2))


def line(width: int) -> Edges:
    """The coupling of neighbours alone."""
    return tuple(pairwise(range(width)))


def fixed_coupling(edges: Collection[tuple[int, int]]) -> Coupling:
    """The coupling that has, at each width, those of ``edges`` that lie within it."""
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
    """The circuit with swaps that keep it on ``edges``, and the wire on which each qubit ends.

    Qubit i starts on wire i. Raises an ``UncoupledError`` if the edges do not allow it.
    """
    wires = list(range(circuit.num_qubits))
    if used_edges(circuit).keys() <= set(edges):
        return circuit, wires
    graph = CouplingMap([pair for edge in edges for pair in (edge, edge[::-1])])
    for isolated in wires[graph.size() :]:
        graph.add_physical_qubit(isolated)
    try:
        if not edges:  # which Qiskit would take for no restriction
            raise TranspilerError
        routed = transpile(
            circuit,
            coupling_map=graph,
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
    return as_rotations(routed), routed.layout.final_index_layout()


def read_coupling(coupling_map: CouplingLike | None) -> tuple[Coupling, set[tuple[int, int]]]:
    """A user's coupling map, checked, and its edges in the directions that it gave them."""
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
    return fixed_coupling({(min(edge), max(edge)) for edge in given}), given


def directed(circuit: QuantumCircuit, edges: Collection[tuple[int, int]]) -> QuantumCircuit:
    """The circuit with each CZ and CX written in a direction that ``edges`` has, if any."""
    result = QuantumCircuit(circuit.num_qubits)
    for gate, qubits in split_measurements(circuit)[0]:
        if len(qubits) == 1 or qubits in edges or not edges:
            result.append(gate, qubits)
        elif gate.name == "cz":
            result.cz(*qubits[::-1])
        elif gate.name == "cx":
            result.ry(-pi / 2, qubits[1])
            result.cz(*qubits[::-1])
            result.ry(pi / 2, qubits[1])
        else:
            raise UncoupledError(
                f"This POVM's circuit has the gate {gate.name} on the qubits {qubits}, which "
                "cannot be reversed. Add that direction to coupling_map."
            )
    return result
