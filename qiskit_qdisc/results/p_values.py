"""Tests of whole tables of counts, by the likelihood ratio G.

G is χ²-distributed only when every count is large. Otherwise its distribution is simulated, with a
fixed seed, so that one table always has one p-value.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.special import xlogy
from scipy.stats import chi2, norm

from .._support import IntArray, RealArray, draw_without_replacement

LARGE_COUNT = 20
IMPOSSIBLE = 1e-13
MAX_DRAWS, MIN_DRAWS, DRAWN_CELLS = 4000, 1000, 2 * 10**7

Draw: TypeAlias = Callable[[np.random.Generator, int], IntArray]


def fit_p_value(counts: IntArray, probabilities: RealArray) -> float:
    """The chance of counts this far from ``probabilities``. The last axis is multinomial."""
    counts = counts.reshape(-1, counts.shape[-1])
    chances = probabilities.reshape(counts.shape)
    chances = np.where(chances > IMPOSSIBLE, chances, 0.0)
    if counts[chances == 0].any():
        return 0.0
    counts, chances = counts[:, chances.any(axis=0)], chances[:, chances.any(axis=0)]
    chances = chances / chances.sum(axis=1, keepdims=True)
    shots = counts.sum(axis=1)
    expected = shots[:, None] * chances

    def draw(rng: np.random.Generator, times: int) -> IntArray:
        return rng.multinomial(shots, chances, (times, len(shots)))

    return _p_value(counts, expected, partial(_g, expected=expected), draw)


def same_p_value(part: IntArray, whole: IntArray) -> float:
    """The chance that a random ``part`` of the shots differs this much from the others."""
    part, whole = (table.reshape(-1, table.shape[-1]) for table in (part, whole))
    part, whole = (table[:, whole.any(axis=0)] for table in (part, whole))
    expected = whole * (part.sum(axis=1) / whole.sum(axis=1))[:, None]

    def statistic(drawn: IntArray) -> RealArray:
        return _g(drawn, expected) + _g(whole - drawn, whole - expected)

    def draw(rng: np.random.Generator, times: int) -> IntArray:
        return draw_without_replacement(
            np.broadcast_to(whole, (times, *whole.shape)), part.sum(axis=1), rng
        )

    return _p_value(part, expected, statistic, draw)


def _g(counts: IntArray, expected: RealArray) -> RealArray:
    """For each row."""
    terms: RealArray = 2 * xlogy(counts, counts / np.maximum(expected, 1e-300)).sum(axis=-1)
    return terms


def _p_value(
    counts: IntArray, expected: RealArray, statistic: Callable[[IntArray], RealArray], draw: Draw
) -> float:
    seen = float(statistic(counts).sum())
    choices = np.count_nonzero(expected, axis=1) - 1
    if not choices.any():
        return 1.0
    # With many rows, even the slight excess of G over χ² in each would add up.
    if expected[expected > 0].min() >= LARGE_COUNT * max(1, np.sqrt(len(counts) / 10)):
        return float(chi2.sf(seen, choices.sum()))
    times = int(np.clip(DRAWN_CELLS // counts.size, 8, MAX_DRAWS))
    rng, step = np.random.default_rng(0), max(1, 2**20 // counts.size)
    drawn = np.concatenate(
        [statistic(draw(rng, min(step, times - done))) for done in range(0, times, step)]
    )
    if times < MIN_DRAWS:  # so many independent rows that their sum is normal
        spread = np.sqrt(drawn.var(axis=0, ddof=1).sum() * (1 + 1 / times))
        return float(norm.sf(seen, drawn.mean(axis=0).sum(), max(spread, 1e-9)))
    simulated = (1 + np.count_nonzero(drawn.sum(axis=1) >= seen - 1e-9)) / (1 + times)
    # Beyond the draws' reach: each possible table has a chance of at most exp(−G/2).
    bound = float(choices @ np.log1p(2 * counts.sum(axis=1)) - seen / 2)
    return float(min(simulated, np.exp(min(bound, 0.0))))
