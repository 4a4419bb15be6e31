"""Find which states the optimal measurement identifies, by pivoting.

In the notation of ``kernel``, the problem is that of the smallest ball that encloses N balls:

    minimise over b the largest reach, a = maxⱼ (pⱼ + |b − cⱼ|).

The method is an active-set search, like the dual simplex method. It keeps a *basis* of at most four
states, for which ``kernel.candidate`` gives the optimum. A pivot brings in the state that violates
Γ ≥ pⱼρⱼ most, and drops those that are no longer needed. It costs one pass over the N states and at
most 14 candidates.

A candidate's success probability is a lower bound on the optimum, and the largest reach from its b
an upper bound. The search stops when the *gap* between them is round-off, when the worst violator
is in the basis already, or after ``MAX_PIVOTS``. The caller must check the certificate.

Like ``kernel``, this module keeps to the Python that numba can compile, and allocates nothing.
"""

from collections.abc import Callable
from math import inf, sqrt

from .kernel import (
    CENTER,
    SUBSET,
    VALUE,
    WEIGHTS,
    Balls,
    Candidate,
    Subset,
    Vector,
    candidate,
    reach,
    size,
)

# The types of the functions ``farthest`` and ``tied``.
Farthest = Callable[[Balls, Vector], tuple[float, int]]
Tied = Callable[[Balls, Vector, float, list[int]], int]

# The largest defect of a certificate in two dimensions, as the manual promises.
MAX_QUBIT_GAP = 1e-12
# A gap below this share of the largest prior is round-off, and ends the search.
CONVERGED = 5e-14
# States whose reach is within this share of the largest prior from Tr Γ are tied. It only selects
# the subsets that are tried, so it is generous.
NEARLY_TIED = 1e-10
# Looking for fewer outcomes among T tied states takes T³ steps, so it is limited to this many.
MAX_TIED = 64
# A guard against cycling through round-off.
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


def tied(balls: Balls, b: Vector, floor: float, ties: list[int]) -> int:
    """Write the states of reach ≥ ``floor`` into ``ties`` until it is full. Return how many."""
    count = 0
    for j in range(len(balls[0])):
        if reach(balls, j, b) >= floor and count < len(ties):
            ties[count] = j
            count += 1
    return count


def with_entering(basis: Subset, kept: int, entering: int) -> Subset:
    """The entering state, and the members of ``basis`` whose bit is set in the mask ``kept``."""
    j = k = m = -1
    for slot in range(4):
        if kept >> slot & 1:
            j, k, m = basis[slot], j, k
    return entering, j, k, m


def positive_members(basis: Subset, trial: Candidate) -> int:
    """The bit mask of those members of ``basis`` to which ``trial`` gives a positive weight."""
    kept = 0
    for slot in range(4):
        for other in range(4):
            if trial[WEIGHTS][other] > 0.0 and trial[SUBSET][other] == basis[slot]:
                kept |= 1 << slot
    return kept


def pivot(balls: Balls, current: Candidate, entering: int, tolerance: float) -> Candidate:
    """The optimum for the current states and one that violates their Γ.

    The first guess is that all stay (three of four), and the next that those of negative weight
    leave. That is nearly always right. If not, all subsets are tried, and the smallest gap decides.
    """
    basis = current[SUBSET]
    count = size(basis)
    best, least_gap = current, inf
    # Bit s of ``kept`` says that basis[s] stays, and bit k of ``tried`` that kept = k was tried.
    # Some state must stay, and all four cannot, so those two masks count as tried.
    kept = (1 << min(count, 3)) - 1
    tried = 1 << 0b0000 | 1 << 0b1111
    while kept < 1 << count:
        trial = candidate(balls, with_entering(basis, kept, entering))
        a = reach(balls, entering, trial[CENTER])
        for slot in range(count):
            a = max(a, reach(balls, basis[slot], trial[CENTER]))
        if a - trial[VALUE] < least_gap:
            best, least_gap = trial, a - trial[VALUE]
        if least_gap <= tolerance:
            break
        tried |= 1 << kept
        kept = positive_members(basis, trial)
        if tried >> kept & 1:
            kept = 1
            while tried >> kept & 1:
                kept += 1
    return best


def search(
    balls: Balls,
    start: int,
    scale: float,
    ties: list[int],
    find_farthest: Farthest,
    find_tied: Tied,
) -> tuple[Candidate, float]:
    """The optimal candidate with the fewest outcomes, and its Tr Γ.

    If more than ``MAX_TIED`` states are tied, fewer outcomes are sought only among the states of
    the first optimum that is found.

    Args:
        balls: The ensemble.
        start: The state with the largest prior.
        scale: The largest |pⱼ|, to which the tolerances are relative.
        ties: A work array of ``MAX_TIED`` + 1 integers.
        find_farthest: ``farthest``, or an equivalent that suits many states.
        find_tied: The same for ``tied``.
    """
    tolerance = CONVERGED * scale
    best = current = candidate(balls, (start, -1, -1, -1))
    best_a = inf
    for _ in range(MAX_PIVOTS):
        a, worst = find_farthest(balls, current[CENTER])
        if a - current[VALUE] < best_a - best[VALUE]:
            best, best_a = current, a
        if a - current[VALUE] <= tolerance or worst in current[SUBSET]:
            break
        # A pivot is solved more tightly than the whole, so that its error cannot stall the search.
        current = pivot(balls, current, worst, tolerance / 8)
    if size(best[SUBSET]) < 3:
        return best, best_a
    count = find_tied(balls, best[CENTER], best_a - NEARLY_TIED * scale, ties)
    if count > MAX_TIED:  # too many to try, so look only within the basis
        count = size(best[SUBSET])
        for slot in range(count):
            ties[slot] = best[SUBSET][slot]
    return fewest_outcomes(balls, best, best_a, ties, count, scale, find_farthest)


def fewest_outcomes(
    balls: Balls,
    best: Candidate,
    best_a: float,
    ties: list[int],
    count: int,
    scale: float,
    find_farthest: Farthest,
) -> tuple[Candidate, float]:
    """Replace ``best`` by a pair or a triple of the ``count`` tied states that is optimal too.

    Effects along cⱼ − b can only sum to the identity if those vectors are dependent, which spares
    nearly all subsets their construction.
    """
    _, x, y, z = balls
    bx, by, bz = best[CENTER]
    # Vectors count as dependent if they span less than this area or volume. The margin of 100 is
    # harmless, since every subset that passes is then solved and checked.
    flat_area = 100 * NEARLY_TIED * scale * scale
    flat_volume = flat_area * scale
    for outcomes in range(2, size(best[SUBSET])):
        for first in range(count):
            i = ties[first]
            ux, uy, uz = x[i] - bx, y[i] - by, z[i] - bz
            for second in range(first + 1, count):
                j = ties[second]
                vx, vy, vz = x[j] - bx, y[j] - by, z[j] - bz
                nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
                if outcomes == 2 and abs(nx) + abs(ny) + abs(nz) > flat_area:
                    continue
                # A pair passes through this loop once, with no third member.
                for third in range(second + 1, second + 2 if outcomes == 2 else count):
                    k = -1 if outcomes == 2 else ties[third]
                    if k >= 0:
                        volume = nx * (x[k] - bx) + ny * (y[k] - by) + nz * (z[k] - bz)
                        if abs(volume) > flat_volume:
                            continue
                    trial = candidate(balls, (i, j, k, -1))
                    if trial[VALUE] >= best_a - NEARLY_TIED * scale:
                        a = find_farthest(balls, trial[CENTER])[0]
                        if a - trial[VALUE] <= CONVERGED * scale:
                            return trial, a
    return best, best_a
