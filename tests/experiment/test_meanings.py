"""What bit strings and a user's own effects mean."""

import numpy as np
import pytest

from qiskit_qdisc import POVM, Experiment, analyze, exclusion_povm, library, optimal_povm
from tests.oracles import assert_close

THREE = optimal_povm(["0", "+", "r"], [0.4, 0.3, 0.3])


@pytest.mark.parametrize("parallel", [1, 2])
def test_decode_and_answer_counts_follow_the_circuit_that_was_placed(fakes, parallel):
    experiment = Experiment(THREE, backend=fakes.FakeManilaV2(), parallel=parallel, seed=1)
    raw = experiment.submit().result()
    answers, result = experiment.decode(raw), analyze(raw)
    assert answers.shape == (parallel, 3, 4096)
    assert np.array_equal((answers[..., None] == range(3)).sum(axis=2), result.answer_counts)
    success = (answers == np.arange(3)[:, None]).mean(axis=(0, 2)) @ THREE.ensemble.priors
    assert_close(success, result.empirical)
    assert_close(success, 0.60, 0.015)
    assert np.array_equal(experiment.run().counts, result.counts)
    with pytest.raises(ValueError, match="another measurement"):
        Experiment(optimal_povm(library.trine())).decode(raw)


def test_own_effects_are_placed_for_what_they_mean(fakes):
    backend, trine = fakes.FakeFez(), library.trine()
    effects = list(exclusion_povm(trine).effects)
    named = Experiment(effects, trine, backend=backend, strategy="exclusion", seed=1)
    assert 1 - named.predicted_noisy < 0.006
    assert named.run().povm.outcome_labels == ("not 0", "not 1", "not 2")
    with pytest.warns(UserWarning, match=r'worse than guessing.*strategy="exclusion"'):
        unnamed = Experiment(effects, trine, backend=backend)
    assert unnamed.predicted_noisy < 0.006


def test_placement_does_not_seek_noise_for_states_that_a_povm_was_not_made_for(fakes):
    with pytest.warns(UserWarning, match="worse than guessing"):
        experiment = Experiment(
            optimal_povm(["0", "1"]), [[0, 1], [1, 0]], backend=fakes.FakeManilaV2()
        )
    assert experiment.predicted_noisy < 0.02


def test_a_strategy_must_exist_and_fit():
    with pytest.raises(ValueError, match=r"Unknown strategy 'exclude'.*'exclusion'"):
        Experiment(THREE, strategy="exclude")
    with pytest.raises(ValueError, match="no inconclusive answer"):
        Experiment(THREE.effects, ["0", "1"], strategy="exclusion")


def test_unambiguous_forms_are_accepted():
    basis = POVM.from_kets(np.eye(3))
    assert Experiment(basis, np.eye(3), shots=1e4).run().answer_counts[0, 1].tolist() == [0, 1e4, 0]
