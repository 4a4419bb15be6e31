"""Fit the angles of many circuits at once, by the Levenberg-Marquardt method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support import BoolArray, IntArray
from .ansatz import Ansatz, propagate
from .target import SearchTarget

# A loss that is round-off: the effects are then right to about 1e-12.
SOLVED = 1e-24
# For how many steps each answer is made to keep its share of the rows.
COVERING_STEPS = 6
_CHECK_EVERY = 5


class Fit(NamedTuple):
    """A circuit, its loss, and the owner of each bit string."""

    loss: float
    ansatz: Ansatz
    outcome_map: IntArray


class StoppingRule(NamedTuple):
    """When to stop."""

    steps: int
    stall: float
    """A start is dropped if five steps lower its loss by less than this share."""
    enough: float = SOLVED
    """All stop soon after one start is below this."""


def step_work(goal: SearchTarget, gates: int) -> float:
    """The cost of one step of one start, in units of about a microsecond."""
    (rows, size), angles = goal.inputs.shape, 2 * goal.width + 4 * gates
    figures = 0 if goal.figures is None else len(goal.figures)
    entries = (
        rows
        * size
        * (angles * (angles / 900 + (size + figures) / 700 + 0.02) + figures * size / 80)
    )
    return float(10 + entries + angles**2 / 90 + rows * size**2 / 100)


def fit(
    goal: SearchTarget,
    ansatzes: Sequence[Ansatz],
    effort: StoppingRule,
    *,
    outcome_map: IntArray | None = None,
    covering: BoolArray | None = None,
    frozen: BoolArray | None = None,
) -> tuple[list[Fit], float]:
    """The fitted circuits, best first, and the work that it took. All have equally many gates.

    Args:
        goal: What to achieve.
        ansatzes: Where to start.
        effort: When to stop.
        outcome_map: For each start, owners that are to stay. By default they follow the rows.
        covering: The starts whose first owners cover the known solution.
        frozen: For each start, the angles that are to stay.
    """
    count, gates = len(ansatzes), len(ansatzes[0].edges)
    edges = np.array([ansatz.edges for ansatz in ansatzes], dtype=np.int64).reshape(count, gates, 2)
    angles = np.array([ansatz.angles for ansatz in ansatzes])
    size = angles.shape[1]
    cover = np.zeros(count, dtype=bool) if covering is None else covering
    cover = cover | (goal.figures is not None)
    held = (
        np.zeros((count, len(goal.inputs)), dtype=np.intp)
        if outcome_map is None
        else outcome_map.copy()
    )

    # Row and column 0 hold the loss and the gradient, and the rest the Gauss-Newton matrix.
    normal = np.zeros((count, size + 1, size + 1))
    normal[:, 0, 0] = checkpoint = np.full(count, np.inf)
    damping, active, trial = np.full(count, 0.05), np.arange(count), angles.copy()
    work, last = 0.0, effort.steps
    for step in range(effort.steps):
        state = propagate(goal.inputs, edges[active], trial)
        chosen, early = held[active], step < COVERING_STEPS
        if outcome_map is None and (early or goal.figures is None or goal.matches_rows):
            for flag in (False, True):
                if (part := (cover[active] & early) == flag).any():
                    chosen[part] = goal.assign(state[part, :, 0], covering=flag)
        residuals = goal.residuals(state, chosen)
        if frozen is not None:
            residuals[:, 1:] *= ~frozen[active, :, None]
        products = residuals @ residuals.swapaxes(1, 2)
        better = products[:, 0, 0] < normal[active, 0, 0]
        moved = active[better]
        normal[moved], angles[moved], held[moved] = products[better], trial[better], chosen[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 0.3, 5.0), 1e-13)
        work += 100 + 10 * gates + len(active) * step_work(goal, gates)

        losses = normal[:, 0, 0]
        if losses.min() <= effort.enough:
            last = min(last, step + 3)
        going = losses[active] > SOLVED / 1e4
        if step % _CHECK_EVERY == 0:
            going &= (losses[active] < (1 - effort.stall) * checkpoint[active]) | (
                step <= COVERING_STEPS
            )
            checkpoint = losses.copy()
        active = active[going]
        if step >= last or not len(active):
            break
        system = normal[active, 1:, 1:] + damping[active, None, None] * np.eye(size)
        trial = angles[active] - np.linalg.solve(system, normal[active, 1:, :1])[..., 0]
    fits = [
        Fit(float(normal[i, 0, 0]), Ansatz(ansatzes[i].edges, angles[i]), held[i])
        for i in range(count)
    ]
    return sorted(fits, key=lambda fit: fit.loss), work
