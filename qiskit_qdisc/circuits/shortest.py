"""The shortest circuit that we can find for given effects: by construction, and then by search."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit

from .._support import ComplexArray, Progress
from ..quantum_info import POVM, dagger, qubits_for
from .dilation import Dilation, TooWideError, as_unitary, dilate, padded_rows, split_effects
from .generic_synthesis import synthesize, undo_isometry
from .measurement_circuit import (
    Coupling,
    Edges,
    MeasurementCircuit,
    UncoupledError,
    all_pairs,
    fixed_coupling,
    is_connected,
)
from .products import as_product
from .qubit_synthesis import cheapest_plans, plan_gates
from .search import SOLVED, Ansatz, AnsatzSearch, Fit, SearchTarget

# How many equally short circuits are kept for placement to choose from, and how many searches.
ALTERNATIVES = 3
CACHED_SEARCHES = 256
# Wider circuits take Qiskit's synthesis many seconds, so it waits until a search has failed.
QUICKLY_BUILT = 5


@dataclass(frozen=True, eq=False)
class SynthesisTask:
    """Effects to perform on a subspace."""

    dilation: Dilation
    basis: ComplexArray
    """Orthonormal columns that span it. The dilation is in their coordinates."""
    whole: Dilation | None = None
    """A measurement of the whole space that agrees with it, if one is known."""

    @classmethod
    def everywhere(cls, dilation: Dilation) -> SynthesisTask:
        return cls(dilation, np.eye(dilation.dim, dtype=complex), dilation)

    @classmethod
    def on_span(cls, povm: POVM, basis: ComplexArray | None) -> SynthesisTask:
        """``povm`` on the span of ``basis``, or on everything for None."""
        if basis is None or basis.shape[1] == povm.dim:
            return cls.everywhere(dilate(povm))
        try:
            whole = dilate(povm)
        except TooWideError:
            whole = None
        return cls(dilate(povm, basis), basis, whole)

    @property
    def signals(self) -> int:
        return qubits_for(len(self.basis))

    @property
    def width(self) -> int:
        return max(self.signals, qubits_for(len(self.dilation.rows)))

    @property
    def has_analytic_circuit(self) -> bool:
        """Whether a construction is known to be the shortest."""
        one_answer = len(set(self.dilation.outcome_map)) == 1
        return one_answer or (len(self.basis) == self.dilation.dim == 2 and self.width <= 2)

    def is_done_by(self, blueprint: MeasurementCircuit) -> bool:
        rows = blueprint.isometry(len(self.basis)) @ self.basis
        return self.dilation.is_implemented_by(rows, blueprint.outcomes)


def analytic_circuits(task: SynthesisTask, *, every: bool = True) -> Iterator[MeasurementCircuit]:
    """The equally short circuits of a task that ``has_analytic_circuit``."""
    if len(set(task.dilation.outcome_map)) == 1:
        width = max(2, task.signals)
        yield MeasurementCircuit(QuantumCircuit(width), task.dilation.outcome_map[:1] * 2**width)
    else:
        rows = (
            task.dilation.rows
            if task.whole is task.dilation
            else task.dilation.rows @ dagger(task.basis)
        )
        for plan in cheapest_plans(Dilation(rows, task.dilation.outcome_map), every=every):
            yield MeasurementCircuit(plan_gates(plan), plan.outcomes)


def shortest_circuits(
    task: SynthesisTask,
    coupling: Coupling,
    *,
    search: bool = True,
    width: int = 0,
    warm_starts: list[Ansatz] | None = None,
) -> list[MeasurementCircuit]:
    """Equally short circuits for ``task`` on the edges of ``coupling``.

    Args:
        task: What to perform.
        coupling: Where gates may go.
        search: Whether to look beyond Qiskit's synthesis.
        width: The qubits to use, if that is more than the task needs.
        warm_starts: The circuits found so far along a curve. The last is tried first,
            and a new one is appended.
    """
    if task.has_analytic_circuit:
        first = next(analytic_circuits(task))
        return [first.routed(coupling(first.width))]
    width = max(width, task.width)
    if not search:
        return [_constructed(task, coupling, width, thorough=False)]
    if warm_starts is not None:
        return _as_two(task, coupling, width) or _searched(task, coupling, width, warm_starts)
    cached = _cached_search(pickle.dumps(task), coupling(width), width)
    return [circuit._replace(gates=circuit.gates.copy()) for circuit in cached]


@lru_cache(maxsize=CACHED_SEARCHES)
def _cached_search(pickled_task: bytes, edges: Edges, width: int) -> list[MeasurementCircuit]:
    """Search with nothing but the cache's key, so that no answer depends on earlier calls.

    Arrays cannot be hashed, so the task comes as its pickle, which covers every field. The caller
    must copy the circuits before it hands them on.
    """
    task, coupling = pickle.loads(pickled_task), fixed_coupling(edges)
    return _as_two(task, coupling, width) or _searched(task, coupling, width)


def search_or_construct(
    task: SynthesisTask,
    coupling: Coupling,
    width: int,
    goal: SearchTarget | None,
    answers: Sequence[int],
    accept: Callable[[MeasurementCircuit], bool],
    enough: float = SOLVED,
    most: int | None = None,
    warm_starts: list[Ansatz] | None = None,
) -> list[MeasurementCircuit]:
    """The circuits that a search for ``goal`` finds and ``accept`` passes, or else the constructed.

    Args:
        task: A measurement that reaches the goal.
        coupling: Where gates may go.
        width: The qubits that the search uses.
        goal: What to search for, if anything.
        answers: The effect of each of the goal's owners.
        accept: A check that shares nothing with the search.
        enough: The loss at which the goal is reached.
        most: No longer circuits are searched.
        warm_starts: Where the search notes its solutions.
    """
    edges = coupling(width)

    @cache
    def constructed() -> MeasurementCircuit | UncoupledError:
        try:
            return _constructed(task, coupling, width, thorough=True)
        except UncoupledError as error:
            return error

    with Progress("Searching for a short circuit") as progress:
        limit = 4**width if most is None else most
        if width <= QUICKLY_BUILT and isinstance(known := constructed(), MeasurementCircuit):
            limit = min(limit, known.cost[0] - (known.width <= width))
        found: list[MeasurementCircuit] = []
        if goal is not None and limit >= 0:
            explorer = AnsatzSearch(goal, edges, enough)
            for solution in explorer.shortest(limit, progress)[:ALTERNATIVES]:
                tidied = explorer.tidied(explorer.polished(solution))
                if warm_starts is not None:
                    warm_starts.append(solution.ansatz)
                found += filter(accept, [as_measurement_circuit(tidied, answers)])
        if found and (width <= QUICKLY_BUILT or found[0].cost[0] < 2 * width):
            return found
        known = constructed()
    if isinstance(known, UncoupledError):
        if not found:
            raise known
        return found
    return found if found and found[0].cost <= known.cost else [known]


def as_measurement_circuit(solution: Fit, answers: Sequence[int]) -> MeasurementCircuit:
    """A fitted circuit, with ``answers[k]`` for the goal's owner k."""
    return MeasurementCircuit(
        solution.ansatz.gates(), tuple(int(answers[k]) for k in solution.outcome_map)
    )


def _searched(
    task: SynthesisTask, coupling: Coupling, width: int, warm_starts: list[Ansatz] | None = None
) -> list[MeasurementCircuit]:
    answers, outcome_map = np.unique(task.dilation.outcome_map, return_inverse=True)
    goal = SearchTarget.for_effects(padded_rows(task.basis, width), task.dilation.rows, outcome_map)
    if goal is not None and warm_starts and warm_starts[-1].width == width:
        solution = AnsatzSearch(goal, coupling(width)).refit(warm_starts[-1])
        if solution is not None and task.is_done_by(
            found := as_measurement_circuit(solution, answers.tolist())
        ):
            warm_starts.append(solution.ansatz)
            return [found]
    return search_or_construct(
        task, coupling, width, goal, answers.tolist(), task.is_done_by, warm_starts=warm_starts
    )


def _constructed(
    task: SynthesisTask, coupling: Coupling, width: int, *, thorough: bool
) -> MeasurementCircuit:
    """The shortest of the constructions that apply. Raises if none fits the coupling."""
    whole = task.whole
    if whole is not None and qubits_for(len(whole.rows)) > width:
        whole = None
    compressed = _compressed(task, width) if thorough else None
    options = [] if compressed is None else [compressed]
    if not options or width <= QUICKLY_BUILT:
        with Progress("Building the circuit"):
            options.append(synthesize(whole or _extended(task)))
    routed = [
        option.spread(range(option.width), width).routed(coupling(width)) for option in options
    ]
    return min(routed, key=lambda option: option.cost)


def _extended(task: SynthesisTask) -> Dilation:
    """A measurement of the whole space that needs no more rows than the span does."""
    rows, outcome_map = task.dilation
    unitary = as_unitary(padded_rows(rows, task.width))
    isometry = unitary @ dagger(as_unitary(padded_rows(task.basis, task.width)))
    return Dilation(
        isometry[:, : len(task.basis)], outcome_map + outcome_map[-1:] * (len(unitary) - len(rows))
    )


def _compressed(task: SynthesisTask, width: int) -> MeasurementCircuit | None:
    """Move the span into the lowest qubits, which frees the others as ancillas, and measure it."""
    if qubits_for(task.dilation.dim) >= task.signals:
        return None
    undo = undo_isometry(padded_rows(task.basis, task.signals))
    if undo is None:
        return None
    small = shortest_circuits(SynthesisTask.everywhere(task.dilation), all_pairs)[0]
    gates, outcomes = small.spread(range(small.width), width)
    found = MeasurementCircuit(gates.compose(undo, range(task.signals), front=True), outcomes)
    return found if task.is_done_by(found) else None


def _as_two(task: SynthesisTask, coupling: Coupling, width: int) -> list[MeasurementCircuit] | None:
    """The circuits of two independent measurements side by side, if they fit."""
    product = as_product(task.dilation) if task.whole is task.dilation else None
    if product is None:
        return None
    factors, edges = product[:2], coupling(width)
    tasks = [
        SynthesisTask.everywhere(split_effects(f.effects, range(len(f.effects)))) for f in factors
    ]
    needed = [part.width - part.signals for part in tasks]
    for ancillas in permutations(range(task.signals, width), sum(needed)):
        shares = ancillas[: needed[0]], ancillas[needed[0] :]
        wires = [(*factor.qubits, *own) for factor, own in zip(factors, shares, strict=True)]
        inner = [
            tuple(
                (a, b)
                for a, b in all_pairs(len(own))
                if (min(own[a], own[b]), max(own[a], own[b])) in edges
            )
            for own in wires
        ]
        if all(is_connected(local, len(own)) for local, own in zip(inner, wires, strict=True)):
            first, second = (
                shortest_circuits(part, fixed_coupling(local))[0].trimmed(part.signals)
                for part, local in zip(tasks, inner, strict=True)
            )
            first, second = (
                first.spread(wires[0][: first.width], width),
                second.spread(wires[1][: second.width], width),
            )
            outcomes = product.answers[first.outcomes, second.outcomes]
            found = MeasurementCircuit(first.gates.compose(second.gates), tuple(outcomes.tolist()))
            return [found] if task.is_done_by(found) else None
    return None
