"""G-tests of whole tables of counts, whose rows are independent multinomial samples.

The statistic is the likelihood ratio G = 2 Σ observed × ln(observed / expected) (Sokal and Rohlf,
Biometry, 1981). It is χ²-distributed only when every expected count is large. Otherwise its
distribution is simulated, at O(cells) for each of up to ``MAX_DRAWS`` tables, and the p-value is
(1 + tables as extreme) / (1 + tables) (Phipson and Smyth, Stat. Appl. Genet. Mol. Biol. 9, 2010).
The seed is fixed, so that one table always has one p-value. For a very large table the
simulated G is taken as normal, and beyond the reach of the draws an analytic bound is used.
"""

from collections.abc import Callable

import numpy as np
import scipy

from .._support import ACCURACY, TINY, IntArray, RealArray, draw_without_replacement

# From this expected count on, G is taken to be χ²-distributed.
LARGE_COUNT = 20
# A predicted probability below this is the round-off of a zero: that answer cannot occur.
IMPOSSIBLE = 1e-13
# The most tables that are simulated, and the fewest whose tail is counted directly.
MAX_DRAWS, MIN_DRAWS = 4000, 1000
# The cells that are simulated in all, which bounds the time, and at once, which bounds the memory.
TOTAL_CELLS, BATCH_CELLS = 2 * 10**7, 2**20


def fit_p_value(counts: IntArray, probabilities: RealArray) -> float:
    """The chance of counts this far from ``probabilities``. The last axis is multinomial."""
    counts = counts.reshape(-1, counts.shape[-1])
    chances = np.where(probabilities > IMPOSSIBLE, probabilities, 0.0).reshape(counts.shape)
    if counts[chances == 0].any():
        return 0.0
    possible = chances.any(axis=0)
    chances = chances[:, possible] / chances[:, possible].sum(axis=1, keepdims=True)
    shots = counts.sum(axis=1)
    expected = shots[:, None] * chances
    return _p_value(
        counts[:, possible],
        expected,
        statistic=lambda table: _g(table, expected),
        draw=lambda rng, times: rng.multinomial(shots, chances, (times, len(shots))),
    )


def homogeneity_p_value(part: IntArray, whole: IntArray) -> float:
    """The chance that a random ``part`` of the ``whole`` differs this much from the other shots."""
    occurs = whole.any(axis=(0, 1))
    part, whole = (table[..., occurs].reshape(-1, occurs.sum()) for table in (part, whole))
    shots = part.sum(axis=1)
    expected = whole * (shots / whole.sum(axis=1))[:, None]

    def draw(rng: np.random.Generator, times: int) -> IntArray:
        return draw_without_replacement(np.broadcast_to(whole, (times, *whole.shape)), shots, rng)

    return _p_value(
        part,
        expected,
        statistic=lambda table: _g(table, expected) + _g(whole - table, whole - expected),
        draw=draw,
    )


def _g(counts: IntArray, expected: RealArray) -> RealArray:
    return np.asarray(
        2 * scipy.special.xlogy(counts, counts / np.maximum(expected, TINY)).sum(axis=-1)
    )


def _p_value(
    counts: IntArray,
    expected: RealArray,
    statistic: Callable[[IntArray], RealArray],
    draw: Callable[[np.random.Generator, int], IntArray],
) -> float:
    """The chance of a G as large as that of ``counts``.

    Args:
        counts: Shape (rows, answers).
        expected: Their expectation values under the null hypothesis.
        statistic: G for each row, of a table or of a stack of tables.
        draw: Simulates a stack of so many tables under the null hypothesis.
    """
    observed = max(float(statistic(counts).sum()), 0.0)  # round-off can make it negative
    degrees_of_freedom = np.count_nonzero(expected, axis=1) - 1
    if not degrees_of_freedom.any():
        return 1.0
    # With many rows, even the slight excess of G over χ² in each would add up.
    if expected[expected > 0].min() >= LARGE_COUNT * max(1, np.sqrt(len(counts) / 10)):
        return float(scipy.special.chdtrc(degrees_of_freedom.sum(), observed))
    times = int(np.clip(TOTAL_CELLS // counts.size, 8, MAX_DRAWS))
    batch = max(1, BATCH_CELLS // counts.size)
    rng = np.random.default_rng(0)
    drawn = np.concatenate(
        [statistic(draw(rng, min(batch, times - done))) for done in range(0, times, batch)]
    )
    if times < MIN_DRAWS:  # there are so many independent rows that their sum is normal
        spread = np.sqrt(drawn.var(axis=0, ddof=1).sum() * (1 + 1 / times))
        return float(
            scipy.special.ndtr((drawn.mean(axis=0).sum() - observed) / max(spread, ACCURACY))
        )
    simulated = (1 + np.count_nonzero(drawn.sum(axis=1) >= observed - ACCURACY)) / (1 + times)
    # Simulation cannot go below 1 / times. A bound can: the number of possible tables, times
    # exp(−G/2), which no table this extreme is likelier than.
    log_bound = float(degrees_of_freedom @ np.log1p(2 * counts.sum(axis=1)) - observed / 2)
    return float(min(simulated, np.exp(min(log_bound, 0.0))))
