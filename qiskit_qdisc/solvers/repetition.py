"""Decide between N states from n independent outcomes of one measurement.

State j gives outcome k with the probability P[j, k]. The order of the outcomes carries no
information, so they are summed up by their *type* t: how often each of the K outcomes came. Then

    P(t | j) = n!/(t₁!…t_K!) · Πₖ P[j, k]^tₖ.

Every figure here is a sum over all C(n + K − 1, K − 1) types, and costs O(N·K) for each. The sums
have no negative terms, so a tiny error probability keeps its digits.
"""

from bisect import bisect_right
from math import comb

import numpy as np
import scipy

from .._support import ACCURACY, TINY, IntArray, RealArray
from ..quantum_info import MAX_COPIES

# The most entries in a table that has a row for each type, and a column for each state or outcome.
MAX_TYPE_ENTRIES = 2**24


def most_repetitions(states: int, outcomes: int) -> int:
    """The largest n whose types are few enough to be summed."""

    def entries(n: int) -> int:
        return comb(n + outcomes - 1, outcomes - 1) * max(states, outcomes)

    return bisect_right(range(1, MAX_COPIES + 1), MAX_TYPE_ENTRIES, key=entries)


class Repetitions:
    """All the types of ``n`` outcomes, each of which is one of ``outcomes``."""

    def __init__(self, n: int, outcomes: int) -> None:
        self._types = _compositions(n, outcomes)
        log_factorials = scipy.special.gammaln(np.arange(n + 1) + 1)
        self._log_orders = log_factorials[n] - log_factorials[self._types].sum(axis=1)

    def least_error(self, table: RealArray, priors: RealArray) -> float:
        """The error probability if the likeliest state is named, for P = ``table``."""
        joint = priors * self._likelihoods(table)
        joint[np.arange(len(joint)), joint.argmax(axis=1)] = 0
        return float(joint.sum())

    def losses(self, table: RealArray, priors: RealArray, *, excludes: bool) -> RealArray:
        """The rule that is best for P = ``table``, as what it costs; shape (types, N).

        Entry (t, j) is pⱼ times the probability that the decision for type t is false of state j.
        The rule names the likeliest state or, with ``excludes``, rules out the least likely. Ties
        are shared equally. A type that no state can give goes by the fewest impossible outcomes.
        """
        scores = self._types @ _logarithm(table).T + _logarithm(priors)
        if excludes:
            scores = -scores
        is_best = scores >= scores.max(axis=1, keepdims=True) - ACCURACY
        choices = is_best / is_best.sum(axis=1, keepdims=True)
        return np.asarray(priors * (choices if excludes else 1 - choices))

    def error(self, losses: RealArray, table: RealArray) -> float:
        """The error probability of a rule, if the outcomes really follow ``table``."""
        return float((losses * self._likelihoods(table)).sum())

    def error_gradient(self, losses: RealArray, table: RealArray) -> RealArray:
        """The derivative of ``error`` by each entry of a ``table`` that has no zeros."""
        return np.asarray((losses * self._likelihoods(table)).T @ self._types / table)

    def _likelihoods(self, table: RealArray) -> RealArray:
        """P(t | j), shape (types, N)."""
        logarithms = self._log_orders[:, None] + self._types @ _logarithm(table).T
        is_impossible = self._types @ (table.T == 0).astype(float) > 0
        return np.where(is_impossible, 0.0, np.exp(logarithms))


def _logarithm(probabilities: RealArray) -> RealArray:
    return np.asarray(np.log(np.maximum(probabilities, TINY)))


def _compositions(total: int, parts: int) -> IntArray:
    """Every way to write ``total`` as an ordered sum of whole numbers, shape (ways, parts)."""
    # Each step splits what is left of every sum into a next part and a new remainder.
    remainders = np.array([total])
    steps = []
    for _ in range(parts - 1):
        ways = remainders + 1
        parents = np.repeat(np.arange(len(ways)), ways)
        taken = np.arange(len(parents)) - (np.cumsum(ways) - ways)[parents]
        steps.append((parents, taken))
        remainders = remainders[parents] - taken
    columns = [remainders]
    rows = np.arange(len(remainders))
    for parents, taken in reversed(steps):
        columns.append(taken[rows])
        rows = parents[rows]
    return np.column_stack(columns)
