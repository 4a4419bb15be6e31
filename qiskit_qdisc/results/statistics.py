"""Confidence intervals for a weighted sum L = Σ wᵢpᵢ of independent binomial proportions.

The method is the score interval. It holds each λ for which (L̂ − λ)² ≤ z² Σ wᵢ² p̃ᵢ(1 − p̃ᵢ)/nᵢ,
where L̂ is the observed sum and the p̃ᵢ are the likeliest proportions whose sum is λ. For one
sample this is Wilson's interval (J. Amer. Stat. Assoc. 22, 209, 1927). Unlike L̂ ± zσ, it keeps a
width when every shot succeeds.

Each p̃ᵢ solves a quadratic equation in one Lagrange multiplier, so an end of the interval is a root
in one variable. Brent's method finds it to SciPy's default tolerance, and a step costs O(samples).
"""

from typing import NamedTuple

import numpy as np

from .._support import TINY, BoolArray, IntArray, RealArray

# 95 % of a normal distribution lies within this many standard deviations of its mean.
Z95 = 1.959963984540054


class NormalEstimate(NamedTuple):
    """A value whose error is taken to be normally distributed."""

    value: float
    stderr: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - Z95 * self.stderr, self.value + Z95 * self.stderr


class Tally(NamedTuple):
    """Binomial samples. ``hits``, ``shots`` and all weights have shape (replicas, preparations)."""

    hits: IntArray
    shots: IntArray

    def mean(self, weights: RealArray) -> float:
        return float((weights * self.hits / self.shots).sum())

    def interval(self, weights: RealArray, z: float = Z95) -> tuple[float, float]:
        """The score interval of Σ wᵢpᵢ, at ``z`` standard deviations."""
        return self._lower_bound(weights, z), -self._lower_bound(-weights, z)

    def ratio_interval(self, weights: RealArray, marked: BoolArray) -> tuple[float, float]:
        """The 95 % interval of the share that the ``marked`` samples have in Σ wᵢpᵢ.

        By Fieller's method, it holds each share r for which the interval of Σ wᵢ(markedᵢ − r)pᵢ
        holds 0.
        """
        from scipy.optimize import brentq  # slow to import, and not needed for solving

        estimate = self.mean(weights * marked) / self.mean(weights)

        def margin(share: float, sign: int) -> float:
            return self._lower_bound(sign * weights * (marked - share), Z95)

        low = brentq(margin, 0, estimate, args=(1,)) if margin(0, 1) > 0 else 0.0
        high = brentq(margin, estimate, 1, args=(-1,)) if margin(1, -1) > 0 else 1.0
        return float(low), float(high)

    def _lower_bound(self, weights: RealArray, z: float) -> float:
        from scipy.optimize import brentq

        observed = self.hits / self.shots
        # A sample of negative weight is counted by its misses, so that every rate has to fall.
        rates = np.where(weights < 0, 1 - observed, observed)
        slopes = abs(weights) / self.shots
        max_drop = float((abs(weights) * rates).sum())
        if max_drop < TINY:
            return self.mean(weights)

        def drop(multiplier: float) -> float:
            """L̂ − λ. The squared score statistic is the multiplier times this."""
            t = multiplier * slopes
            likeliest = 2 * rates / (1 + t + np.sqrt((1 - t) ** 2 + 4 * t * (1 - rates)))
            return float((abs(weights) * (rates - likeliest)).sum())

        # The root is no smaller than this first guess. Raise it until it brackets the root.
        high = z * z / max_drop
        while high * drop(high) < z * z:
            high *= 4
        root = brentq(lambda multiplier: multiplier * drop(multiplier) - z * z, 0, high)
        return self.mean(weights) - drop(root)
