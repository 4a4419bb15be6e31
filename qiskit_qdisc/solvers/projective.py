"""The best that a qubit's measurement can do without an ancilla."""

from __future__ import annotations

from math import ceil

import numpy as np
from scipy.spatial.distance import cdist

from .._support import Progress, RealArray
from ..quantum_info import (
    PROJECTIVE,
    Measurement,
    PauliEffects,
    PriorsLike,
    StatesLike,
    StrategyPOVM,
    as_ensemble,
    float_columns,
)
from .qubit import ensemble_balls, solve_qubit

# All pairs of this many states take a few seconds.
MAX_RIVALS = 20_000


def projective_povm(states: StatesLike, priors: PriorsLike | None = None) -> StrategyPOVM:
    """The most successful projective measurement of a qubit.

    It has two outcomes, so it is Helstrom's measurement for the best pair of states, or a guess.
    Choosing among such measurements at random does no better. An experiment that beats it has
    therefore performed a generalised measurement.

    Args:
        states: An :class:`Ensemble` of qubit states, or anything that one accepts.
        priors: One probability per state. By default equal, or the ensemble's own.

    Example:
        >>> round(projective_povm(library.trine()).success_probability, 6)
        0.622008
    """
    ensemble = as_ensemble(states, priors)
    balls = ensemble_balls(ensemble, "projective_povm")
    found = solve_qubit(balls)
    members = list(range(len(ensemble)))
    if len(found.indices) > 2:
        p, *centre = map(np.asarray, balls)
        members = _best_pair(p, np.array(centre).T, np.array(found.b), found.a)
        found = solve_qubit(float_columns(*(np.asarray(column)[members] for column in balls)))
    effects = PauliEffects(tuple(members[k] for k in found.indices), found.effects, len(ensemble))
    gap = max(found.a - found.value, 0.0)
    return StrategyPOVM(Measurement(effects, ensemble, PROJECTIVE, "helstrom", gap, found.value))


def _best_pair(
    radii: RealArray, centres: RealArray, middle: RealArray, enclosing: float
) -> list[int]:
    """The pair with the largest pᵢ + pⱼ + |cᵢ − cⱼ|, which is twice its success."""

    def widths(i: int) -> RealArray:
        sums: RealArray = radii[i] + radii + np.linalg.norm(centres - centres[i], axis=1)
        return sums

    reaches = radii + np.linalg.norm(centres - middle, axis=1)
    first = int(reaches.argmax())
    for _ in range(3):
        first = int(widths(first).argmax())
    # A state that stays well inside the enclosing ball cannot belong to a wider pair than this.
    rivals = np.flatnonzero(reaches + enclosing >= widths(first).max() - 1e-12)
    if len(rivals) > MAX_RIVALS:
        raise ValueError(
            f"projective_povm compares all pairs of the states that could win, and takes up to "
            f"{MAX_RIVALS:,} of those; these have {len(rivals):,}. Use fewer states."
        )
    best, pair = -np.inf, [0, 0]
    with Progress("projective_povm"):
        for block in np.array_split(rivals, ceil(len(rivals) / 256)):
            sums = cdist(centres[block], centres[rivals]) + radii[block, None] + radii[rivals]
            if sums.max() > best:
                row, column = np.unravel_index(sums.argmax(), sums.shape)
                best, pair = sums.max(), sorted({int(block[row]), int(rivals[column])})
    return pair
