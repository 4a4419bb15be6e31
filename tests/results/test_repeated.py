"""The success of several shots that are decided together."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from qiskit_qdisc import (
    Experiment,
    ExperimentResult,
    error_by_copies,
    exclusion_povm,
    library,
    optimal_povm,
    unambiguous_povm,
)
from tests.oracles import assert_close

PAIR = optimal_povm(["0", "+"])


def test_21_shots_on_a_fake_device(fakes):
    result = Experiment(PAIR, backend=fakes.FakeFez(), seed=1).run()
    estimate = result.repeated(21)
    assert 1 - estimate.empirical < 1e-4
    assert estimate.interval[0] < estimate.predicted_noisy < estimate.interval[1]
    assert_close(1 - estimate.predicted, error_by_copies(PAIR.ensemble, copies=21, povm=PAIR))
    assert_close(1 - estimate.empirical, binom.sf(10, 21, 1 - result.confusion.diagonal()).mean())


def test_the_rule_is_not_fitted_to_the_counts():
    swapped = ExperimentResult.from_counts(PAIR, [[15, 85], [85, 15]])
    assert_close(swapped.repeated(5).empirical, binom.sf(2, 5, 0.15))


@pytest.mark.parametrize("solve", [optimal_povm, exclusion_povm])
def test_mixed_states_on_parallel_copies_against_all_sequences(solve):
    povm = solve(library.random_ensemble(3, seed=4))
    result = Experiment(povm, shots=500, parallel=2, seed=2).run()
    priors, success = povm.ensemble.priors, 0
    for sequence in map(list, product(range(3), repeat=4)):
        expected = priors * povm.confusion[:, sequence].prod(axis=1)
        measured = priors * result.confusion[:, sequence].prod(axis=1)
        if solve is optimal_povm:
            success += measured[expected.argmax()]
        else:
            success += measured.sum() - measured[expected.argmin()]
    assert_close(result.repeated(4).empirical, success)
    assert_close(result.repeated(1).empirical, result.empirical)
    assert_close(result.repeated(1).interval, result.interval, 0.003)


def test_answers_that_the_prediction_forbids_are_outvoted():
    result = ExperimentResult.from_counts(unambiguous_povm(["0", "+"]), [[30, 2, 68], [2, 30, 68]])
    votes = np.polynomial.polynomial.polypow([0.02, 0.68, 0.3], 9)
    assert_close(result.repeated(9).empirical, votes[10:].sum() + votes[9] / 2)


@pytest.mark.parametrize(
    ("povm", "noise", "shots", "n"),
    [
        (PAIR, 0.02, 4096, 21),
        (PAIR, 0, 30, 9),
        (optimal_povm(["0", "1"]), 0.002, 300, 3),
        (optimal_povm(library.trine()), 0.05, 200, 10),
    ],
)
def test_the_interval_covers(povm, noise, shots, n):
    table = (1 - noise) * povm.confusion + noise / len(povm)
    exact = np.round(table * 10**12).astype(int)
    truth = ExperimentResult.from_counts(povm, exact).repeated(n).empirical
    samples = np.random.default_rng(0).multinomial(shots, table, (200, len(table)))
    intervals = [ExperimentResult.from_counts(povm, c).repeated(n).interval for c in samples]
    assert np.mean([low <= truth <= high for low, high in intervals]) >= 0.93


def test_bad_numbers_of_shots():
    result = ExperimentResult.from_counts(optimal_povm(library.trine()), np.eye(3, dtype=int))
    with pytest.raises(ValueError, match="at least 1"):
        result.repeated(0)
    with pytest.raises(ValueError, match="exact for up to 3,342"):
        result.repeated(10**4)
