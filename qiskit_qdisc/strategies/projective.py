"""The best that a qubit's measurement can do without an ancilla.

Such a measurement has two outcomes. With pⱼρⱼ = (pⱼ + cⱼ·σ)/2, Helstrom's measurement for the pair
(i, j) succeeds with the probability (pᵢ + pⱼ + |cᵢ − cⱼ|)/2. That is half the width of the two
balls of radius p about c (see ``solvers.qubit.kernel``), so the task is to find the widest pair of
balls. A ball that is paired with itself stands for always giving one answer.
"""

from __future__ import annotations

from math import ceil

import numpy as np

from .._support import NEGLIGIBLE, IntArray, Progress, RealArray
from ..quantum_info import (
    Ensemble,
    Measurement,
    PauliEffects,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    float_columns,
)
from ..solvers import QubitSolution, ensemble_balls, solve_qubit
from .unsolved import JudgedBySuccess

# All pairs of this many states take a few seconds.
MAX_CANDIDATES = 20_000
# So many rows of the table of pairs are held at once.
ROWS_AT_ONCE = 256


class Projective(JudgedBySuccess):
    """Maximise Σ pⱼ·Tr(ρⱼπⱼ) over a qubit's projective measurements, which are no convex set."""

    name = "projective"

    def solve(self, ensemble: Ensemble) -> StrategyPOVM:
        balls = ensemble_balls(ensemble, "projective_povm")
        solution = solve_qubit(balls)
        answers = solution.indices
        if len(answers) > 2:
            radii, *centres = map(np.asarray, balls)
            pair = _widest_pair(radii, np.array(centres).T, solution)
            solution = solve_qubit(float_columns(*(column[pair] for column in (radii, *centres))))
            answers = tuple(pair[k] for k in solution.indices)
        effects = PauliEffects(answers, solution.effects, len(ensemble))
        gap = max(solution.a - solution.value, 0.0)
        return StrategyPOVM(Measurement(effects, ensemble, self, "helstrom", gap, solution.value))


def projective_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The most successful projective measurement of a qubit.

    It has two outcomes, so it is Helstrom's measurement for the best pair of states, or a guess.
    Choosing among such measurements at random does no better. An experiment that beats it has
    therefore performed a generalised measurement.

    Args:
        states: An :class:`Ensemble` of qubit states, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Returns:
        The measurement, with one effect for each state, of which at most two are not zero.
        Its ``gap`` is to the best projective measurement, not to the best POVM.

    Raises:
        ValueError: If the input is invalid or past a limit, or the states are not of one qubit.

    Example:
        >>> round(projective_povm(library.trine()).success_probability, 6)
        0.622008
    """
    return Projective().solve(as_ensemble(states, priors))


def _widest_pair(radii: RealArray, centres: RealArray, optimum: QubitSolution) -> list[int]:
    """The pair with the largest pᵢ + pⱼ + |cᵢ − cⱼ|. The ``optimum`` encloses all the balls."""
    from scipy.spatial.distance import cdist  # it is slow to import, and rarely needed

    def widths(rows: IntArray, columns: IntArray) -> RealArray:
        distances = cdist(centres[rows], centres[columns])
        return np.asarray(distances + radii[rows, None] + radii[columns])

    # Hopping a few times to the farthest ball finds a pair that is nearly the widest.
    everyone = np.arange(len(radii))
    reaches = radii + np.linalg.norm(centres - optimum.b, axis=1)
    current = reaches.argmax(keepdims=True)
    for _ in range(3):
        current = widths(current, everyone).argmax(axis=1)
    # A ball that stays well inside the enclosing one cannot belong to a wider pair than that.
    candidates = np.flatnonzero(reaches + optimum.a >= widths(current, everyone).max() - NEGLIGIBLE)
    if len(candidates) > MAX_CANDIDATES:
        raise ValueError(
            f"projective_povm compares all pairs of the states that could win, and takes up to "
            f"{MAX_CANDIDATES:,} of those; these have {len(candidates):,}. Use fewer states."
        )
    widest, pair = -np.inf, [0, 0]
    with Progress("projective_povm"):
        for rows in np.array_split(candidates, ceil(len(candidates) / ROWS_AT_ONCE)):
            table = widths(rows, candidates)
            if table.max() > widest:
                row, column = np.unravel_index(table.argmax(), table.shape)
                widest, pair = table.max(), sorted({int(rows[row]), int(candidates[column])})
    return pair
