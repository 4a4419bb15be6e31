"""Intervals for weighted sums of independent frequencies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._support import BoolArray, IntArray, RealArray
from ..circuits import readout_matrix

Z95 = 1.959963984540054
# A readout whose two errors sum to more than this cannot be inverted to any purpose.
MAX_READOUT_ERRORS = 0.95


class Tally(NamedTuple):
    """Binomial samples, one for each preparation on each copy."""

    hits: IntArray
    shots: IntArray

    def mean(self, weights: RealArray) -> float:
        return float((weights * self.hits / self.shots).sum())

    def interval(self, weights: RealArray, z: float = Z95) -> tuple[float, float]:
        """The score interval of Σ wᵢpᵢ. For one sample it is Wilson's; it never has zero width."""
        return self._bound(weights, z), -self._bound(-weights, z)

    def ratio_interval(self, weights: RealArray, marked: BoolArray) -> tuple[float, float]:
        """The 95 % interval of the share that the ``marked`` samples have in Σ wᵢpᵢ (Fieller)."""
        estimate = self.mean(weights * marked) / self.mean(weights)

        def margin(share: float, sign: int) -> float:
            return self._bound(sign * weights * (marked - share), Z95)

        low = brentq(margin, 0, estimate, args=(1,)) if margin(0, 1) > 0 else 0.0
        high = brentq(margin, estimate, 1, args=(-1,)) if margin(1, -1) > 0 else 1.0
        return float(low), float(high)

    def _bound(self, weights: RealArray, z: float) -> float:
        """The lower bound: tilt all pᵢ to their likeliest values until the score statistic is z."""
        observed = self.hits / self.shots
        # Samples of negative weight are counted by their misses, so that every tilt is downward.
        rates, slopes = np.where(weights < 0, 1 - observed, observed), abs(weights) / self.shots
        mean, room = self.mean(weights), float((abs(weights) * rates).sum())

        def drop(tilt: float) -> float:
            t = tilt * slopes
            tilted = 2 * rates / (1 + t + np.sqrt((1 - t) ** 2 + 4 * t * (1 - rates)))
            return float((abs(weights) * (rates - tilted)).sum())

        if room < 1e-100:
            return mean
        # The statistic squared is tilt × drop, and the drop is at most the room.
        high = z * z / room
        while high * drop(high) < z * z:
            high *= 4
        return mean - drop(brentq(lambda tilt: tilt * drop(tilt) - z * z, 0, high))


def mitigate(
    counts: IntArray, calibration: IntArray, scores: RealArray
) -> tuple[float, float] | None:
    """Σ score × probability with each bit's readout errors undone, and its standard error.

    The error is propagated to first order from the counts and from the calibration's own shots.

    Args:
        counts: Shape (copies, preparations, strings).
        calibration: Counts after preparing all zeros and all ones, shape (copies, 2, strings).
        scores: Shaped like ``counts``.
    """
    strings = np.arange(counts.shape[2])
    bits = strings[:, None] >> np.arange(int(strings[-1]).bit_length()) & 1
    estimate = variance = 0.0
    for tallies, (zeros, ones), score in zip(counts, calibration, scores, strict=True):
        flips, trials = (
            np.stack([zeros @ bits, ones @ (1 - bits)], axis=1),
            [zeros.sum(), ones.sum()],
        )
        errors = flips / trials
        if errors.sum(axis=1).max() > MAX_READOUT_ERRORS:
            return None
        readout = readout_matrix(errors)
        inverse, shots = np.linalg.inv(readout), tallies.sum(axis=1, keepdims=True)
        values, corrected = score @ inverse, tallies / shots @ inverse.T
        estimate += float((score * corrected).sum())

        # A few imagined shots keep the variances from vanishing where no error was seen.
        smoothed = tallies + 4 / counts.size
        smoothed /= smoothed.sum(axis=1, keepdims=True)
        centred = values - (smoothed * values).sum(axis=1, keepdims=True)
        variance += float((smoothed * centred**2 / shots).sum())
        for bit, direction in np.ndindex(errors.shape):
            moved = errors.copy()
            moved[bit, direction] += 1  # the matrix is linear in each error
            slope = (values @ (readout_matrix(moved) - readout) * corrected).sum()
            rate = (flips[bit, direction] + 0.5) / (trials[direction] + 1)
            variance += float(slope**2 * rate * (1 - rate) / trials[direction])
    return estimate, float(np.sqrt(variance))
