"""Solve one discrimination problem in two dimensions, and certify the answer.

The problem is to maximise Σ Tr(Aⱼπⱼ) over measurements {πⱼ}, for N Hermitian 2 × 2 operators Aⱼ.
For minimum error Aⱼ = pⱼρⱼ; any others must be of order 1 too. ``kernel`` has the method, its
source and the notation. The identified states come from ``pivoting``, at O(N) a step, or from the
paper's search through all subsets, at O(N⁵) in all. An answer is returned only if its certificate
holds to ``MAX_QUBIT_GAP``.
"""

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
from .kernel import (
    CENTER,
    VALUE,
    Balls,
    Candidate,
    Subset,
    Vector,
    candidate,
    certificate,
    effects_h3,
)
from .pivoting import CONVERGED, MAX_QUBIT_GAP, MAX_TIED, farthest, search, tied

# This many states have about 200,000 subsets of up to four.
MAX_EXHAUSTIVE = 48


class QubitSolution(NamedTuple):
    """A certified optimum, in Pauli components. Old pickles depend on these fields.

    Attributes:
        indices: The identified states, in ascending order.
        effects: For each of them, (w, mx, my, mz) of its effect w + m·σ.
        a: The trace of Γ = (a + b·σ)/2, which bounds the value of every measurement.
        b: The vector part of Γ.
        value: Σ Tr(Aⱼπⱼ) for these effects.
    """

    indices: tuple[int, ...]
    effects: tuple[Quad, ...]
    a: float
    b: Vector
    value: float

    def gamma(self) -> ComplexArray:
        return from_pauli((self.a, *self.b)) / 2


def ensemble_balls(ensemble: Ensemble, purpose: str) -> Balls:
    """The operators pⱼρⱼ of a qubit ensemble. ``purpose`` names the caller in the error."""
    contents = checked(ensemble)
    return contents.qubits(purpose).weighted(contents.priors)


def operator_balls(operators: ComplexArray) -> Balls:
    """The Pauli components of Hermitian matrices of shape (N, 2, 2)."""
    return float_columns(*stacked_components(operators)[:4])


def solve_qubit(balls: Balls, *, exhaustive: bool = False) -> QubitSolution:
    """Maximise Σ Tr(Aⱼπⱼ) for the operators Aⱼ that ``balls`` describes."""
    p = balls[0]
    ties = [0] * (MAX_TIED + 1)
    if exhaustive:
        with Progress("Trying every subset"):
            best, a = _exhaustive_search(balls)
    elif len(p) < MANY:
        largest = max(p)
        best, a = search(balls, p.index(largest), max(largest, -min(p)), ties, farthest, tied)
    else:  # the passes over all states are faster in NumPy
        radii = np.asarray(p)
        scale = float(abs(radii).max())
        best, a = search(balls, int(radii.argmax()), scale, ties, _farthest_of_many, _tied_of_many)
    _, subset, weights, b = best
    # By the condition H3 of Helstrom, each effect lies in the kernel of Γ − Aⱼ.
    effects = effects_h3(balls, subset, weights)
    value, defect = certificate(balls, subset, effects, a)
    if not defect <= MAX_QUBIT_GAP:
        raise uncertified(defect, MAX_QUBIT_GAP)
    outcomes = [(j, effect) for j, effect in zip(subset, effects, strict=True) if effect[0] > 0]
    indices, kept = zip(*sorted(outcomes), strict=True)
    return QubitSolution(indices, kept, a, b, value)


def uncertified(defect: float, tolerance: float) -> RuntimeError:
    """The error to raise when a certificate is off by ``defect``, beyond ``tolerance``."""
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
    tolerance = CONVERGED * max(map(abs, balls[0]))
    best, best_a = candidate(balls, padded([0])), inf
    lower_bound = -inf
    for outcomes in range(1, 5):
        for members in combinations(range(count), outcomes):
            trial = candidate(balls, padded(members))
            lower_bound = max(lower_bound, trial[VALUE])
            if trial[VALUE] < lower_bound - MAX_QUBIT_GAP:
                continue
            a = farthest(balls, trial[CENTER])[0]
            if a - trial[VALUE] <= tolerance:
                return trial, a
            if a - trial[VALUE] < best_a - best[VALUE]:
                best, best_a = trial, a
    return best, best_a


def _reaches(balls: Balls, b: Vector) -> RealArray:
    """``kernel.reach`` of every state, in the same order of operations and so to the same bit."""
    p, x, y, z = map(np.asarray, balls)
    dx, dy, dz = x - b[0], y - b[1], z - b[2]
    dx *= dx
    dx += np.square(dy, out=dy)
    dx += np.square(dz, out=dz)
    return np.asarray(np.add(p, np.sqrt(dx, out=dx), out=dx))


def _farthest_of_many(balls: Balls, b: Vector) -> tuple[float, int]:
    reaches = _reaches(balls, b)
    worst = int(reaches.argmax())
    return float(reaches[worst]), worst


def _tied_of_many(balls: Balls, b: Vector, floor: float, ties: list[int]) -> int:
    states = np.flatnonzero(_reaches(balls, b) >= floor)[: len(ties)].tolist()
    ties[: len(states)] = states
    return len(states)
