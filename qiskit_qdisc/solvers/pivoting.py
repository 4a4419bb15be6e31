"""Which states are identified: a pivoting search over the kernel's candidates.

Like ``kernel``, this is plain Python that numba can compile.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf, sqrt

from .kernel import Balls, Candidate, Subset, Vector, candidate, reach, size

Farthest = Callable[[Balls, Vector], tuple[float, int]]
Tied = Callable[[Balls, Vector, float], Sequence[int]]

CERTIFIED = 1e-12
# Relative to the largest prior: a gap that is round-off, and a reach close enough to be a tie.
SETTLED = 5e-14
NEARLY_TIED = 1e-10
MAX_TIED = 64
MAX_PIVOTS = 100
# Which of the present states stay when another joins, as bit masks, fewest first.
KEPT = (1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14)


def farthest(balls: Balls, b: Vector) -> tuple[float, int]:
    """The largest reach, which is the least Tr Γ that b allows, and its state."""
    p, x, y, z = balls
    bx, by, bz = b
    largest, worst = -inf, 0
    for j in range(len(p)):
        dx, dy, dz = x[j] - bx, y[j] - by, z[j] - bz
        distance = p[j] + sqrt(dx * dx + dy * dy + dz * dz)
        if distance > largest:
            largest, worst = distance, j
    return largest, worst


def tied(balls: Balls, b: Vector, floor: float) -> Sequence[int]:
    """The states that reach at least ``floor``."""
    return [j for j in range(len(balls[0])) if reach(balls, j, b) >= floor]


def joined(basis: Subset, kept: int, newcomer: int) -> Subset:
    """The newcomer and those members of ``basis`` that the mask keeps."""
    j = k = m = -1
    for slot in range(4):
        if kept >> slot & 1:
            j, k, m = basis[slot], j, k
    return newcomer, j, k, m


def pivot(balls: Balls, present: Candidate, newcomer: int, tolerance: float) -> Candidate:
    """The optimum for the present states and one that violates their Γ."""
    basis = present[1]
    count = size(basis)
    best, least_gap = present, inf
    for kept in KEPT:
        if kept >> count:
            continue
        trial = candidate(balls, joined(basis, kept, newcomer))
        a = reach(balls, newcomer, trial[3])
        for slot in range(count):
            a = max(a, reach(balls, basis[slot], trial[3]))
        if a - trial[0] < least_gap:
            best, least_gap = trial, a - trial[0]
        if least_gap <= tolerance or kept == (1 << count) - 1:
            break
    return best


def search(
    balls: Balls, start: int, scale: float, find_farthest: Farthest, find_tied: Tied
) -> tuple[Candidate, float]:
    """The optimal candidate with the fewest outcomes, and its Tr Γ.

    Args:
        balls: The ensemble.
        start: The state with the largest prior.
        scale: The largest |pⱼ|.
        find_farthest: ``farthest``, or an equivalent that suits many states.
        find_tied: The same for ``tied``.
    """
    tolerance = SETTLED * scale
    best = present = candidate(balls, (start, -1, -1, -1))
    best_a = inf
    for _ in range(MAX_PIVOTS):
        a, worst = find_farthest(balls, present[3])
        if a - present[0] < best_a - best[0]:
            best, best_a = present, a
        if a - present[0] <= tolerance or worst in present[1]:
            break
        present = pivot(balls, present, worst, tolerance / 8)
    if size(best[1]) < 3:
        return best, best_a
    rivals = find_tied(balls, best[3], best_a - NEARLY_TIED * scale)
    if len(rivals) > MAX_TIED:
        rivals = [j for j in best[1] if j >= 0]
    return fewest_outcomes(balls, best, best_a, rivals, scale, find_farthest)


def fewest_outcomes(
    balls: Balls,
    best: Candidate,
    best_a: float,
    rivals: Sequence[int],
    scale: float,
    find_farthest: Farthest,
) -> tuple[Candidate, float]:
    """Replace ``best`` by a pair or a triple of tied states that is optimal too.

    Effects along cⱼ − b can only sum to the identity if those vectors are dependent, which spares
    nearly all subsets their construction.
    """
    _, x, y, z = balls
    bx, by, bz = best[3]
    arms = [(x[j] - bx, y[j] - by, z[j] - bz) for j in rivals]
    flat_area = 100 * NEARLY_TIED * scale * scale
    flat_volume = flat_area * scale
    for outcomes in range(2, size(best[1])):
        for i in range(len(arms)):
            ux, uy, uz = arms[i]
            for j in range(i + 1, len(arms)):
                vx, vy, vz = arms[j]
                nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
                if outcomes == 2 and abs(nx) + abs(ny) + abs(nz) > flat_area:
                    continue
                # A pair passes once through this loop, with its own second member as the third.
                for k in range(j, j + 1) if outcomes == 2 else range(j + 1, len(arms)):
                    wx, wy, wz = arms[k]
                    if abs(nx * wx + ny * wy + nz * wz) > flat_volume:
                        continue
                    third = rivals[k] if outcomes == 3 else -1
                    trial = candidate(balls, (rivals[i], rivals[j], third, -1))
                    if trial[0] >= best_a - NEARLY_TIED * scale:
                        a = find_farthest(balls, trial[3])[0]
                        if a - trial[0] <= SETTLED * scale:
                            return trial, a
    return best, best_a
