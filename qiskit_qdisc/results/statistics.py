"""Confidence intervals for a weighted sum L = Σ wᵢpᵢ of independent binomial proportions.

The method is the score interval. It holds each λ for which (L̂ − λ)² ≤ z² Σ wᵢ² p̃ᵢ(1 − p̃ᵢ)/nᵢ,
where L̂ is the observed sum and the p̃ᵢ are the likeliest proportions whose sum is λ. For one
sample this is Wilson's interval (J. Amer. Stat. Assoc. 22, 209, 1927). Unlike L̂ ± zσ, it keeps a
width when every shot succeeds.

The score test takes a count to be normal, so it rejects far too often when it sees one or two
events where a fraction of one is expected. The interval is therefore widened to hold what the
likelihood-ratio test accepts, with a continuity correction of half an event. That test is made at
a lower level, so that it leaves the 95 % interval as it is from 25 events on, at the latest.

Each p̃ᵢ solves a quadratic equation in one Lagrange multiplier, so an end of the interval is a root
in one variable. Brent's method finds it to SciPy's default tolerance, and a step costs O(samples).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from .._support import ACCURACY, TINY, BoolArray, IntArray, RealArray

# 95 % of a normal distribution lies within this many standard deviations of its mean.
Z95 = 1.959963984540054
# The likelihood-ratio test rejects at a share of the score test's z. That share falls linearly
# between these two variances of the count, and beyond the second the test is left out. Exact sums
# over binomial counts then give a coverage above 93 %, and false alarms at 3σ below 0.5 %.
FADE_VARIANCES = (6, 25)
SHARES_OF_Z = (0.94, 0.8)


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
        """The interval of Σ wᵢpᵢ at ``z`` standard deviations, widened if events are few."""
        return self._lower_bound(weights, z), -self._lower_bound(-weights, z)

    def sigmas_above(self, value: float, weights: RealArray, z: float) -> float:
        """How many σ the observed sum lies above ``value``.

        Intervals are asymmetric, so σ is 1/z of the zσ interval's reach on the side of ``value``.
        """
        observed = self.mean(weights)
        low, high = self.interval(weights, z)
        reach = high - observed if value > observed else observed - low
        return z * (observed - value) / max(reach, ACCURACY)

    def ratio_interval(self, weights: RealArray, marked: BoolArray) -> tuple[float, float]:
        """The 95 % interval of the share that the ``marked`` samples have in Σ wᵢpᵢ.

        By Fieller's method, it holds each share r for which the interval of Σ wᵢ(markedᵢ − r)pᵢ
        holds 0.
        """
        estimate = self.mean(weights * marked) / self.mean(weights)

        def margin(share: float, sign: int) -> float:
            return self._lower_bound(sign * weights * (marked - share), Z95)

        brentq = scipy.optimize.brentq
        low = brentq(margin, 0, estimate, args=(1,)) if margin(0, 1) > 0 else 0.0
        high = brentq(margin, estimate, 1, args=(-1,)) if margin(1, -1) > 0 else 1.0
        return float(low), float(high)

    def _lower_bound(self, weights: RealArray, z: float) -> float:
        # A sample of negative weight is counted by its misses, so that every rate has to fall.
        events = np.where(weights < 0, self.shots - self.hits, self.hits).astype(float)
        sizes = abs(weights) / self.shots  # what one event adds to the sum
        total = float((sizes * events).sum())
        if total < TINY:
            return self.mean(weights)
        by_score = _score_bound(events, self.shots, sizes, z)
        largest = np.where(events > 0, sizes, 0).argmax()
        # The variance in units of the largest step is about the number of rare events.
        steps = sizes / sizes.flat[largest]
        variance = (steps**2 * events * (1 - events / self.shots)).sum()
        variance *= (Z95 / z) ** 2  # further out in its tail, a count takes longer to become normal
        if variance > FADE_VARIANCES[-1]:
            return self.mean(weights) - (total - by_score)
        events.flat[largest] -= 0.5  # the continuity correction
        share = float(np.interp(variance, FADE_VARIANCES, SHARES_OF_Z))
        by_likelihood = _likelihood_bound(events, self.shots, sizes, share * z)
        return self.mean(weights) - (total - min(by_score, by_likelihood))


def _score_bound(events: RealArray, shots: IntArray, sizes: RealArray, z: float) -> float:
    """The least Σ sizeᵢ × expected eventsᵢ that the score test accepts."""

    def squared_score(expected: RealArray, multiplier: float) -> float:
        return multiplier * float((sizes * (events - expected)).sum())

    return _bound(squared_score, events, shots, sizes, z)


def _likelihood_bound(events: RealArray, shots: IntArray, sizes: RealArray, z: float) -> float:
    """The least Σ sizeᵢ × expected eventsᵢ that the likelihood-ratio test accepts."""

    def deviance(expected: RealArray, _multiplier: float) -> float:
        # Round-off must not leave a sample fewer than no misses.
        expected_misses = np.maximum(shots - expected, shots - events)
        divergence = scipy.special.kl_div
        return 2 * float(
            (divergence(events, expected) + divergence(shots - events, expected_misses)).sum()
        )

    return _bound(deviance, events, shots, sizes, z)


def _bound(
    statistic: Callable[[RealArray, float], float],
    events: RealArray,
    shots: IntArray,
    sizes: RealArray,
    z: float,
) -> float:
    """Lower the sum along its likeliest path, until a test's ``statistic`` reaches z².

    The statistic is a function of the expected events and of the Lagrange multiplier.
    """
    rates = events / shots

    def expected(multiplier: float) -> RealArray:
        # The likeliest rate p of a sample solves t·p·(1 − p) = observed rate − p.
        t = multiplier * sizes
        return np.asarray(2 * events / (1 + t + np.sqrt((1 - t) ** 2 + 4 * t * (1 - rates))))

    def excess(multiplier: float) -> float:
        return statistic(expected(multiplier), multiplier) - z * z

    # Raise a first guess until it brackets the root.
    high = z * z / float((sizes * events).sum())
    while excess(high) < 0:
        high *= 4
    root = scipy.optimize.brentq(excess, 0, high)
    return float((sizes * expected(root)).sum())
