"""Fit the angles of many circuits at once, by the Levenberg-Marquardt method.

For each start, minimise the loss ‖r(θ)‖² over its P angles θ, where r are the Q residuals of a
``SearchTarget``. With their Jacobian J, a step is θ ← θ − (JᵀJ + λ)⁻¹·Jᵀr. A step that lowers the
loss is kept and lowers the damping λ; any other is discarded and raises it. See J. J. Moré, "The
Levenberg-Marquardt algorithm: implementation and theory", Lecture Notes in Mathematics 630 (1977).

A step costs O(P²·Q + P³) for each start, besides ``propagate``. A start is dropped when its loss
stalls or is round-off, and all stop soon after one is good enough: see ``StoppingRule``.

SciPy's ``least_squares`` fits one start at a time, and these problems are so small that the
overhead of each call dominates. From the same 12 starts, on three 3-qubit measurements of 2 to 14
gates, it solved as many as this loop, but took 2.6 to 7 times as long with ``method="lm"`` and 3 to
11 times with ``"trf"``. A batch can also stop all its starts as soon as one has succeeded.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._support import ROUND_OFF, BoolArray, IntArray
from .ansatz import Ansatz, propagate
from .target import SearchTarget

# The loss of an exact circuit. It is a square, so the effects are then right to about 1e-12.
SOLVED = 1e-24
# For this many steps the outcome map of a start is still settling, and it is never dropped.
_SETTLING_STEPS = 6
# A single step may be rejected, so progress is judged over this many.
_CHECK_EVERY = 5
# Convergence near a solution is quadratic. This many more steps take it to round-off, and let the
# starts that are close behind arrive too.
_FINAL_STEPS = 3
# The damping λ. Redundant angles make JᵀJ singular, so λ must stay above the round-off in it.
_FIRST_DAMPING = 0.05
_MIN_DAMPING = 1e-13


class Fit(NamedTuple):
    """A fitted circuit and its loss. Bit string s means the target's effect ``outcome_map[s]``."""

    loss: float
    ansatz: Ansatz
    outcome_map: IntArray


class StoppingRule(NamedTuple):
    """When a fit stops.

    Attributes:
        steps: The most steps to take.
        stall: A start is dropped if five steps lower its loss by less than this fraction.
        loss_tolerance: All starts stop soon after the loss of one is at most this.
    """

    steps: int
    stall: float
    loss_tolerance: float = SOLVED


def step_work(target: SearchTarget, gates: int) -> float:
    """An estimate of the time for one step of one start, in units of about a microsecond.

    The coefficients only share out a search's budget, so they need not suit the machine.
    """
    rows, dim = target.inputs.shape
    angles = 2 * target.width + 4 * gates
    constraints = 0 if target.constraints is None else len(target.constraints)
    per_entry = angles * (angles / 900 + (dim + constraints) / 700 + 0.02) + constraints * dim / 80
    return float(10 + rows * dim * per_entry + angles**2 / 90 + rows * dim**2 / 100)


def fit(
    target: SearchTarget,
    starts: Sequence[Ansatz],
    rule: StoppingRule,
    *,
    outcome_map: IntArray | None = None,
    covering: BoolArray | None = None,
    frozen: BoolArray | None = None,
) -> tuple[list[Fit], float]:
    """Fit the angles of S circuits on n qubits, all with the same number of gates.

    Args:
        target: What to achieve.
        starts: The circuits from which the fits begin.
        rule: When to stop.
        outcome_map: Shape (S, 2ⁿ), the effect that each bit string must mean. By default it is
            chosen along with the angles.
        covering: Shape (S,), the starts in whose first steps every effect must keep as many bit
            strings as in the known solution. With linear constraints, all do.
        frozen: Shape (S, P), the angles that must not change.

    Returns:
        The fits, best first, and the work that they took, in the units of ``step_work``.
    """
    count = len(starts)
    edges = np.array([ansatz.edges for ansatz in starts], dtype=np.int64).reshape(count, -1, 2)
    angles = np.array([ansatz.angles for ansatz in starts])
    gates, size = edges.shape[1], angles.shape[1]
    if covering is None or target.constraints is not None:
        covering = np.full(count, target.constraints is not None)
    maps: IntArray = np.zeros((count, len(target.inputs)), dtype=np.intp)
    if outcome_map is not None:
        maps[:] = outcome_map
    # Linear constraints tie the rows together, so their outcome map is fixed once it has settled.
    keeps_choosing = target.constraints is None or target.matches_rows

    # The Gram matrix of (r, J) at the best angles so far: the loss at [0, 0], Jᵀr below it, and
    # JᵀJ in the rest. ``losses`` is a view of it.
    gram = np.zeros((count, size + 1, size + 1))
    losses = gram[:, 0, 0]
    losses[:] = checkpoint = np.full(count, np.inf)
    damping = np.full(count, _FIRST_DAMPING)
    active = np.arange(count)
    trial = angles.copy()
    work = 0.0
    last_step = rule.steps
    for step in range(rule.steps):
        # Evaluate the trial angles of the active starts.
        state = propagate(target.inputs, edges[active], trial)
        trial_maps = maps[active]
        settling = step < _SETTLING_STEPS
        if outcome_map is None and (settling or keeps_choosing):
            trial_maps = target.assign(state[:, :, 0], covering[active] & settling)
        residuals = target.residuals(state, trial_maps)
        if frozen is not None:
            residuals[:, 1:] *= ~frozen[active, :, None]
        trial_gram = residuals @ residuals.swapaxes(1, 2)
        # The first two terms are the overhead of a batch, however many starts it has.
        work += 100 + 10 * gates + len(active) * step_work(target, gates)

        # Keep those that lower the loss. Damping rises faster than it falls, to avoid cycles.
        better = trial_gram[:, 0, 0] < losses[active]
        moved = active[better]
        gram[moved], angles[moved], maps[moved] = (
            trial_gram[better],
            trial[better],
            trial_maps[better],
        )
        damping[active] = np.maximum(damping[active] * np.where(better, 0.3, 5.0), _MIN_DAMPING)

        # Drop the starts that have converged or stalled.
        if losses.min() <= rule.loss_tolerance:
            last_step = min(last_step, step + _FINAL_STEPS)
        active = active[losses[active] > ROUND_OFF**2]
        if step % _CHECK_EVERY == 0:
            if step > _SETTLING_STEPS:
                active = active[losses[active] < (1 - rule.stall) * checkpoint[active]]
            checkpoint = losses.copy()
        if step >= last_step or not len(active):
            break

        system = gram[active, 1:, 1:] + damping[active, None, None] * np.eye(size)
        trial = angles[active] - np.linalg.solve(system, gram[active, 1:, :1])[..., 0]
    fits = [
        Fit(float(losses[i]), Ansatz(starts[i].edges, angles[i]), maps[i]) for i in range(count)
    ]
    return sorted(fits, key=lambda f: f.loss), work
