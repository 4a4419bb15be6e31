"""Run the Γ⁻¹ kernel on one problem, and certify what it finds."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import inf
from typing import NamedTuple, cast

import numpy as np

from ..._support import ComplexArray, Progress, RealArray
from ...quantum_info import (
    MANY,
    Ensemble,
    Quad,
    checked,
    float_columns,
    from_pauli,
    stacked_components,
)
from .kernel import Balls, Candidate, Subset, Vector, candidate, certificate, effects_h3
from .pivoting import CERTIFIED, MAX_TIED, SETTLED, farthest, search, tied

MAX_EXHAUSTIVE = 48


class QubitSolution(NamedTuple):
    """A certified optimum, in Pauli components."""

    indices: tuple[int, ...]
    effects: tuple[Quad, ...]
    a: float
    b: Vector
    value: float

    def gamma(self) -> ComplexArray:
        return from_pauli((self.a, *self.b)) / 2


def ensemble_balls(ensemble: Ensemble, purpose: str) -> Balls:
    """The operators pⱼρⱼ of a qubit ensemble."""
    held = checked(ensemble)
    return held.qubits(purpose).weighted(held.priors)


def operator_balls(operators: ComplexArray) -> Balls:
    """Any stack of Hermitian 2 × 2 matrices."""
    return float_columns(*stacked_components(operators)[:4])


def solve_qubit(balls: Balls, *, exhaustive: bool = False) -> QubitSolution:
    """Maximise Σ Tr(Aⱼπⱼ) for the operators Aⱼ that ``balls`` describes."""
    p, rivals = balls[0], [0] * (MAX_TIED + 1)
    if exhaustive:
        with Progress("Trying every subset"):
            found, a = _exhaustive_search(balls)
    elif len(p) < MANY:
        largest = max(p)
        found, a = search(balls, p.index(largest), max(largest, -min(p)), rivals, farthest, tied)
    else:
        radii = np.asarray(p)
        scale = float(abs(radii).max())
        found, a = search(
            balls, int(radii.argmax()), scale, rivals, _farthest_of_many, _tied_of_many
        )
    _, subset, weights, b = found
    effects = effects_h3(balls, subset, weights)
    value, defect = certificate(balls, subset, effects, a)
    if not defect <= CERTIFIED:
        raise uncertified(defect, CERTIFIED)
    indices, kept = zip(
        *sorted([pair for pair in zip(subset, effects, strict=True) if pair[1][0] > 0]), strict=True
    )
    return QubitSolution(indices, kept, a, b, value)


def uncertified(defect: float, tolerance: float) -> RuntimeError:
    """The error that stands in for an answer without a proof."""
    return RuntimeError(
        f"The solver could not certify its answer (off by {defect:.2g}, allowed {tolerance:g}), so "
        "it returns none. Please report the input. If some states are nearly equal or some priors "
        "negligible, merging or dropping them may help."
    )


def padded(members: Sequence[int]) -> Subset:
    """Up to four indices in the kernel's form."""
    return cast(Subset, (*members, -1, -1, -1)[:4])


def _exhaustive_search(balls: Balls) -> tuple[Candidate, float]:
    """The paper's search: no measurement, then all pairs, all triples and all fours."""
    count = len(balls[0])
    if count > MAX_EXHAUSTIVE:
        raise ValueError(
            f'method="exhaustive" takes O(N⁵) steps and is limited to {MAX_EXHAUSTIVE} states; got '
            f"{count:,}. The default method finds the same optimum for any number."
        )
    tolerance = SETTLED * max(map(abs, balls[0]))
    best, best_a, lower_bound = candidate(balls, padded([0])), inf, -inf
    for outcomes in range(1, 5):
        for members in combinations(range(count), outcomes):
            trial = candidate(balls, padded(members))
            lower_bound = max(lower_bound, trial[0])
            if trial[0] < lower_bound - CERTIFIED:
                continue
            a = farthest(balls, trial[3])[0]
            if a - trial[0] <= tolerance:
                return trial, a
            if a - trial[0] < best_a - best[0]:
                best, best_a = trial, a
    return best, best_a


def _reaches(balls: Balls, b: Vector) -> RealArray:
    """``kernel.reach`` of every state, in the same order of operations and so to the same bit."""
    p, x, y, z = map(np.asarray, balls)
    dx, dy, dz = x - b[0], y - b[1], z - b[2]
    dx *= dx
    dx += np.square(dy, out=dy)
    dx += np.square(dz, out=dz)
    reaches: RealArray = np.add(p, np.sqrt(dx, out=dx), out=dx)
    return reaches


def _farthest_of_many(balls: Balls, b: Vector) -> tuple[float, int]:
    reaches = _reaches(balls, b)
    worst = int(reaches.argmax())
    return float(reaches[worst]), worst


def _tied_of_many(balls: Balls, b: Vector, floor: float, rivals: list[int]) -> int:
    found = np.flatnonzero(_reaches(balls, b) >= floor)[: len(rivals)].tolist()
    rivals[: len(found)] = found
    return len(found)
