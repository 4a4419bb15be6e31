"""The quantum Chernoff exponent: how fast the least error falls with the number of copies.

For two states, the least error with n copies falls as exp(−ξ·n), where

    ξ = −ln min over 0 ≤ s ≤ 1 of Q(s),   Q(s) = Tr(ρˢ·σ¹⁻ˢ)

(Audenaert et al.). For more states it is the least ξ of any pair (Li, Annals of Statistics, 2016,
doi:10.1214/16-aos1436). Q is convex, and is minimised by Brent's method, at O(rank²) for each
s. Q(½) is called the *affinity*. It bounds the minimum from above, which spares most pairs.
"""

import numpy as np
import scipy

from .._support import ROUND_OFF, ComplexArray, RealArray
from ..quantum_info import check_entries, dagger, squared_norms, unit_columns

# Q is quadratic at its minimum, so this error in s leaves round-off in Q.
BRENT_OPTIONS = {"xatol": 1e-8}


def affinities(factors: ComplexArray) -> RealArray:
    """Tr(√ρᵢ·√ρⱼ) for all pairs, shape (N, N), from factors whose columns are orthogonal."""
    count, dim, rank = factors.shape
    check_entries((count, count), "The overlaps of these states", "Use fewer states")
    if rank == 1:
        result = abs(factors[:, :, 0].conj() @ factors[:, :, 0].T) ** 2
        return np.where(result > ROUND_OFF**2, np.minimum(result, 1), 0.0)
    check_entries((count, dim, dim), "The square roots of these states")
    roots = (unit_columns(factors) @ dagger(factors)).reshape(count, -1)
    result = (roots.conj() @ roots.T).real
    return np.where(result > ROUND_OFF, np.minimum(result, 1), 0.0)


def closest_pair_exponent(factors: ComplexArray) -> float:
    """The least ξ of any two states. It is infinite if all are orthogonal, or there is only one."""
    upper_bounds = np.triu(affinities(factors), 1)
    largest = 0.0
    while upper_bounds.max() > largest:
        i, j = np.unravel_index(upper_bounds.argmax(), upper_bounds.shape)
        largest = max(largest, min(_least_trace(factors[i], factors[j]), upper_bounds[i, j]))
        upper_bounds[i, j] = 0
        if factors.shape[2] == 1:  # for kets, Q does not depend on s
            break
    if largest > 1 - ROUND_OFF:
        return 0.0
    return float(-np.log(largest)) if largest else np.inf


def _least_trace(first: ComplexArray, second: ComplexArray) -> float:
    """The minimum of Q for two states, given by their factors."""
    first, second = (factor[:, squared_norms(factor) > 0] for factor in (first, second))
    first_values, second_values = squared_norms(first), squared_norms(second)
    overlaps = abs(dagger(first) @ second) ** 2 / np.outer(first_values, second_values)

    def trace(s: float) -> float:
        return float(first_values**s @ overlaps @ second_values ** (1 - s))

    inside = scipy.optimize.minimize_scalar(trace, bounds=(0, 1), options=BRENT_OPTIONS).fun
    # Brent's method never tries the ends, where the minimum lies if one state is pure.
    return min(float(inside), trace(0), trace(1))
