import numpy as np
import pytest
from qiskit_aer import AerSimulator, noise
from scipy.stats import binomtest

from qiskit_qdisc import Experiment, library, max_confidence_povm, optimal_povm
from qiskit_qdisc.results.statistics import Tally
from tests.families import four_outcomes
from tests.oracles import assert_close


def runs(experiment, count):
    """Results for many seeds, without building the experiment again for each."""
    assert experiment._plan.seed is None  # without this attribute, the runs would be unseeded
    for seed in range(count):
        experiment._plan.seed = seed
        yield experiment.run()


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


@pytest.mark.parametrize(
    "povm",
    [
        optimal_povm(library.trine()),
        optimal_povm(*four_outcomes()),
        optimal_povm(["0", "+"], [0.97, 0.03]),
        optimal_povm(library.symmetric(5).evolve(noise.amplitude_damping_error(0.2))),
    ],
)
def test_the_interval_covers_the_truth_at_its_rate(povm):
    intervals = [result.interval for result in runs(Experiment(povm, shots=200), 600)]
    assert 0.93 <= coverage(intervals, povm.success_probability) <= 0.99


def test_the_interval_of_a_confidence_covers_at_its_rate():
    povm = max_confidence_povm(["0", "+", "r"], [0.4, 0.3, 0.3])
    intervals = [
        result.confidences[0].interval for result in runs(Experiment(povm, shots=300), 400)
    ]
    assert 0.93 <= coverage(intervals, povm.confidences[0]) <= 0.99


def test_the_mitigated_interval_covers_the_ideal_under_asymmetric_readout():
    model = noise.NoiseModel()
    model.add_readout_error([[0.97, 0.03], [0.2, 0.8]], [0])
    model.add_readout_error([[0.88, 0.12], [0.02, 0.98]], [1])
    povm = optimal_povm(["0", "+", "r"], [0.36, 0.33, 0.31])
    results = list(runs(Experiment(povm, backend=AerSimulator(noise_model=model), shots=500), 600))
    assert (
        0.93 <= coverage([r.mitigated_interval for r in results], povm.success_probability) <= 0.98
    )
    assert coverage([r.interval for r in results], povm.success_probability) < 0.1
    assert_close(results[0].gate_loss, 0)
    assert "not a single-shot success rate" in str(results[0])


def test_a_useless_readout_is_not_mitigated():
    model = noise.NoiseModel()
    model.add_all_qubit_readout_error([[0.5, 0.5], [0.5, 0.5]])
    result = Experiment(
        optimal_povm(["0", "1"]), backend=AerSimulator(noise_model=model), seed=1
    ).run()
    assert result.mitigated is result.mitigated_interval is None
    assert "too poor" in str(result)


def test_no_errors_seen_still_leaves_an_interval():
    result = Experiment(optimal_povm(["r", "l"]), shots=100, seed=0).run()
    assert result.empirical == 1
    assert_close(result.interval, binomtest(200, 200).proportion_ci(method="wilson"), 1e-9)
    assert result.stderr > 0
    assert result.agrees


@pytest.mark.parametrize(("hits", "shots"), [(0, 50), (50, 50), (40, 100), (25, 10**6)])
def test_one_sample_of_no_or_many_events_gives_wilsons_interval(hits, shots):
    interval = Tally(np.array([hits]), np.array([shots])).interval(np.ones(1))
    assert_close(interval, binomtest(hits, shots).proportion_ci(method="wilson"), 1e-9)


@pytest.mark.parametrize("hits", [1, 2, 17, 49])
def test_few_events_widen_wilsons_interval_and_no_more_than_needed(hits):
    low, high = Tally(np.array([hits]), np.array([50])).interval(np.ones(1))
    wilson = binomtest(hits, 50).proportion_ci(method="wilson")
    exact = binomtest(hits, 50).proportion_ci(0.99)
    assert exact.low <= low <= wilson.low + 1e-9
    assert wilson.high - 1e-9 <= high <= exact.high
