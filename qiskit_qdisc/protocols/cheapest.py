"""Among equally good measurements the one with the shortest circuit, and the best for a budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from .._support import ComplexArray, Progress, counted, whole_number
from ..circuits import (
    AnsatzSearch,
    Coupling,
    CouplingLike,
    Fit,
    MeasurementCircuit,
    SearchTarget,
    StoppingRule,
    SynthesisTask,
    UncoupledError,
    as_measurement_circuit,
    check_width,
    fit,
    padded_rows,
    read_coupling,
    search_or_construct,
    shortest_circuits,
    split_measurements,
    stored_circuit,
)
from ..quantum_info import (
    MAX_CERTIFIED_GAP,
    MINIMAX,
    BlockEffects,
    Blocks,
    Measurement,
    OptimalPOVM,
    SpanOperator,
    StrategyPOVM,
    effects_of,
    measurement_of,
)
from ..solvers import LinearConstraints, optimal_face, square_roots, with_hardest_priors
from .tuning import tuned

# A plain program's loss is the gap itself. Any other's is an amplitude squared.
PLAIN_ENOUGH, CONFINED_ENOUGH = 1e-10, 1e-20
# How much more a breach of the strategy's conditions weighs than success, in turn.
STRICTNESS = (0.5, 5.0, 50.0, 500.0)
MAX_BREACH = 1e-10


def cheapest_povm(
    povm: StrategyPOVM, *, max_gates: int | None = None, coupling_map: CouplingLike | None = None
) -> StrategyPOVM:
    """A measurement as good as ``povm``, for the same strategy and states, with a shorter circuit.

    It may differ outside the span of the states, and wherever the optimum is not unique. The
    circuit is the shortest that a search finds, which is no proof that none is shorter. Under
    minimax only the worst state's success is kept.

    Args:
        povm: What a strategy such as :func:`optimal_povm` returned.
        max_gates: The most two-qubit gates to spend. If the optimum is not found within them, the
            best measurement that was found is returned, and its ``gap`` says what it gives up.
        coupling_map: The pairs of the circuit's own qubits that gates may join. By default all.

    Returns:
        The measurement. :func:`naimark_circuit` returns the circuit that was found.

    Example:
        >>> povm = cheapest_povm(optimal_povm(["+++", "---"]))
        >>> round(povm.success_probability, 9), naimark_circuit(povm).num_nonlocal_gates()
        (1.0, 0)
    """
    if not isinstance(povm, StrategyPOVM):
        raise TypeError(
            f"cheapest_povm takes a strategy's POVM, which knows its states, not "
            f"{type(povm).__name__}. For effects of your own use naimark_circuit."
        )
    budget = None if max_gates is None else whole_number(max_gates, "max_gates", least=0)
    coupling, _ = read_coupling(coupling_map)
    check_width(povm.dim)
    with Progress("cheapest_povm") as progress:
        search = FreeSearch(povm, coupling)
        try:
            best = search.equally_good(budget)
        except UncoupledError:
            if budget is None:
                raise
        else:
            if budget is None or best.cost[0] <= budget:
                return search.as_povm(best)
        assert budget is not None
        return search.as_povm(max(search.by_budget(budget, progress), key=search.value))


class FreeSearch:
    """Searches among all the circuits for the problem that ``povm`` solves."""

    def __init__(self, povm: StrategyPOVM, coupling: Coupling) -> None:
        self._povm, self._coupling = povm, coupling
        self._freedom = freedom = optimal_face(povm)
        self._task = SynthesisTask.on_span(povm, freedom.basis)
        self._rows = self._task.dilation.rows
        if self._task.whole is self._task.dilation:
            self._rows = self._rows @ freedom.basis
        self._owners = np.searchsorted(freedom.answers, self._task.dilation.outcome_map)
        self._owners = self._owners.clip(0, len(freedom.answers) - 1)
        effects = effects_of(self._rows, self._owners.tolist(), len(freedom.answers))
        self._value = freedom.program.value(effects)
        self._is_optimum = self._meets(effects) and self._shortfall(effects) <= MAX_CERTIFIED_GAP

    def equally_good(self, most: int | None = None) -> MeasurementCircuit:
        """The shortest circuit found. With ``most``, longer ones are only constructed."""
        task, coupling, freedom = self._task, self._coupling, self._freedom
        if not self._is_optimum:
            return shortest_circuits(task, coupling)[0].trimmed(task.signals)
        found = [own] if (own := stored_circuit(self._povm)) and own.fits(coupling) else []
        whole = task.whole and SynthesisTask.everywhere(task.whole)
        # What naimark_circuit finds is the mark to beat, where that is quickly known.
        if whole and (whole.has_analytic_circuit or (whole.width <= 3 and most is None)):
            with suppress(UncoupledError):
                found.append(shortest_circuits(whole, coupling)[0])
        if task.has_analytic_circuit and not found:
            found.append(shortest_circuits(task, coupling)[0])
        limits = [option.cost[0] - 1 for option in found] + ([] if most is None else [most])
        if min(limits, default=0) >= 0:
            goal = self._goal(freedom.penalties(), task.width, 1.0)
            enough = PLAIN_ENOUGH if freedom.program.is_unconstrained else CONFINED_ENOUGH
            answers = freedom.answers.tolist()
            found += search_or_construct(
                task,
                coupling,
                task.width,
                goal,
                answers,
                self._is_optimal,
                enough,
                min(limits, default=None),
            )[:1]
        return min(
            (option.trimmed(task.signals) for option in found), key=lambda option: option.cost
        )

    def by_budget(
        self, most: int, progress: Progress, share: float = 1.0
    ) -> list[MeasurementCircuit]:
        """The best circuit found for each number of gates up to ``most``, or to the optimum."""
        freedom, width = self._freedom, self._task.width
        if not freedom.program.is_unconstrained:
            width = max(width, 2)  # room for a coin that decides when to abstain
        if isinstance(freedom.program.conditions, LinearConstraints) and self._task.signals == 2:
            width = max(width, 3)
        explorer = AnsatzSearch(
            self._weighed(width, STRICTNESS[0]), self._coupling(width), PLAIN_ENOUGH, share
        )
        found = []
        for fits in explorer.grow(0, most, progress):
            exact = (
                fits[:1]
                if freedom.program.is_unconstrained
                else [*fits[:2], *self._made_strict(fits[:8], width)]
            )
            exact += tuned(freedom.program, padded_rows(freedom.basis, width), fits[:4])
            options = [self._without_idle_ancillas(explorer, fit) for fit in exact]
            found += sorted(filter(self._is_allowed, options), key=self.value)[-1:]
            if found and self._is_optimal(found[-1]):
                break
        if not freedom.program.is_unconstrained:
            signals = self._task.signals
            blind = MeasurementCircuit(
                QuantumCircuit(signals), (int(freedom.answers[-1]),) * 2**signals
            )
            found += filter(self._is_allowed, [blind])
        if not found:
            raise ValueError(
                f"No circuit of at most {counted(most, 'two-qubit gate')} was found that meets the "
                "strategy's conditions. Raise max_gates."
            )
        return found

    def value(self, blueprint: MeasurementCircuit) -> float:
        return self._freedom.program.value(self._on_span(blueprint))

    def as_povm(self, blueprint: MeasurementCircuit) -> StrategyPOVM:
        """What ``blueprint`` measures, with what is proved about it."""
        given, freedom = measurement_of(self._povm), self._freedom
        gap = max(freedom.bound - self.value(blueprint), 0.0)
        # A measurement that is no optimum of this problem keeps its own claim, less what is lost.
        lost = max(self._value - self.value(blueprint), 0.0)
        own_gap = None if given.gap is None else given.gap + lost
        found = measured_by(blueprint, given)._replace(
            gap=gap if self._is_optimum else own_gap,
            options=given.options,
            confidences=given.confidences,
            reason=given.reason if gap <= MAX_CERTIFIED_GAP else None,
        )
        if isinstance(self._povm, OptimalPOVM) and gap <= MAX_CERTIFIED_GAP:
            return OptimalPOVM(
                found._replace(certificate=SpanOperator(freedom.gamma, freedom.basis))
            )
        if given.strategy is MINIMAX and gap > MAX_CERTIFIED_GAP:
            return with_hardest_priors(StrategyPOVM(found))
        return StrategyPOVM(found)

    def _goal(self, penalties: ComplexArray, width: int, weight: float) -> SearchTarget:
        figures = None if self._freedom.figures is None else weight * self._freedom.figures
        return SearchTarget(
            padded_rows(self._freedom.basis, width), penalties, self._rows, self._owners, figures
        )

    def _forbidden(self) -> ComplexArray:
        program = self._freedom.program
        inside = np.eye(program.dim) if program.projectors is None else program.projectors
        forbidden: ComplexArray = np.zeros_like(program.weights) + np.eye(program.dim) - inside
        return forbidden

    def _weighed(self, width: int, strictness: float) -> SearchTarget:
        costs = self._freedom.costs + strictness**2 * self._forbidden()
        return self._goal(
            square_roots(costs, MAX_CERTIFIED_GAP / 100), width, max(strictness, STRICTNESS[1])
        )

    def _made_strict(self, fits: list[Fit], width: int) -> list[Fit]:
        """Raise the price of breaking the conditions, and at last meet them exactly."""
        if self._freedom.program.projectors is not None:
            fits = [fewer for one in fits for fewer in self._answering_less(one, width)]
        goals = [self._weighed(width, strictness) for strictness in STRICTNESS[1:]]
        for goal in (*goals, self._goal(self._forbidden(), width, 1.0)):
            outcome_map = np.array([one.outcome_map for one in fits])
            fits, _ = fit(
                goal,
                [one.ansatz for one in fits],
                StoppingRule(60, 1e-4, 0.0),
                outcome_map=outcome_map,
            )
        return fits

    def _answering_less(self, solution: Fit, width: int) -> Iterator[Fit]:
        """Few gates cannot make every answer sure, so also try to keep just the best of them."""
        freedom, abstain = self._freedom, len(self._freedom.answers) - 1
        rows = Operator(solution.ansatz.gates()).data @ padded_rows(freedom.basis, width)
        gains = np.einsum(
            "sa,sab,sb->s", rows, freedom.program.weights[solution.outcome_map], rows.conj()
        )
        order, answering = np.argsort(-gains.real), int((solution.outcome_map != abstain).sum())
        for kept in sorted({*range(1, min(answering, 5)), answering}):
            outcome_map = solution.outcome_map.copy()
            outcome_map[order[kept:]] = abstain
            yield solution._replace(outcome_map=outcome_map)

    def _without_idle_ancillas(self, explorer: AnsatzSearch, solution: Fit) -> MeasurementCircuit:
        """An ancilla without a two-qubit gate is a coin, of use only to a side condition."""
        freedom, signals = self._freedom, self._task.signals
        if not freedom.program.is_unconstrained:
            return as_measurement_circuit(solution, freedom.answers.tolist())
        steps, _ = split_measurements(explorer.polished(solution).ansatz.gates())
        width = max([signals, *(max(qubits) + 1 for _, qubits in steps if len(qubits) == 2)])
        gates = QuantumCircuit(width)
        for gate, qubits in steps:
            if max(qubits) < width:
                gates.append(gate, qubits)
        rows = Operator(gates).data[:, : len(freedom.basis)] @ freedom.basis
        outcome_map = np.einsum("sa,kab,sb->sk", rows, freedom.costs, rows.conj()).real.argmin(
            axis=1
        )
        return MeasurementCircuit(gates, tuple(freedom.answers[outcome_map].tolist()))

    def _on_span(self, blueprint: MeasurementCircuit) -> ComplexArray:
        freedom = self._freedom
        rows = blueprint.isometry(len(freedom.basis)) @ freedom.basis
        outcome_map = np.searchsorted(freedom.answers, blueprint.outcomes).clip(
            0, len(freedom.answers) - 1
        )
        return effects_of(rows, outcome_map.tolist(), len(freedom.answers))

    def _meets(self, effects: ComplexArray) -> bool:
        return self._freedom.program.infeasibility(effects) <= MAX_BREACH

    def _shortfall(self, effects: ComplexArray) -> float:
        return abs(self._freedom.bound - self._freedom.program.value(effects))

    def _is_allowed(self, blueprint: MeasurementCircuit) -> bool:
        return self._meets(self._on_span(blueprint))

    def _is_optimal(self, blueprint: MeasurementCircuit) -> bool:
        effects = self._on_span(blueprint)
        return self._meets(effects) and self._shortfall(effects) <= MAX_CERTIFIED_GAP / 2


def measured_by(blueprint: MeasurementCircuit, like: Measurement) -> Measurement:
    """The effects of a circuit, as answers about the same states as ``like``."""
    dim, size = like.effects.dim, like.effects.count
    answers, outcome_map = np.unique(blueprint.outcomes, return_inverse=True)
    effects = effects_of(blueprint.isometry(dim), outcome_map.tolist(), len(answers))
    given = abs(effects).max(axis=(1, 2)) > 1e-20
    blocks = Blocks(tuple(answers[given].tolist()), effects[given])
    store = BlockEffects(blocks, size, dim)
    return Measurement(store, like.ensemble, like.strategy, "search", circuit=blueprint.stored())
