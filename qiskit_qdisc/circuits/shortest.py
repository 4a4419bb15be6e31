"""The shortest circuit that we can find for given effects. Length counts two-qubit gates.

``shortest_circuits`` takes the first of these ways that applies:

1. A closed form, for a qubit with up to four rank-one outcomes (``qubit_synthesis``).
2. Two circuits side by side, if the measurement is a tensor product (``products``).
3. A numerical search (``search``), if it beats the construction.
4. The construction by Qiskit's synthesis (``generic_synthesis``), which always applies.

The circuits of 2 and 3 are checked against the effects, by code that the search does not share.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from typing import Self

import numpy as np
from qiskit import QuantumCircuit

from .._support import ComplexArray, Progress
from ..quantum_info import POVM, dagger, qubits_for
from .coupling import Coupling, Edges, UncoupledError, all_pairs, fixed_coupling, is_connected
from .dilation import Dilation, TooWideError, as_unitary, dilate, padded_rows
from .generic_synthesis import synthesize, undo_isometry
from .measurement_circuit import MeasurementCircuit
from .products import as_product
from .qubit_synthesis import qubit_circuits
from .search import SOLVED, Ansatz, AnsatzSearch, Fit, SearchTarget

# How many equally short circuits a search returns, for placement to choose from.
_ALTERNATIVES = 3
# Wider circuits take Qiskit's synthesis many seconds, so for them it waits until it is needed.
_MAX_QUICK_WIDTH = 5


@dataclass(frozen=True, eq=False)
class SynthesisTask:
    """Effects that a circuit must perform on a subspace. Outside it, anything will do.

    Attributes:
        dilation: The effects, in the coordinates of ``basis``.
        basis: Shape (d, m), orthonormal columns that span the subspace.
        full_dilation: A measurement of all d dimensions that agrees on the subspace, if one is
            known. It is the same object as ``dilation`` exactly when the subspace is the whole
            space.
    """

    dilation: Dilation
    basis: ComplexArray
    full_dilation: Dilation | None = None

    @classmethod
    def on_full_space(cls, dilation: Dilation) -> Self:
        return cls(dilation, np.eye(dilation.dim, dtype=complex), dilation)

    @classmethod
    def on_span(cls, povm: POVM, basis: ComplexArray | None) -> Self:
        """``povm`` on the span of ``basis``, or on the whole space for None."""
        if basis is None or basis.shape[1] == povm.dim:
            return cls.on_full_space(dilate(povm))
        full_dilation = None
        with suppress(TooWideError):
            full_dilation = dilate(povm)
        return cls(dilate(povm, basis), basis, full_dilation)

    @property
    def signal_qubits(self) -> int:
        """The number of qubits that hold the state."""
        return qubits_for(len(self.basis))

    @property
    def width(self) -> int:
        """The fewest qubits that hold the state and give each rank-one outcome a bit string."""
        return max(self.signal_qubits, qubits_for(len(self.dilation.rows)))

    @property
    def has_analytic_circuit(self) -> bool:
        """Whether the shortest circuit is known in closed form."""
        is_trivial = len(set(self.dilation.outcome_map)) == 1
        return is_trivial or (len(self.basis) == self.dilation.dim == 2 and self.width <= 2)

    def is_implemented_by(self, circuit: MeasurementCircuit) -> bool:
        rows = circuit.isometry(len(self.basis)) @ self.basis
        return self.dilation.is_implemented_by(rows, circuit.outcomes)


def analytic_circuits(task: SynthesisTask, *, every: bool = True) -> Iterator[MeasurementCircuit]:
    """The equally short circuits of a task that ``has_analytic_circuit``.

    Unless ``every``, those that differ from another only by final X gates are left out.
    """
    rows, outcome_map = task.dilation
    if len(set(outcome_map)) == 1:
        width = max(2, task.signal_qubits)
        return iter([MeasurementCircuit(QuantumCircuit(width), outcome_map[:1] * 2**width)])
    if task.full_dilation is not task.dilation:
        rows = rows @ dagger(task.basis)
    return qubit_circuits(Dilation(rows, outcome_map), every=every)


def shortest_circuits(
    task: SynthesisTask,
    coupling: Coupling,
    *,
    search: bool = True,
    width: int = 0,
    warm_starts: list[Ansatz] | None = None,
) -> list[MeasurementCircuit]:
    """One or more equally short circuits for ``task``, which the caller is free to change.

    Args:
        task: What to perform.
        coupling: Where gates may go.
        search: Whether to look beyond Qiskit's synthesis.
        width: The number of qubits to use, if that is more than the task needs.
        warm_starts: The solutions at the earlier points of a sweep. The last is tried first, and
            new ones are appended. The result depends on them, so it is not cached.

    Raises:
        UncoupledError: If no circuit was found that keeps to the coupling.
    """
    if task.has_analytic_circuit:
        first = next(analytic_circuits(task))
        return [first.routed(coupling(first.width))]
    width = max(width, task.width)
    edges = coupling(width)
    if not search:
        return [_construct(task, edges, width, compress=False)]
    if warm_starts is not None:
        return _search(task, edges, width, warm_starts)
    cached = _cached_search(pickle.dumps(task), edges, width)
    return [circuit._replace(gates=circuit.gates.copy()) for circuit in cached]


@lru_cache(maxsize=256)
def _cached_search(pickled_task: bytes, edges: Edges, width: int) -> list[MeasurementCircuit]:
    """Search with nothing but the cache's key, so that no answer depends on earlier calls.

    Arrays cannot be hashed, so the task comes as its pickle, which covers every field. The caller
    must copy the circuits before it hands them on.
    """
    return _search(pickle.loads(pickled_task), edges, width, warm_starts=[])


def _search(
    task: SynthesisTask, edges: Edges, width: int, warm_starts: list[Ansatz]
) -> list[MeasurementCircuit]:
    """Try a product of two circuits, then the last warm start, and then a full search."""
    product = _product_circuit(task, edges, width)
    if product is not None and task.is_implemented_by(product):
        return [product]
    answers, outcome_map = np.unique(task.dilation.outcome_map, return_inverse=True)
    target = SearchTarget.for_effects(
        padded_rows(task.basis, width), task.dilation.rows, outcome_map
    )
    if target is not None and warm_starts and warm_starts[-1].width == width:
        solution = AnsatzSearch(target, edges).refit(warm_starts[-1])
        if solution is not None:
            circuit = as_measurement_circuit(solution, answers.tolist())
            if task.is_implemented_by(circuit):
                warm_starts.append(solution.ansatz)
                return [circuit]
    return search_or_construct(
        task,
        fixed_coupling(edges),
        width,
        target,
        answers.tolist(),
        task.is_implemented_by,
        warm_starts=warm_starts,
    )


def search_or_construct(
    task: SynthesisTask,
    coupling: Coupling,
    width: int,
    target: SearchTarget | None,
    answers: Sequence[int],
    accept: Callable[[MeasurementCircuit], bool],
    loss_tolerance: float = SOLVED,
    max_gates: int | None = None,
    warm_starts: list[Ansatz] | None = None,
) -> list[MeasurementCircuit]:
    """The circuits that a search finds, or the constructed one if they are no shorter.

    Args:
        task: One measurement that reaches the target, from which to construct a circuit.
        coupling: Where gates may go.
        width: The number of qubits to use.
        target: What to search for. With None, the circuit is only constructed.
        answers: For each of the target's effects, its index in the POVM.
        accept: A check of a searched circuit that shares no code with the search.
        loss_tolerance: The loss at which the target is reached.
        max_gates: The most two-qubit gates to search with. The constructed circuit may have more.
        warm_starts: A list to which the search's solutions are appended.

    Raises:
        UncoupledError: If neither way gives a circuit that keeps to the coupling.
    """
    edges = coupling(width)
    if max_gates is None:
        max_gates = 4**width  # more than any unitary needs
    constructed = None
    circuits: list[MeasurementCircuit] = []
    with Progress("Searching for a short circuit") as progress:
        if width <= _MAX_QUICK_WIDTH:
            # The search may succeed on edges on which the construction cannot be routed.
            with suppress(UncoupledError):
                constructed = _construct(task, edges, width, compress=True)
                max_gates = min(max_gates, constructed.cost[0] - 1)
        if target is not None and max_gates >= 0:
            search = AnsatzSearch(target, edges, loss_tolerance)
            for solution in search.shortest(max_gates, progress)[:_ALTERNATIVES]:
                circuit = as_measurement_circuit(
                    search.round_angles(search.polish(solution)), answers
                )
                if accept(circuit):
                    circuits.append(circuit)
                if warm_starts is not None:
                    warm_starts.append(solution.ansatz)
        if not circuits:
            return [constructed or _construct(task, edges, width, compress=True)]
        # A wide circuit with under two gates a qubit is not worth a slow construction to beat it.
        if width > _MAX_QUICK_WIDTH and circuits[0].cost[0] >= 2 * width:
            with suppress(UncoupledError):
                constructed = _construct(task, edges, width, compress=True)
                if constructed.cost < circuits[0].cost:
                    return [constructed]
    return circuits


def as_measurement_circuit(solution: Fit, answers: Sequence[int]) -> MeasurementCircuit:
    """A fitted circuit, where the search target's effect k is effect ``answers[k]`` of the POVM."""
    return MeasurementCircuit(
        solution.ansatz.gates(), tuple(int(answers[k]) for k in solution.outcome_map)
    )


def _construct(
    task: SynthesisTask, edges: Edges, width: int, *, compress: bool
) -> MeasurementCircuit:
    """The shorter of the compressed and the synthesised circuit, routed onto ``edges``."""
    options = _compressed(task, width) if compress else []
    if not options or width <= _MAX_QUICK_WIDTH:
        full_dilation = task.full_dilation
        if full_dilation is None or qubits_for(len(full_dilation.rows)) > width:
            # Extend the measurement beyond the subspace in a way that needs no further qubit.
            rows, outcome_map = task.dilation.padded(task.width)
            unitary = as_unitary(rows) @ dagger(as_unitary(padded_rows(task.basis, task.width)))
            full_dilation = Dilation(unitary[:, : len(task.basis)], outcome_map)
        with Progress("Building the circuit"):
            options.append(synthesize(full_dilation))
    routed = [option.embedded(range(option.width), width).routed(edges) for option in options]
    return min(routed, key=lambda option: option.cost)


def _compressed(task: SynthesisTask, width: int) -> list[MeasurementCircuit]:
    """A circuit that moves the subspace into the lowest qubits and measures it there, or none.

    The other signal qubits are then in 0, and serve as ancillas.
    """
    if qubits_for(task.dilation.dim) >= task.signal_qubits:
        return []
    compression = undo_isometry(padded_rows(task.basis, task.signal_qubits))
    if compression is None:
        return []
    small = shortest_circuits(SynthesisTask.on_full_space(task.dilation), all_pairs)[0]
    circuit = small.embedded(range(small.width), width)
    circuit.gates.compose(compression, range(task.signal_qubits), front=True, inplace=True)
    return [circuit] if task.is_implemented_by(circuit) else []


def _product_circuit(task: SynthesisTask, edges: Edges, width: int) -> MeasurementCircuit | None:
    """Two circuits side by side, if the task is a product and each factor gets connected qubits."""
    product = as_product(task.dilation) if task.full_dilation is task.dilation else None
    if product is None:
        return None
    qubits, dilations, outcome_table = product
    factors = [SynthesisTask.on_full_space(dilation) for dilation in dilations]
    needed = [factor.width - factor.signal_qubits for factor in factors]
    for ancillas in permutations(range(task.signal_qubits, width), sum(needed)):
        groups = [qubits[0] + ancillas[: needed[0]], qubits[1] + ancillas[needed[0] :]]
        if all(is_connected(_edges_within(wires, edges), len(wires)) for wires in groups):
            halves = []
            for factor, wires in zip(factors, groups, strict=True):
                coupling = fixed_coupling(_edges_within(wires, edges))
                half = shortest_circuits(factor, coupling)[0].trimmed(factor.signal_qubits)
                halves.append(half.embedded(wires[: half.width], width))
            first, second = halves
            outcomes = outcome_table[first.outcomes, second.outcomes]
            return MeasurementCircuit(first.gates.compose(second.gates), tuple(outcomes.tolist()))
    return None


def _edges_within(wires: Sequence[int], edges: Edges) -> Edges:
    """The edges among ``wires``, with each qubit numbered by its place in ``wires``."""
    return tuple(
        (a, b) for a, b in all_pairs(len(wires)) if tuple(sorted((wires[a], wires[b]))) in edges
    )
