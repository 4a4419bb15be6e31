"""The worst coverage and false alarms, by exact sums: python -m tests.benchmarks.small_counts"""

import numpy as np
from scipy.stats import binom, binomtest, norm

from qiskit_qdisc.results.statistics import Z95, Tally
from tests.benchmarks.timing import table

MOST_EVENTS = 300


def ours(hits, shots, z):
    return Tally(np.array([hits]), np.array([shots])).interval(np.ones(1), z)


def wilson(hits, shots, z):
    return binomtest(hits, shots).proportion_ci(2 * norm.cdf(z) - 1, method="wilson")


def least_coverage(interval, shots, z):
    """Coverage jumps at the ends of the intervals, so it is least just outside one of them."""
    hits = np.arange(min(shots, MOST_EVENTS) + 1)
    low, high = np.transpose([interval(k, shots, z) for k in hits])
    rates = np.r_[low * (1 - 1e-9), high * (1 + 1e-9)][:, None]
    rates = rates[(rates[:, 0] > 0) & (rates[:, 0] < min(1, 0.6 * MOST_EVENTS / shots))]
    return (binom.pmf(hits, shots, rates) * ((low <= rates) & (rates <= high))).sum(axis=1).min()


def main():
    rows = [
        [
            f"{shots:,}",
            *(f"{100 * least_coverage(f, shots, Z95):.1f} %" for f in (ours, wilson)),
            *(f"{100 * (1 - least_coverage(f, shots, 3)):.2f} %" for f in (ours, wilson)),
        ]
        for shots in (10, 40, 200, 2000, 10**6)
    ]
    table(["shots", "least coverage", "Wilson's", "most false alarms at 3σ", "Wilson's"], rows)


if __name__ == "__main__":
    main()
