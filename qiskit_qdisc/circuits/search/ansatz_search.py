"""Which gates to try, and in what order.

A measurement with structure needs few gates, and is found by growing circuits one gate at a time.
A generic one needs about as many angles as it has conditions, so the search jumps there and then
takes gates away. Budgets count arithmetic, never seconds, so a search always ends the same way.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import ceil, pi

import numpy as np

from ..._support import Progress, RealArray, counted
from .ansatz import Ansatz, Edge
from .fitting import SOLVED, Fit, StoppingRule, fit, step_work
from .target import SearchTarget

# The work allowed, by the number of qubits.
_BUDGETS = {1: 1e6, 2: 1e6, 3: 3.5e6, 4: 9e6}
_WIDE_BUDGET = 14e6
_GROWTH_SHARE = 0.45
_BEAM = 4
_QUICK, _PATIENT = StoppingRule(40, 0.03), StoppingRule(250, 0.012)
_MAX_TIDIED_ANGLES = 44


class AnsatzSearch:
    """One search, with its own random numbers and its own budget."""

    def __init__(
        self, goal: SearchTarget, edges: Sequence[Edge], enough: float = SOLVED, share: float = 1.0
    ) -> None:
        self._goal, self._edges, self._enough = goal, list(edges), enough
        self._rng = np.random.default_rng(0)
        self._left = self._budget = share * _BUDGETS.get(goal.width, _WIDE_BUDGET)

    def shortest(self, most: int, progress: Progress, least: int = 0) -> list[Fit]:
        """Solutions with the fewest gates found, from ``least`` to ``most``; perhaps none."""
        goal, most = self._goal, most if self._edges else min(most, 0)
        generic = max(least, ceil((goal.conditions - 2 * goal.width) / 4))
        top = min(most, generic + 1, max(least, goal.width) + 3)
        failed = least - 1
        for fits in self.grow(least, top, progress, _GROWTH_SHARE if top < most else 1.0):
            if solved := self._solved(fits):
                return self._pruned(solved, least, progress, tries=1) if failed >= least else solved
            failed += 1
        gates = min(most, max(failed + 1, generic + 1 + generic // 16))
        while failed < gates <= most and self._affords(gates):
            progress.note(counted(gates, "gate"))
            starts = [
                self._fresh(gates, regular=i % 4 < 3) for i in range(self._starts(gates, 0.12, 12))
            ]
            if solved := self._solved(self._fit(starts, _PATIENT)):
                return self._pruned(solved, least, progress, tries=2)
            failed, gates = gates, min(most, gates + 1 + gates // 10)
        return []

    def grow(
        self, least: int, most: int, progress: Progress, share: float = 1.0
    ) -> Iterator[list[Fit]]:
        """For each number of gates in turn, the circuits that were tried, best first."""
        beam: list[Fit] = []
        floor = self._budget * (1 - share)
        for gates in range(least, (most if self._edges else min(most, 0)) + 1):
            allowed = (self._left - floor) / (most + 1 - gates)
            count = int(min(allowed / (15 * step_work(self._goal, gates)), 8 + 28 * gates, 160))
            if count < 2 and gates:
                return
            progress.note(counted(gates, "gate"))
            count = max(count, 2)
            grown = count // 2 if beam else 0
            starts = [self._inserted(beam[i % len(beam)].ansatz) for i in range(grown)]
            starts += [self._fresh(gates, regular=i % 2 == 0) for i in range(count - grown)]
            fits = self._fit(starts, _QUICK)
            if not self._solved(fits):  # a solution with no angle to spare is reached slowly
                fits = self._fit([fit.ansatz for fit in fits[:3]], _PATIENT, fits[:3]) + fits[3:]
            beam = list({round(np.log(f.loss + 1e-30), 2): f for f in fits[::-1]}.values())
            beam = sorted(beam, key=lambda fit: fit.loss)[:_BEAM]
            yield fits

    def polished(self, solution: Fit) -> Fit:
        """The solution, taken as far towards round-off as it will go."""
        effort = StoppingRule(60, 0.2, 0.0)
        return fit(self._goal, [solution.ansatz], effort, outcome_map=solution.outcome_map[None])[
            0
        ][0]

    def refit(self, ansatz: Ansatz) -> Fit | None:
        """A solution with the same gates as ``ansatz``, which solved a similar goal."""
        for starts in (
            [ansatz],
            [ansatz._replace(angles=self._angles(len(ansatz.angles))) for _ in range(8)],
        ):
            if solved := self._solved(self._fit(starts, _PATIENT)):
                return solved[0]
        return None

    def tidied(self, solution: Fit) -> Fit:
        """The solution with as many angles as possible at multiples of π/2, to save pulses."""
        size = len(solution.ansatz.angles)
        frozen, open_ = np.zeros(size, dtype=bool), np.ones(size, dtype=bool)
        for step in (pi, pi / 2) if size <= _MAX_TIDIED_ANGLES else ():
            open_ = ~frozen
            while open_.any():
                angles = solution.ansatz.angles.copy()
                nearest = step * np.round(angles / step)
                # Tilts first, since a turn about z takes no pulse.
                distance = abs(angles - nearest) + 10 * (np.arange(size) % 2 == 0)
                chosen = int(np.where(open_, distance, np.inf).argmin())
                angles[chosen], open_[chosen], frozen[chosen] = nearest[chosen], False, True
                (trial,), _ = fit(
                    self._goal,
                    [solution.ansatz._replace(angles=angles)],
                    StoppingRule(25, 0.7, 0.0),
                    outcome_map=solution.outcome_map[None],
                    frozen=frozen[None],
                )
                frozen[chosen] = trial.loss <= max(SOLVED, solution.loss)
                solution = trial if frozen[chosen] else solution
        return solution

    def _pruned(self, solved: list[Fit], least: int, progress: Progress, tries: int) -> list[Fit]:
        misses = 0
        while (
            (gates := len(solved[0].ansatz.edges) - 1) >= least
            and misses < tries
            and self._affords(gates)
        ):
            progress.note(counted(gates, "gate"))
            count = self._starts(gates, 0.1, 32)
            places = self._rng.permutation(gates + 1).tolist()
            starts = [
                _without(solved[i % len(solved)].ansatz, at)
                for i, at in enumerate(places[: count * 2 // 3])
            ]
            starts += [self._fresh(gates, regular=i % 2 == 0) for i in range(count - len(starts))]
            shorter = self._solved(self._fit(starts, _PATIENT if tries > 1 else _QUICK))
            solved, misses = (shorter, 0) if shorter else (solved, misses + 1)
        return solved

    def _fit(
        self, starts: list[Ansatz], effort: StoppingRule, earlier: Sequence[Fit] = ()
    ) -> list[Fit]:
        keeps = earlier and self._goal.figures is not None
        fits, work = fit(
            self._goal,
            starts,
            effort._replace(enough=self._enough),
            outcome_map=np.array([f.outcome_map for f in earlier]) if keeps else None,
            covering=np.arange(len(starts)) % 3 == 1 if not earlier else None,
        )
        self._left -= work
        return fits

    def _solved(self, fits: list[Fit]) -> list[Fit]:
        return [fit for fit in fits if fit.loss <= self._enough]

    def _affords(self, gates: int) -> bool:
        return self._left > 100 * step_work(self._goal, gates)

    def _starts(self, gates: int, share: float, most: int) -> int:
        return int(np.clip(share * self._budget / (60 * step_work(self._goal, gates)), 2, most))

    def _angles(self, count: int) -> RealArray:
        return self._rng.uniform(-pi, pi, count)

    def _fresh(self, gates: int, *, regular: bool) -> Ansatz:
        """Random angles, on random edges or on sweeps that join all the qubits."""
        rng, edges = self._rng, self._edges
        if regular and gates:
            sweep = self._sweep()
            chosen = [sweep[i % len(sweep)] for i in range(gates)]
            chosen = chosen[::-1] if rng.random() < 0.3 else chosen
        else:
            chosen = [edges[rng.integers(len(edges))] for _ in range(gates)]
        return Ansatz(tuple(chosen), self._angles(2 * self._goal.width + 4 * gates))

    def _sweep(self) -> list[Edge]:
        """The edges in an order that folds the qubits towards one, and perhaps the other edges."""
        rng, edges = self._rng, self._edges
        reached, tree = {int(rng.choice(np.ravel(edges)))}, []
        while leaving := [edge for edge in edges if len(reached.intersection(edge)) == 1]:
            tree.append(leaving[rng.integers(len(leaving))])
            reached.update(tree[-1])
        others = [edge for edge in edges if edge not in tree]
        apart = not reached.issuperset(np.ravel(edges))
        return tree[::-1] + (others if apart or rng.random() < 0.5 else [])

    def _inserted(self, ansatz: Ansatz) -> Ansatz:
        at, edge = (
            int(self._rng.integers(len(ansatz.edges) + 1)),
            self._edges[self._rng.integers(len(self._edges))],
        )
        angles = np.insert(ansatz.angles, 2 * ansatz.width + 4 * at, self._angles(4))
        angles += 0.1 * self._rng.normal(size=len(angles))
        return Ansatz((*ansatz.edges[:at], edge, *ansatz.edges[at:]), angles)


def _without(ansatz: Ansatz, at: int) -> Ansatz:
    start = 2 * ansatz.width + 4 * at
    return Ansatz(
        ansatz.edges[:at] + ansatz.edges[at + 1 :],
        np.delete(ansatz.angles, range(start, start + 4)),
    )
