"""Prepare many pure states with few parametrised circuits, so that little is transpiled.

A product state takes one rotation on each qubit. Any state of n qubits can be prepared with
2ⁿ − n − 1 CZ gates, by uniformly controlled gates (see ``align``). For entangled states a
search usually finds a shorter circuit that takes the state to |0…0⟩, which is then inverted. States
that can share the places of their CZ gates form a *family*, and are one parametrised circuit.
"""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit

from .._support import ACCURACY, TINY, ComplexArray, IntArray, Progress, RealArray
from ..quantum_info import qubits_for
from .alignment import align
from .coupling import Edges, fixed_coupling, is_connected, route
from .dilation import padded_rows
from .search import Ansatz, AnsatzSearch, SearchTarget

# A Schmidt coefficient this small is no entanglement that any number of shots would show.
NEGLIGIBLE_WEIGHT = 1e-10
# Limits on the time: the most entangled states for which circuits are fitted, the most searches for
# a new family, and each search's fraction of the budget that a measurement gets.
_MAX_FITTED_STATES = 128
_MAX_SEARCHES = 8
_SEARCH_SHARE = 0.2


class PreparationBatch(NamedTuple):
    """Some of the states, as one parametrised circuit.

    Attributes:
        circuit: Prepares each state from |0…0⟩.
        angles: Shape (states, parameters), the values of the circuit's parameters for each state.
        rows: The index of each state among all that are prepared.
        verbatim: Whether these are the user's gates, which may be translated but not shortened.
    """

    circuit: QuantumCircuit
    angles: RealArray
    rows: IntArray
    verbatim: bool = False


class _Family(NamedTuple):
    """States with the same Schmidt ranks, and by each one's index a circuit that undoes it."""

    ranks: list[int]
    members: dict[int, Ansatz]

    @property
    def first(self) -> Ansatz:
        return next(iter(self.members.values()))

    def batch(self) -> PreparationBatch:
        """The inverses of the circuits: the same gates backwards, with the angles negated."""
        circuit = QuantumCircuit(self.first.width)
        parameters = iter(ParameterVector("angle", len(self.first.angles)))
        for edge in reversed(self.first.edges):
            for qubit in reversed(edge):
                circuit.u(next(parameters), next(parameters), 0, qubit)
            circuit.cz(*edge)
        for qubit in reversed(range(self.first.width)):
            circuit.u(next(parameters), next(parameters), 0, qubit)
        angles = -np.array([ansatz.angles[::-1] for ansatz in self.members.values()])
        return PreparationBatch(circuit, angles, np.array(list(self.members)))


def shared_preparation(kets: ComplexArray) -> PreparationBatch:
    """One circuit for all ``kets``: rotations if all are products, and else the general one."""
    width = qubits_for(kets.shape[1])
    factors = [_qubit_factors(ket) for ket in kets]
    if all(factors):
        angles = [[angle for ket in state for angle in _general_angles(ket)] for state in factors]
        circuit = QuantumCircuit(width)
        parameters = iter(ParameterVector("angle", 2 * width))
        for qubit in range(width):
            circuit.u(next(parameters), next(parameters), 0, qubit)
    else:
        angles = [_general_angles(ket) for ket in kets]
        circuit = _general_circuit(width)
    return PreparationBatch(circuit, np.array(angles), np.arange(len(kets)))


def are_products(kets: ComplexArray) -> bool:
    """Whether no ket is entangled."""
    return all(map(_qubit_factors, kets))


def prepare_on(
    kets: ComplexArray, edges: Edges, width: int, *, search: bool
) -> list[PreparationBatch]:
    """Batches that prepare each of ``kets`` once, with gates on ``edges`` among ``width`` qubits.

    With ``search`` each state gets as few gates as are found. Without, all share one circuit.
    """
    signals = qubits_for(kets.shape[1])
    # The ancillas take part only if the signal qubits are not joined without them.
    if is_connected(edges, signals):
        width = signals
    edges = fixed_coupling(edges)(width)
    entangled = [row for row, ket in enumerate(kets) if search and not _qubit_factors(ket)]
    batches = []
    # On two qubits the general circuit has one gate, which no search can beat.
    if width > 2 and 0 < len(entangled) <= _MAX_FITTED_STATES:
        batches = _searched_batches(padded_rows(kets.T, width).T, entangled, edges)
    fitted = [row for batch in batches for row in batch.rows]
    for rows in (np.setdiff1d(range(len(kets)), entangled), np.setdiff1d(entangled, fitted)):
        if len(rows):
            batch = shared_preparation(kets[rows])._replace(rows=rows)
            if batch.circuit.num_nonlocal_gates():
                # Routing permutes the qubits at the end of a circuit. Done on the inverse, it
                # permutes them at the start instead, where all are 0.
                inverse = QuantumCircuit(width).compose(batch.circuit.inverse(), range(signals))
                batch = batch._replace(circuit=route(inverse, edges)[0].inverse())
            batches.append(batch)
    return sorted(batches, key=lambda batch: batch.rows[0])


def _searched_batches(kets: ComplexArray, rows: list[int], edges: Edges) -> list[PreparationBatch]:
    """A batch for each family of the kets in ``rows``. Kets that no search reaches are left out.

    A state joins the shortest family with its Schmidt ranks whose gates can be fitted to it, and
    else a search founds a new one. But equal ranks do not mean equal lengths, and a long circuit
    also prepares easier states. So before a state joins a family that is longer than its ranks
    require, one cheap search tries exactly the required length. The lengths in between are not
    tried, since that would be a full search for every state.
    """
    width = qubits_for(kets.shape[1])
    families: list[_Family] = []
    failures = 0
    with Progress("Searching for preparations", len(rows)) as progress:
        for row in rows:
            cuts = (kets[row].reshape(-1, 2**cut) for cut in range(1, width))
            ranks = [int(np.linalg.matrix_rank(cut, ACCURACY)) for cut in cuts]
            # A CZ at most doubles the Schmidt rank across a cut. On a line each CZ crosses one cut,
            # so this is a lower bound. On other couplings it is an estimate.
            required = sum(map(qubits_for, ranks))
            search = AnsatzSearch(SearchTarget.for_undoing(kets[row]), edges, share=_SEARCH_SHARE)
            may_search = len(families) + failures < _MAX_SEARCHES
            alike = (family for family in families if family.ranks == ranks)
            for family in sorted(alike, key=lambda family: len(family.first.edges)):
                is_longer = len(family.first.edges) > required
                if (
                    may_search
                    and is_longer
                    and (fits := search.shortest(required, progress, required))
                ):
                    families.append(_Family(ranks, {row: fits[0].ansatz}))
                    break
                if refitted := search.refit(family.first):
                    family.members[row] = refitted.ansatz
                    break
            else:  # no family fits
                if may_search and (fits := search.shortest(2**width, progress)):
                    families.append(_Family(ranks, {row: fits[0].ansatz}))
                else:
                    failures += 1
            progress.advance()
    return [family.batch() for family in families]


def _qubit_factors(ket: ComplexArray) -> list[ComplexArray]:
    """The state of each qubit, lowest first, or an empty list if some are entangled."""
    factors = []
    while len(ket) > 2:
        left, values, right = np.linalg.svd(ket.reshape(-1, 2), full_matrices=False)
        if values[1] > NEGLIGIBLE_WEIGHT * values[0]:
            return []
        factors.append(right[0])
        ket = left[:, 0]
    return [*factors, ket]


def _general_circuit(width: int) -> QuantumCircuit:
    """Set each qubit, from the highest down, by a gate that the higher ones uniformly control."""
    circuit = QuantumCircuit(width)
    parameters = iter(ParameterVector("angle", 3 * (2**width - 1) - width))
    for qubit in reversed(range(width)):
        circuit.u(next(parameters), next(parameters), 0, qubit)
        for step in range(1, 2 ** (width - 1 - qubit)):
            # As in ``align``, the lowest set bit of the step picks the control.
            circuit.cz(qubit + (step & -step).bit_length(), qubit)
            circuit.u(next(parameters), next(parameters), next(parameters), qubit)
    return circuit


def _general_angles(ket: ComplexArray) -> list[float]:
    """The parameters of ``_general_circuit``, from taking ``ket`` to |0…0⟩ a qubit at a time."""
    angles: list[float] = []
    while len(ket) > 1:
        # The lowest qubit's state for each value of the others. Where that has no weight, take |0⟩.
        pairs = ket.reshape(-1, 2)
        norms = np.linalg.norm(pairs, axis=1, keepdims=True)
        gates, products = align(np.where(norms > TINY, pairs / np.maximum(norms, TINY), [1, 0]))
        ket = (products[:, 0] * pairs).sum(axis=1)
        for gate in gates:
            top, bottom = gate[0].conj()
            phases = np.angle([top, bottom])
            angles[:0] = [
                2 * np.arctan2(abs(bottom), abs(top)),
                phases[1] - phases[0],
                -phases.sum(),
            ]
        del angles[2]  # a qubit's first gate acts on |0⟩, where U's third angle has no effect
    return angles
