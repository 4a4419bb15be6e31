"""Search for the circuit with the fewest CZ gates that reaches a target.

The problem is to minimise k such that loss(edges, angles) ≤ ``loss_tolerance``, for some sequence
of k edges and some angles. For given edges, ``fitting.fit`` finds the angles. This module is the
heuristic that chooses k and the edges, so a result is no proof that no shorter circuit exists.
Below, "gates" always counts CZ gates, and a "start" is a circuit from which a fit begins.

``AnsatzSearch.shortest`` has three phases:

1. Grow. A beam search tries one gate more at a time, by inserting a gate into the best circuits of
   the last round. This finds targets with structure, which need few gates.
2. Jump, if growing found nothing. A generic target needs about as many angles as it imposes
   equations, so random circuits of that length are tried, and then longer ones.
3. Prune. One gate at a time is removed from the solutions, for as long as a fit repairs the loss.

A round of any phase is one batched fit. The search stops when pruning fails or the budget is spent.
The budget is in the units of ``fitting.step_work``, an estimate of the arithmetic, and never in
seconds. The random numbers are seeded too, so the result does not depend on the machine's load.

The constants trade time against gates, and none of them affects whether a circuit is correct. Any
change to them, or to the order of the random draws, gives other circuits: check the gate counts
with ``python -m tests.benchmarks.circuits``.
"""

from collections.abc import Iterator, Sequence
from math import ceil, pi

import numpy as np

from ..._support import Progress, counted
from .ansatz import Ansatz, Edge
from .fitting import SOLVED, Fit, StoppingRule, fit, step_work
from .starts import RandomStarts
from .target import SearchTarget

# The work allowed for a search, by the number of qubits. A million is about a second.
_BUDGETS = {1: 1e6, 2: 1e6, 3: 3.5e6, 4: 9e6}
_WIDE_BUDGET = 14e6

# A quick fit tells promising starts from hopeless ones. A patient fit also follows the slow
# convergence of a circuit that has no angle to spare.
_QUICK = StoppingRule(steps=40, stall=0.03)
_PATIENT = StoppingRule(steps=250, stall=0.012)
# About how many steps a start takes under each rule, which turns work into a number of starts.
_QUICK_STEPS = 15
_PATIENT_STEPS = 60
# No round of jumping or pruning begins unless the budget still pays for this many steps.
_RESERVE_STEPS = 100

# The share of the budget for growing, which leaves the larger part for jumping and pruning.
_GROWTH_SHARE = 0.45
# Structure seldom needs more than a gate for each qubit, so growing ends this many gates beyond
# that.
_GROWTH_MARGIN = 3
# How many circuits of a round of growing get a patient fit, and how many are grown further.
_FINALISTS = 3
_BEAM_WIDTH = 4
# Added to a loss before its logarithm is taken, so that all losses at round-off look alike.
_LOSS_FLOOR = 1e-30

# Each angle that is rounded costs a fit, so longer circuits are left as they are.
_MAX_ROUNDED_ANGLES = 44


class AnsatzSearch:
    """One search. Its methods draw on one stream of random numbers and spend one budget.

    Args:
        target: What the circuit is to achieve.
        edges: The pairs of qubits that a CZ may join.
        loss_tolerance: The loss at or below which a circuit is a solution.
        share: The fraction of the usual budget to spend.
    """

    def __init__(
        self,
        target: SearchTarget,
        edges: Sequence[Edge],
        loss_tolerance: float = SOLVED,
        share: float = 1.0,
    ) -> None:
        self._target = target
        self._loss_tolerance = loss_tolerance
        self._random = RandomStarts(target.width, edges)
        self._work_left = self._budget = share * _BUDGETS.get(target.width, _WIDE_BUDGET)

    def shortest(self, max_gates: int, progress: Progress, min_gates: int = 0) -> list[Fit]:
        """Equally short solutions within the two limits on gates, best first; perhaps none."""
        if not self._random.edges:
            max_gates = min(max_gates, 0)
        width = self._target.width
        # With k gates there are 2·width + 4k angles. This k gives one angle for each equation.
        generic = max(min_gates, ceil((self._target.num_equations - 2 * width) / 4))

        most_grown = min(max_gates, generic + 1, max(min_gates, width) + _GROWTH_MARGIN)
        share = _GROWTH_SHARE if most_grown < max_gates else 1.0
        fewest_untried = min_gates
        for fits in self.grow(min_gates, most_grown, progress, share):
            if solutions := self._solutions(fits):
                # One gate fewer has just failed, so it gets only one quick further attempt.
                return self._prune(solutions, min_gates, progress, attempts=[_QUICK])
            fewest_untried += 1
        if fewest_untried > max_gates:
            return []

        # A fit converges far more often with some angles to spare, and pruning takes them back.
        generous = generic + 1 + generic // 16
        solutions = self._jump(min(max_gates, max(fewest_untried, generous)), max_gates, progress)
        return solutions and self._prune(
            solutions, min_gates, progress, attempts=[_PATIENT, _PATIENT]
        )

    def grow(
        self, min_gates: int, max_gates: int, progress: Progress, share: float = 1.0
    ) -> Iterator[list[Fit]]:
        """For each number of gates within the two limits, all the fits that were tried.

        The most promising fits come first. The rounds end early if ``share`` of the budget does
        not pay for them.
        """
        if not self._random.edges:
            max_gates = min(max_gates, 0)
        beam: list[Ansatz] = []
        for gates in range(min_gates, max_gates + 1):
            work = (self._work_left - self._budget * (1 - share)) / (max_gates + 1 - gates)
            affordable = work / (_QUICK_STEPS * step_work(self._target, gates))
            if affordable < 2 and gates > 0:
                return
            progress.note(counted(gates, "gate"))
            # Short circuits have few arrangements of their gates, so fewer starts cover them.
            count = int(np.clip(affordable, 2, min(8 + 28 * gates, 160)))
            starts = self._random.lengthened(beam, count // 2)
            starts += self._random.fresh(gates, count - len(starts))
            fits = self._fit(starts, _QUICK)
            if not self._solutions(fits):
                finalists = fits[:_FINALISTS]
                fits[:_FINALISTS] = self._fit([f.ansatz for f in finalists], _PATIENT, finalists)
            # Losses that agree to 1 % are taken for the same local minimum, which is kept once.
            minima = {round(np.log(f.loss + _LOSS_FLOOR), 2): f for f in reversed(fits)}
            beam = [f.ansatz for f in sorted(minima.values(), key=lambda f: f.loss)[:_BEAM_WIDTH]]
            yield fits

    def _jump(self, gates: int, max_gates: int, progress: Progress) -> list[Fit]:
        """Solutions from random circuits of ``gates`` gates, a tenth longer after each failure."""
        while self._affords(gates):
            progress.note(counted(gates, "gate"))
            count = self._count_starts(gates, budget_share=0.12, max_starts=12)
            starts = self._random.fresh(gates, count, unordered_every=4)
            solutions = self._solutions(self._fit(starts, _PATIENT))
            if solutions or gates == max_gates:
                return solutions
            gates = min(max_gates, gates + 1 + gates // 10)
        return []

    def _prune(
        self, solutions: list[Fit], min_gates: int, progress: Progress, attempts: list[StoppingRule]
    ) -> list[Fit]:
        """Remove one gate after another, until all the ``attempts`` at some length have failed."""
        gates = len(solutions[0].ansatz.edges) - 1
        for rule in attempts:
            if gates < min_gates or not self._affords(gates):
                break
            progress.note(counted(gates, "gate"))
            count = self._count_starts(gates, budget_share=0.1, max_starts=32)
            starts = self._random.shortened([f.ansatz for f in solutions], count * 2 // 3)
            starts += self._random.fresh(gates, count - len(starts))
            if shorter := self._solutions(self._fit(starts, rule)):
                return self._prune(shorter, min_gates, progress, attempts)
        return solutions

    def refit(self, ansatz: Ansatz) -> Fit | None:
        """A solution on the edges of ``ansatz``, which solved a similar target; or None.

        Its angles are tried first, and then random ones.
        """
        for starts in ([ansatz], self._random.with_new_angles(ansatz, count=8)):
            if solutions := self._solutions(self._fit(starts, _PATIENT)):
                return solutions[0]
        return None

    def polish(self, solution: Fit) -> Fit:
        """The solution, fitted further until its loss is round-off or stops falling."""
        rule = StoppingRule(steps=60, stall=0.2, loss_tolerance=0.0)
        fits, _ = fit(self._target, [solution.ansatz], rule, outcome_map=solution.outcome_map[None])
        return fits[0]

    def round_angles(self, solution: Fit) -> Fit:
        """The solution with many angles at multiples of π or π/2, which take fewer pulses.

        One angle at a time is rounded and frozen. The rounding is kept if a short fit of the angles
        that are still free restores the loss.
        """
        size = len(solution.ansatz.angles)
        if size > _MAX_ROUNDED_ANGLES:
            return solution
        frozen = np.zeros(size, dtype=bool)
        # An Rz takes no pulse anyway. This handicap exceeds any distance, so every Ry goes first.
        handicap = np.tile([10, 0], size // 2)
        for unit in (pi, pi / 2):
            untried = ~frozen
            while untried.any():
                angles = solution.ansatz.angles.copy()
                rounded = unit * np.round(angles / unit)
                index = np.where(untried, abs(angles - rounded) + handicap, np.inf).argmin()
                angles[index] = rounded[index]
                untried[index] = False
                frozen[index] = True
                (trial,), _ = fit(
                    self._target,
                    [solution.ansatz._replace(angles=angles)],
                    StoppingRule(steps=25, stall=0.7, loss_tolerance=0.0),
                    outcome_map=solution.outcome_map[None],
                    frozen=frozen[None],
                )
                if trial.loss <= max(SOLVED, solution.loss):
                    solution = trial
                else:
                    frozen[index] = False
        return solution

    def _fit(
        self, starts: list[Ansatz], rule: StoppingRule, resumed: Sequence[Fit] = ()
    ) -> list[Fit]:
        """Fit the starts and pay for it. ``resumed`` are the fits that they continue, if any."""
        outcome_map = covering = None
        if not resumed:
            # Neither way of choosing the first outcome maps always wins, so the starts mix them.
            covering = np.arange(len(starts)) % 3 == 1
        elif self._target.constraints is not None:
            # A new outcome map would undo the progress on the linear constraints.
            outcome_map = np.array([f.outcome_map for f in resumed])
        rule = rule._replace(loss_tolerance=self._loss_tolerance)
        fits, work = fit(self._target, starts, rule, outcome_map=outcome_map, covering=covering)
        self._work_left -= work
        return fits

    def _solutions(self, fits: list[Fit]) -> list[Fit]:
        return [f for f in fits if f.loss <= self._loss_tolerance]

    def _affords(self, gates: int) -> bool:
        return self._work_left > _RESERVE_STEPS * step_work(self._target, gates)

    def _count_starts(self, gates: int, *, budget_share: float, max_starts: int) -> int:
        """How many patient fits that share of the whole budget pays for; at least 2."""
        work_per_start = _PATIENT_STEPS * step_work(self._target, gates)
        return int(np.clip(budget_share * self._budget / work_per_start, 2, max_starts))
