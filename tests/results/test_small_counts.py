"""Coverage and false alarms, by exact sums over all the counts that can occur."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, multinomial

from qiskit_qdisc import ExperimentResult, library, optimal_povm, unambiguous_povm
from qiskit_qdisc.results.counts_data import THREE_RATES_SIGMAS
from qiskit_qdisc.results.statistics import Z95, Tally

MIN_COVERAGE, MAX_FALSE_ALARMS = 0.93, 0.005


@pytest.mark.parametrize(
    ("shots", "weights", "most"),
    [
        *(([shots], [1.0], shots) for shots in (1, 5, 8, 12, 20, 50)),
        ([10**6], [1.0], 200),
        ([1000, 1000], [0.9, 0.1], 22),
        ([1000, 20], [0.5, 0.5], 20),
        ([10, 10], [0.5, 0.5], 10),
    ],
)
def test_any_rate_is_covered_and_seldom_rejected(shots, weights, most):
    shots, weights = np.array(shots), np.array(weights)
    hits = np.arange(most + 1)
    tallies = [Tally(np.array(row), shots) for row in product(hits, repeat=len(shots))]
    largest = np.where(shots > most, 0.4 * most / shots, 1.0)
    steps = np.r_[np.geomspace(1e-5, 1, 200), np.linspace(0, 1, 400)]
    directions = [[1]] if len(shots) == 1 else [[1, 1], [0.03, 1], [1, 0], [0, 1]]
    rates = np.concatenate([np.outer(steps, largest * direction) for direction in directions])
    chances = np.array(
        [reduce(np.kron, binom.pmf(hits, shots[:, None], rate[:, None])) for rate in rates]
    )
    truth = (rates @ weights)[:, None]
    for z, least in ((Z95, MIN_COVERAGE), (3.0, 1 - MAX_FALSE_ALARMS)):
        low, high = np.transpose([tally.interval(weights, z) for tally in tallies])
        is_covered = (low <= truth + 1e-15) & (truth - 1e-15 <= high)
        assert (chances * is_covered).sum(axis=1).min() > least


@pytest.mark.parametrize("expected_errors", [0.003, 0.09, 0.18, 0.55, 2])
def test_a_perfect_receiver_of_bright_pulses_is_judged_fairly(expected_errors):
    error = expected_errors / 2000
    amplitude = np.sqrt(-np.log(4 * error * (1 - error)) / 4)
    povm = optimal_povm(library.coherent([amplitude, -amplitude]))
    covered, agreed = {"success": 0, "error": 0}, 0
    for a, b in product(range(8), repeat=2):
        chance = binom.pmf([a, b], 1000, error).prod()
        result = ExperimentResult.from_counts(povm, [[1000 - a, a], [b, 1000 - b]])
        agreed += chance * result.agrees
        for name, (predicted, _, _, (low, high)) in result.rates.items():
            covered[name] += chance * (low <= predicted <= high)
    assert min(covered.values()) > MIN_COVERAGE
    assert agreed > 1 - MAX_FALSE_ALARMS


def test_the_test_keeps_its_power():
    counts = [[1000, 0], [1, 999]]
    assert not ExperimentResult.from_counts(optimal_povm(["0", "1"]), counts).agrees
    povm = optimal_povm(library.coherent([1.47, -1.47]))  # 0.09 errors are expected
    assert not ExperimentResult.from_counts(povm, [[998, 2], [1, 999]]).agrees
    counts = [[300, 1, 699], [0, 290, 710]]
    assert not ExperimentResult.from_counts(unambiguous_povm(["0", "+"]), counts).agrees


@pytest.mark.parametrize("shots", [10, 40, 300])
def test_three_rates_together_seldom_raise_a_false_alarm(shots):
    low, high = np.transpose(
        [
            Tally(np.array([hits]), np.array([shots])).interval(np.ones(1), THREE_RATES_SIGMAS)
            for hits in range(shots + 1)
        ]
    )
    tables = np.array(
        [(a, b, shots - a - b) for a in range(shots + 1) for b in range(shots + 1 - a)]
    )
    for rates in np.random.default_rng(0).dirichlet([0.7] * 3, 100):
        agrees = ((low[tables] <= rates) & (rates <= high[tables])).all(axis=1)
        assert multinomial.pmf(tables[~agrees], shots, rates).sum() < MAX_FALSE_ALARMS
