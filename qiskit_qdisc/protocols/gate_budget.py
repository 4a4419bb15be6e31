"""The best circuit for a strategy's problem, for each number of two-qubit gates.

The circuits are grown one gate at a time by ``AnsatzSearch``, which fits their angles to a sum of
squares: the shortfall Σ Tr(Zₖπₖ) from the optimum (see ``solvers.optimal_face``). Constraints enter
by the quadratic penalty method: their weight is raised in steps, and at last they alone are fitted.
Inequalities, which that would turn into equations, are also handled by ``tuning``. Growing stops at
the budget or at the optimum. Every circuit is checked by its effects before it is returned.
"""

from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from .._support import ComplexArray, Progress
from ..circuits import (
    AnsatzSearch,
    Fit,
    MeasurementCircuit,
    SearchTarget,
    StoppingRule,
    as_measurement_circuit,
    fit,
    split_measurements,
)
from ..quantum_info import MAX_CIRCUIT_QUBITS
from ..solvers import LinearConstraints, Program, penalty_factors
from .circuit_problem import UNCONSTRAINED_LOSS, CircuitProblem
from .tuning import tuned

# The weight of a breach of the constraints against a loss of success, in each step.
PENALTY_WEIGHTS = (0.5, 5.0, 50.0, 500.0)
# Each step ends after so many iterations, or when the loss no longer falls by this share.
PENALTY_STEP = StoppingRule(60, 1e-4, 0.0)
# Of the fitted circuits with one number of gates, so many of the best are tried as they are, are
# made to meet the constraints, and are tuned.
TRIED, PENALISED, TUNED = 2, 8, 4
# Besides all of its conclusive bit strings, a circuit is tried with up to this many of them.
FEW_CONCLUSIVE = 4


def best_for_each_gate_count(
    problem: CircuitProblem, budget: int, progress: Progress, effort: float = 1.0
) -> list[MeasurementCircuit]:
    """The best feasible circuits found with each number of gates, up to ``budget`` or the optimum.

    Args:
        problem: What the circuits are to solve.
        budget: The most two-qubit gates.
        progress: Where the search reports.
        effort: The share of a full search's work that may be spent.

    Returns:
        Without constraints, one circuit for each number of gates, in order. With them, a number
        may have several circuits or none, and the list may be empty.
    """
    program, answers, signals = (
        problem.face.program,
        problem.face.answers,
        problem.task.signal_qubits,
    )
    best = list(_grown(problem, problem.task.width, budget, progress, effort))
    has_no_ancilla = problem.task.width == signals < MAX_CIRCUIT_QUBITS
    if isinstance(program.conditions, LinearConstraints) and has_no_ancilla:
        # The best way to meet a bound on an average may be to toss a coin between two
        # measurements. An ancilla is such a coin, and it takes no two-qubit gate.
        best += _grown(problem, signals + 1, budget, progress, effort)

    # Always giving the last answer, which is the inconclusive one if there is such, may be the only
    # way to meet the constraints.
    constant = MeasurementCircuit(QuantumCircuit(signals), (int(answers[-1]),) * 2**signals)
    if not program.is_unconstrained and problem.is_feasible(constant):
        best.append(constant)
    return best


def _grown(
    problem: CircuitProblem, width: int, budget: int, progress: Progress, effort: float
) -> Iterator[MeasurementCircuit]:
    """The best feasible circuit on ``width`` qubits for each number of gates that has one."""
    program, answers = problem.face.program, problem.face.answers.tolist()
    target = _penalised_target(problem, width, PENALTY_WEIGHTS[0])
    search = AnsatzSearch(target, problem.coupling(width), UNCONSTRAINED_LOSS, effort)
    for fits in search.grow(0, budget, progress):
        if program.is_unconstrained:
            candidates = [_without_idle_ancillas(problem, search.polish(fits[0]))]
        else:
            refined = [
                *fits[:TRIED],
                *_meeting_constraints(problem, fits[:PENALISED], width),
                *tuned(program, problem.inputs(width), fits[:TUNED]),
            ]
            candidates = [as_measurement_circuit(one, answers) for one in refined]
        if feasible := sorted(filter(problem.is_feasible, candidates), key=problem.value):
            yield feasible[-1]
            if problem.is_optimal(feasible[-1]):
                return


def _forbidden(program: Program) -> ComplexArray:
    """For each effect, the projector on where it may not lie, shape (K, m, m)."""
    if program.projectors is None:
        return np.zeros_like(program.weights)
    return np.asarray(np.eye(program.dim) - program.projectors)


def _penalised_target(problem: CircuitProblem, width: int, weight: float) -> SearchTarget:
    """The shortfall from the optimum, plus the squares of the weighted breaches."""
    slacks = problem.face.slacks + weight**2 * _forbidden(problem.face.program)
    # The slacks describe the shortfall only where the active linear constraints hold, so these are
    # never weighted lightly.
    return problem.target(penalty_factors(slacks), width, weight=max(weight, PENALTY_WEIGHTS[1]))


def _meeting_constraints(problem: CircuitProblem, fits: list[Fit], width: int) -> list[Fit]:
    """Refit with ever higher penalties on the breaches, and at last for the constraints alone."""
    if problem.face.program.projectors is not None:
        fits = [variant for one in fits for variant in _abstaining_more(problem, one, width)]
    targets = [_penalised_target(problem, width, weight) for weight in PENALTY_WEIGHTS[1:]]
    # A projector is its own factor.
    targets.append(problem.target(_forbidden(problem.face.program), width))
    for target in targets:
        outcome_maps = np.array([one.outcome_map for one in fits])
        fits, _ = fit(target, [one.ansatz for one in fits], PENALTY_STEP, outcome_map=outcome_maps)
    return fits


def _abstaining_more(problem: CircuitProblem, fitted: Fit, width: int) -> Iterator[Fit]:
    """Variants of a circuit in which only its most valuable bit strings stay conclusive.

    Few gates cannot put every conclusive bit string in its subspace, but they may do so for some.
    """
    inconclusive = len(problem.face.answers) - 1
    rows = Operator(fitted.ansatz.gates()).data @ problem.inputs(width)
    weights = problem.face.program.weights[fitted.outcome_map]
    by_value = np.argsort(-np.einsum("sa,sab,sb->s", rows, weights, rows.conj()).real)
    conclusive = int(np.count_nonzero(fitted.outcome_map != inconclusive))
    for kept in (*range(1, min(conclusive, FEW_CONCLUSIVE + 1)), conclusive):
        outcome_map = fitted.outcome_map.copy()
        outcome_map[by_value[kept:]] = inconclusive
        yield fitted._replace(outcome_map=outcome_map)


def _without_idle_ancillas(problem: CircuitProblem, fitted: Fit) -> MeasurementCircuit:
    """The circuit without the last ancillas, if no two-qubit gate touches them.

    Such an ancilla is only a coin, which cannot help without constraints. Each bit string that
    remains is then given the answer that loses least.
    """
    width = max([problem.task.signal_qubits, *(max(edge) + 1 for edge in fitted.ansatz.edges)])
    gates = QuantumCircuit(width)
    for gate, qubits in split_measurements(fitted.ansatz.gates())[0]:
        if max(qubits) < width:
            gates.append(gate, qubits)
    rows = Operator(gates).data @ problem.inputs(width)
    losses = np.einsum("sa,kab,sb->sk", rows, problem.face.slacks, rows.conj()).real
    return MeasurementCircuit(gates, tuple(problem.face.answers[losses.argmin(axis=1)].tolist()))
