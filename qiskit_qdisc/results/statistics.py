"""Intervals for weighted sums of independent frequencies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from .._support import BoolArray, IntArray, RealArray

Z95 = 1.959963984540054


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
