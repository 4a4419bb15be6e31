"""A strategy's problem, with a circuit as the unknown in place of a POVM.

A circuit takes the span of the states to an isometry. Its row w for a bit string adds w†w to the
effect that the string stands for. ``CircuitProblem`` judges circuits by those effects, and states
the least-squares targets that ``circuits.search`` fits them to.
"""

from collections.abc import Sequence

import numpy as np

from .._support import ACCURACY, ComplexArray, IntArray
from ..circuits import Coupling, MeasurementCircuit, SearchTarget, SynthesisTask, padded_rows
from ..quantum_info import MAX_CERTIFIED_GAP, Measurement, Strategy, StrategyPOVM, effects_of
from ..solvers import optimal_face, strategy_of

# A circuit may breach a constraint by this much, which is well within the promised accuracy.
MAX_BREACH = ACCURACY / 10
# A search has reached the optimum at this loss. Without constraints the loss is the gap itself.
# With them it is a squared amplitude outside the optimal supports.
UNCONSTRAINED_LOSS = MAX_CERTIFIED_GAP / 10
CONSTRAINED_LOSS = MAX_BREACH**2


class CircuitProblem:
    """The problem that the strategy of ``povm`` states, for circuits on the edges of ``coupling``.

    Attributes:
        povm: The measurement that was given. It need not be an optimum.
        coupling: Where two-qubit gates may go.
        strategy: Whose problem this is. For a formula, such as the pretty good measurement, that
            is another strategy than the POVM's own.
        face: The solved problem.
        task: The synthesis of the given effects, on the span of the states.
        povm_is_optimal: Whether the given effects solve the problem.
    """

    def __init__(self, povm: StrategyPOVM, coupling: Coupling) -> None:
        problem = strategy_of(povm).problem_of(povm)
        self.povm, self.coupling, self.strategy = povm, coupling, problem.strategy
        self.face = optimal_face(problem, povm.identified)
        self.task = SynthesisTask.on_span(povm, self.face.basis)
        self._rows, outcomes = self.task.dilation
        if self.face.basis.shape[1] == povm.dim:  # the task then ignores the basis
            self._rows = self._rows @ self.face.basis
        self._slots = self._slots_of(outcomes)
        self._effects = effects_of(self._rows, self._slots.tolist(), len(self.face.answers) + 1)
        self.povm_is_optimal = self._is_optimal(self._effects[:-1], MAX_CERTIFIED_GAP)

    def value(self, circuit: MeasurementCircuit) -> float:
        """The objective that the circuit achieves."""
        return self.face.program.value(self._effects_of(circuit)[:-1])

    def is_feasible(self, circuit: MeasurementCircuit) -> bool:
        return self.face.program.infeasibility(self._effects_of(circuit)[:-1]) <= MAX_BREACH

    def is_optimal(self, circuit: MeasurementCircuit) -> bool:
        # Half of the allowed gap is left for the rounding of later steps.
        return self._is_optimal(self._effects_of(circuit)[:-1], MAX_CERTIFIED_GAP / 2)

    def performs_povm(self, circuit: MeasurementCircuit) -> bool:
        """Whether the circuit has the given effects on the span of the states."""
        return bool(abs(self._effects_of(circuit) - self._effects).max() <= ACCURACY)

    def inputs(self, width: int) -> ComplexArray:
        """The basis of the span as states of ``width`` qubits, with the ancillas in 0."""
        return padded_rows(self.face.basis, width)

    def target(self, penalties: ComplexArray, width: int, weight: float = 1.0) -> SearchTarget:
        """Minimise Σ ‖w·Fₖ‖² over the rows, plus the weighted misses of the active constraints."""
        active = self.face.active_constraints
        constraints = None if active is None else weight * active
        # The given rows only guide the search, so any answer will do where they have none.
        slots = self._slots.clip(max=len(self.face.answers) - 1)
        return SearchTarget(self.inputs(width), penalties, self._rows, slots, constraints)

    def _slots_of(self, outcomes: Sequence[int]) -> IntArray:
        """The program's effect for each answer. Those that it lacks share one more, last slot."""
        answers = self.face.answers
        return np.where(
            np.isin(outcomes, answers), np.searchsorted(answers, outcomes), len(answers)
        )

    def _effects_of(self, circuit: MeasurementCircuit) -> ComplexArray:
        """The circuit's effects on the span, one for each slot."""
        rows = circuit.isometry(self.povm.dim) @ self.face.basis
        return effects_of(rows, self._slots_of(circuit.outcomes).tolist(), len(self._effects))

    def _is_optimal(self, effects: ComplexArray, gap: float) -> bool:
        program = self.face.program
        shortfall = abs(self.face.bound - program.value(effects))
        return shortfall <= gap and program.infeasibility(effects) <= MAX_BREACH


def performed_by(
    circuit: MeasurementCircuit, like: StrategyPOVM, strategy: Strategy
) -> StrategyPOVM:
    """The measurement that a circuit performs, with the states and the answers of ``like``."""
    stored = circuit.stored()
    effects = stored.effects(len(like), like.dim)
    return StrategyPOVM(Measurement(effects, like.ensemble, strategy, "search", circuit=stored))
