"""Which states are identified: a pivoting search over the kernel's candidates.

Like ``kernel``, this is plain Python that numba can compile.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf, sqrt

from .kernel import Balls, Candidate, Subset, Vector, candidate, reach, size

Farthest = Callable[[Balls, Vector], tuple[float, int]]
Rivals = list[int]
Tied = Callable[[Balls, Vector, float, Rivals], int]

CERTIFIED = 1e-12
# Relative to the largest prior: a gap that is round-off, and a reach close enough to be a tie.
SETTLED = 5e-14
NEARLY_TIED = 1e-10
MAX_TIED = 64
MAX_PIVOTS = 100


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


def tied(balls: Balls, b: Vector, floor: float, rivals: Rivals) -> int:
    """List the states that reach at least ``floor`` in ``rivals``, until it is full; count them."""
    count = 0
    for j in range(len(balls[0])):
        if reach(balls, j, b) >= floor and count < len(rivals):
            rivals[count] = j
            count += 1
    return count


def joined(basis: Subset, kept: int, newcomer: int) -> Subset:
    """The newcomer and those members of ``basis`` that the mask keeps."""
    j = k = m = -1
    for slot in range(4):
        if kept >> slot & 1:
            j, k, m = basis[slot], j, k
    return newcomer, j, k, m


def weighted(basis: Subset, trial: Candidate) -> int:
    """The mask of those members of ``basis`` to which ``trial`` gives a positive weight."""
    kept = 0
    for slot in range(4):
        for other in range(4):
            if trial[2][other] > 0.0 and trial[1][other] == basis[slot]:
                kept |= 1 << slot
    return kept


def pivot(balls: Balls, present: Candidate, newcomer: int, tolerance: float) -> Candidate:
    """The optimum for the present states and one that violates their Γ.

    The first guess is that all stay, and the next that those of negative weight leave. That is
    nearly always right. If not, all subsets are tried, and the smallest gap decides.
    """
    basis = present[1]
    count = size(basis)
    best, least_gap = present, inf
    # As bit masks over the basis. All four cannot stay, so that mask counts as tried.
    kept, tried = (1 << min(count, 3)) - 1, 1 | 1 << 15
    while kept < 1 << count:
        trial = candidate(balls, joined(basis, kept, newcomer))
        a = reach(balls, newcomer, trial[3])
        for slot in range(count):
            a = max(a, reach(balls, basis[slot], trial[3]))
        if a - trial[0] < least_gap:
            best, least_gap = trial, a - trial[0]
        if least_gap <= tolerance:
            break
        tried |= 1 << kept
        kept = weighted(basis, trial)
        if tried >> kept & 1:
            kept = 1
            while tried >> kept & 1:
                kept += 1
    return best


def search(
    balls: Balls, start: int, scale: float, rivals: Rivals, find_farthest: Farthest, find_tied: Tied
) -> tuple[Candidate, float]:
    """The optimal candidate with the fewest outcomes, and its Tr Γ.

    Args:
        balls: The ensemble.
        start: The state with the largest prior.
        scale: The largest |pⱼ|.
        rivals: Room for ``MAX_TIED`` + 1 indices; compiled, this module allocates nothing.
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
        i, j, k, m = present[1]
        if a - present[0] <= tolerance or worst == i or worst == j or worst == k or worst == m:  # noqa: SIM109
            break
        present = pivot(balls, present, worst, tolerance / 8)
    if size(best[1]) < 3:
        return best, best_a
    count = find_tied(balls, best[3], best_a - NEARLY_TIED * scale, rivals)
    if count > MAX_TIED:
        count = size(best[1])
        for slot in range(count):
            rivals[slot] = best[1][slot]
    return fewest_outcomes(balls, best, best_a, rivals, count, scale, find_farthest)


def fewest_outcomes(
    balls: Balls,
    best: Candidate,
    best_a: float,
    rivals: Rivals,
    count: int,
    scale: float,
    find_farthest: Farthest,
) -> tuple[Candidate, float]:
    """Replace ``best`` by a pair or a triple of the ``count`` tied states that is optimal too.

    Effects along cⱼ − b can only sum to the identity if those vectors are dependent, which spares
    nearly all subsets their construction.
    """
    _, x, y, z = balls
    bx, by, bz = best[3]
    flat_area = 100 * NEARLY_TIED * scale * scale
    flat_volume = flat_area * scale
    for outcomes in range(2, size(best[1])):
        for first in range(count):
            i = rivals[first]
            ux, uy, uz = x[i] - bx, y[i] - by, z[i] - bz
            for second in range(first + 1, count):
                j = rivals[second]
                vx, vy, vz = x[j] - bx, y[j] - by, z[j] - bz
                nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
                if outcomes == 2 and abs(nx) + abs(ny) + abs(nz) > flat_area:
                    continue
                # A pair passes through this loop once, with no third member.
                for third in range(second + 1, second + 2 if outcomes == 2 else count):
                    k = -1 if outcomes == 2 else rivals[third]
                    if k >= 0:
                        volume = nx * (x[k] - bx) + ny * (y[k] - by) + nz * (z[k] - bz)
                        if abs(volume) > flat_volume:
                            continue
                    trial = candidate(balls, (i, j, k, -1))
                    if trial[0] >= best_a - NEARLY_TIED * scale:
                        a = find_farthest(balls, trial[3])[0]
                        if a - trial[0] <= SETTLED * scale:
                            return trial, a
    return best, best_a
