import numpy as np
import pytest
from qiskit.quantum_info import Operator

from qiskit_qdisc import POVM, Ensemble, optimal_povm, unambiguous_povm
from tests.families import random_effects, random_states, unit
from tests.oracles import assert_close, assert_valid, joint

ZERO, ONE = np.diag([1, 0]), np.diag([0, 1])


def test_born_rule_and_indexing():
    rng = np.random.default_rng(0)
    effects, (states, _) = random_effects(rng, [1, 3, 2], 3), random_states(rng, 1, 3, 2)
    povm = POVM([Operator(effects[0]), np.zeros((3, 3)), *effects[1:]])
    expected = np.einsum("kab,ba->k", effects, states[0]).real
    assert_close(povm.probabilities(states[0]), np.insert(expected, 1, 0))
    assert len(povm) == 4
    assert povm[-1] == Operator(effects[2])
    assert not povm[1].data.any()


def test_a_povm_held_on_a_span_measures_states_outside_it():
    rng = np.random.default_rng(1)
    kets = unit(rng.normal(size=(4, 16)).view(complex))
    povm = optimal_povm(kets[:3])
    assert_valid(povm.effects)
    assert_close(povm.probabilities(kets[3]), (kets[3].conj() @ povm.effects @ kets[3]).real)


def test_roundings_are_repaired():
    effects = random_effects(np.random.default_rng(2), [1, 1, 1])
    single = POVM(effects.astype(np.complex64)).effects
    assert_valid(single)
    assert_close(np.linalg.eigvalsh(single)[:, 0], 0)
    with pytest.warns(UserWarning, match="Repaired"):
        assert_valid(POVM(effects.round(3)).effects)


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ([ZERO, ZERO], "sum to the identity"),
        ([np.diag([1.2, 0]), np.diag([-0.2, 1])], "effect 1 has the negative eigenvalue"),
        ([[[1, 0.3], [0, 0]], [[0, -0.3], [0, 1]]], "effect 0 is not Hermitian"),
        ([ZERO, ONE * np.nan], "effect 1 holds NaN"),
        ([ZERO, np.eye(3)], "effect 1 has shape"),
        (np.eye(2), "effect 0 has shape"),
        ([], "empty"),
    ],
)
def test_refusals(effects, message):
    with pytest.raises(ValueError, match=message):
        POVM(effects)


def test_a_state_of_another_dimension_is_refused():
    with pytest.raises(ValueError, match=r"dimension 2.*dimension 4"):
        POVM([ZERO, ONE]).probabilities("00")


def test_a_whole_ensemble_is_measured_and_the_answers_are_named():
    states, priors = random_states(np.random.default_rng(3), 2, 3, 1)
    povm = unambiguous_povm(Ensemble(states, priors, labels=["a", "b"]))
    expected = joint(povm.effects, states, np.ones(2))
    assert_close([povm.probabilities(Ensemble(states)), povm.confusion], [expected] * 2)
    assert povm.outcome_labels == ("a", "b", "inconclusive")


def test_from_kets_keeps_lengths_and_takes_real_qutrits():
    assert_close(POVM.from_kets(["0", "1"]).effects, [ZERO, ONE])
    kets = np.linalg.qr(np.random.default_rng(4).normal(size=(4, 3)))[0]
    assert_close(POVM.from_kets(kets).probabilities([0, 0.6, 0.8]), (kets @ [0, 0.6, 0.8]) ** 2)
    with pytest.raises(ValueError, match="sum to the identity"):
        POVM.from_kets(["0", "+"])
    with pytest.raises(TypeError, match="from_kets"):
        POVM(["0", "1"])
