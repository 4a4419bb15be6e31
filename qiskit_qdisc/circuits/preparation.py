"""Prepare many pure states with few parametrised circuits, so that little is transpiled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from .._support import ComplexArray, IntArray, Progress, RealArray
from ..quantum_info import qubits_for
from .alignment import align, control
from .dilation import padded_rows
from .measurement_circuit import Edges, fixed_coupling, is_connected, route
from .search import Ansatz, AnsatzSearch, SearchTarget

# A Schmidt coefficient this small is no entanglement that any number of shots would show.
NEGLIGIBLE_WEIGHT = 1e-10
# For how many entangled states circuits are searched, and how many different ones.
MAX_FITTED, MAX_SEARCHES = 128, 8
SEARCH_SHARE = 0.2


class PreparationBatch(NamedTuple):
    """Some of the states, as one circuit with a row of parameters for each."""

    circuit: QuantumCircuit
    angles: RealArray
    rows: IntArray
    """Which of the states."""
    verbatim: bool = False
    """Whether these are the user's gates, which may be translated but not shortened."""


def prepare_alike(kets: ComplexArray) -> PreparationBatch:
    """One circuit for all: rotations if all are products, and else 2ⁿ − n − 1 two-qubit gates."""
    width, separated = qubits_for(kets.shape[1]), [_separate(ket) for ket in kets]
    if all(separated):
        circuit = QuantumCircuit(width)
        parameters = ParameterVector("angle", 2 * width)
        for qubit in range(width):
            circuit.u(parameters[2 * qubit], parameters[2 * qubit + 1], 0, qubit)
        angles = [[angle for part in parts for angle in _angles(part)] for parts in separated]
    else:
        circuit, angles = _circuit(width), [_angles(ket) for ket in kets]
    return PreparationBatch(circuit, np.array(angles), np.arange(len(kets)))


def are_products(kets: ComplexArray) -> bool:
    """Whether no ket is entangled."""
    return all(map(_separate, kets))


def prepare_on(
    kets: ComplexArray, edges: Edges, width: int, *, search: bool
) -> list[PreparationBatch]:
    """Circuits on ``edges`` among ``width`` qubits; with ``search``, each as short as is found."""
    rows, signals = np.arange(len(kets)), qubits_for(kets.shape[1])
    entangled = np.array([not _separate(ket) for ket in kets])
    # The ancillas take part only where the signals are joined through them.
    used = signals if is_connected(edges, signals) else width
    edges = fixed_coupling(edges)(used)
    batches: list[PreparationBatch] = []
    left = [rows[~entangled], rows[entangled]] if search else [rows]
    if search and used > 2 and 0 < entangled.sum() <= MAX_FITTED:
        batches, left[1] = _searched(padded_rows(kets.T, used).T, left[1], edges)
    for members in filter(len, left):
        circuit, angles, *_ = prepare_alike(kets[members])
        if circuit.num_nonlocal_gates():
            # A state starts from 0 wherever its qubits are, so the routing is done backwards.
            backwards = QuantumCircuit(used).compose(circuit.inverse(), range(signals))
            circuit = route(backwards, edges)[0].inverse()
        batches.append(PreparationBatch(circuit, angles, members))
    return sorted(batches, key=lambda batch: batch.rows[0])


class _Family(NamedTuple):
    """States that share their two-qubit gates."""

    ranks: list[int]
    """The Schmidt rank across each cut, which hints at whether another state belongs."""
    rows: list[int]
    ansatzes: list[Ansatz]


def _searched(
    kets: ComplexArray, rows: IntArray, edges: Edges
) -> tuple[list[PreparationBatch], IntArray]:
    """A batch for each family, and the states that no search reached."""
    families: list[_Family] = []
    left: list[int] = []
    with Progress("Searching for preparations", len(rows)) as progress:
        for row in rows.tolist():
            may_search = len(families) + len(left) < MAX_SEARCHES
            family, ansatz = _placed(kets[row], edges, families, progress, may_search=may_search)
            if ansatz is None:
                left.append(row)
            else:
                families += [] if family.rows else [family]
                family.rows.append(row)
                family.ansatzes.append(ansatz)
            progress.advance()
    batches = [
        PreparationBatch(_reversed(own[0]), _reversed_angles(own), np.array(members))
        for _, members, own in families
    ]
    return batches, np.array(left, dtype=int)


def _placed(
    ket: ComplexArray,
    edges: Edges,
    families: list[_Family],
    progress: Progress,
    *,
    may_search: bool,
) -> tuple[_Family, Ansatz | None]:
    """A circuit that undoes ``ket``, and its family, which is new if it has no rows."""
    width = qubits_for(len(ket))
    ranks = [int(np.linalg.matrix_rank(ket.reshape(-1, 2**cut), 1e-9)) for cut in range(1, width)]
    fewest, new = sum(map(qubits_for, ranks)), _Family(ranks, [], [])
    explorer = AnsatzSearch(SearchTarget.for_undoing(ket), edges, share=SEARCH_SHARE)
    alike = [family for family in families if family.ranks == ranks]
    for family in sorted(alike, key=lambda family: len(family.ansatzes[0].edges)):
        # GHZ and W have the same ranks, and GHZ must not pay for W.
        longer = may_search and len(family.ansatzes[0].edges) > fewest
        if longer and (fits := explorer.shortest(fewest, progress, fewest)):
            return new, fits[0].ansatz
        if (found := explorer.refit(family.ansatzes[0])) is not None:
            return family, found.ansatz
    fits = explorer.shortest(2**width, progress) if may_search else []
    return new, fits[0].ansatz if fits else None


def _reversed(ansatz: Ansatz) -> QuantumCircuit:
    """The inverse of a sketch's gates, with parameters for ``_reversed_angles``."""
    circuit = QuantumCircuit(ansatz.width)
    angles = iter(ParameterVector("angle", len(ansatz.angles)))
    for edge in (*ansatz.edges[::-1], None):
        for qubit in reversed(edge or range(ansatz.width)):
            circuit.u(next(angles), next(angles), 0, qubit)
        if edge is not None:
            circuit.cz(*edge)
    return circuit


def _reversed_angles(ansatzes: Sequence[Ansatz]) -> RealArray:
    return -np.array([ansatz.angles[::-1] for ansatz in ansatzes])


def _separate(ket: ComplexArray) -> list[ComplexArray]:
    """The state of each qubit, lowest first, or nothing if some are entangled."""
    parts = []
    while len(ket) > 2:
        left, values, right = np.linalg.svd(ket.reshape(-1, 2), full_matrices=False)
        if values[1] > NEGLIGIBLE_WEIGHT * values[0]:
            return []
        parts.append(right[0])
        ket = left[:, 0]
    return [*parts, ket]


def _circuit(width: int) -> QuantumCircuit:
    """Qubits from the last to the first, each set according to those before: 2ⁿ − n − 1 CZ."""
    circuit = QuantumCircuit(width)
    angles = iter(ParameterVector("angle", 3 * (2**width - 1) - width))
    for qubit in reversed(range(width)):
        circuit.u(next(angles), next(angles), 0, qubit)
        for gap in range(2 ** (width - 1 - qubit) - 1):
            circuit.cz(qubit + 1 + control(gap), qubit)
            circuit.u(next(angles), next(angles), next(angles), qubit)
    return circuit


def _angles(ket: ComplexArray) -> list[float]:
    """Take ``ket`` to |0…0⟩ one qubit at a time; the inverse of that prepares it."""
    angles: list[float] = []
    while len(ket) > 1:
        pairs = ket.reshape(-1, 2)
        norms = np.linalg.norm(pairs, axis=1, keepdims=True)
        gates, products = align(np.where(norms > 1e-100, pairs / np.maximum(norms, 1e-100), [1, 0]))
        ket = (products[:, 0] * pairs).sum(axis=1)
        own: list[float] = []
        for gate in reversed(gates):
            top, bottom = gate[0].conj()
            theta, phases = 2 * np.arctan2(abs(bottom), abs(top)), np.angle([top, bottom])
            own += [theta, phases[1] - phases[0], -phases.sum()][: 3 if own else 2]
        angles = own + angles
    return angles
