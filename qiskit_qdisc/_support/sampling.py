"""Multivariate hypergeometric draws for a whole table of counts at once.

NumPy's ``multivariate_hypergeometric`` takes one row of counts at a time. Here each outcome in turn
is drawn against all later outcomes together, which is that function's "marginals" method, with one
vectorised call of ``hypergeometric`` for each outcome.
"""

import numpy as np

from .arrays import IntArray

# NumPy's hypergeometric takes counts below 10⁹, and the package allows exactly 10⁹ shots.
_MAX_COUNT = 10**9 - 1


def draw_without_replacement(
    counts: IntArray, sizes: IntArray, rng: np.random.Generator
) -> IntArray:
    """Pick a random subset of the shots in each row, and count its outcomes.

    Args:
        counts: How often each of K outcomes occurred, shape (..., K).
        sizes: How many shots to pick from each row, shape (...).
        rng: The source of randomness.

    Returns:
        The counts among the picked shots, shape (..., K).
    """
    drawn = np.zeros(counts.shape, dtype=np.int64)
    later = counts.sum(axis=-1, keepdims=True) - counts.cumsum(axis=-1)
    for k in range(counts.shape[-1]):
        good, bad = np.minimum([counts[..., k], later[..., k]], _MAX_COUNT)
        drawn[..., k] = rng.hypergeometric(good, bad, np.minimum(sizes, good + bad))
        sizes = sizes - drawn[..., k]
    return drawn
