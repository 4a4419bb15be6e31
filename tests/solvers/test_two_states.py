"""Neyman-Pearson and minimax tests between two states, and budgets that are tiny."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from qiskit_qdisc import (
    Ensemble,
    cheapest_povm,
    constrained_povm,
    library,
    minimax_povm,
    naimark_circuit,
    ppt_povm,
    unambiguous_povm,
)
from tests.families import light, random_states, uneven
from tests.oracles import assert_close, assert_valid, constrained_sdp, joint, minimax_sdp

QUBITS = Ensemble.from_bloch(0.9 * np.array([[0.5, 0, 0.75**0.5], [-0.5, 0, 0.75**0.5]]))


def detector(states, cap):
    return constrained_povm(states, [0, 1], max_false_alarm=[None, cap])


@pytest.mark.parametrize(("copies", "detection"), [(3, 0.380136), (7, 0.761601), (20, 0.996553)])
def test_copies_of_mixed_qubits(copies, detection):
    test = pickle.loads(pickle.dumps(detector(QUBITS.copies(copies), 0.01)))
    assert_close(test.confusion[:, 1], [0.01, detection], 1e-6)
    assert test.gap < 1e-12
    if copies <= 7:
        assert_valid(test.effects)
        table = joint(test.effects, QUBITS.copies(copies).matrices, np.ones(2))
        assert_close(table, test.confusion)


def test_a_faint_pulse_in_thermal_light():
    with pytest.warns(UserWarning, match="cuts off"):
        states = library.coherent([0, 1], dim=150, thermal=10).matrices
    table = joint(detector(states, 1e-3).effects, states, np.ones(2))
    bound = minimize_scalar(
        lambda t: t * 1e-3 + np.linalg.eigvalsh(states[1] - t * states[0]).clip(0).sum(),
        bounds=(1, 10),
        options={"xatol": 1e-10},
    )
    assert_close(table[:, 1], [1e-3, bound.fun], 1e-10)
    assert_close(bound.fun, 0.003981, 1e-6)


@pytest.mark.parametrize("cap", [0.3, 1e-3, 1e-12, 1e-13, 1e-17, 1e-300])
def test_two_kets_follow_the_formula_at_any_cap(cap):
    expected = (np.sqrt(cap) + np.sqrt(1 - cap)) ** 2 / 2
    assert_close(detector(["0", "+"], cap).success_probability, expected, 1e-10)


@pytest.mark.parametrize(
    "bounds",
    [
        {"max_false_alarm": [None, 0.02]},
        {"max_false_alarm": [0.02, None], "min_success": [0.01, None]},
        {"max_false_alarm": 0.05},
        {"min_success": [0.97, None]},
        {"min_success": [0.1, 0.95], "max_error": 0.6},
        {"max_false_alarm": [None, 0.9]},
    ],
    ids=str,
)
def test_bounds_on_two_states_agree_with_cvxpy(bounds):
    rng = np.random.default_rng(1)
    classical = np.array([np.diag(row) for row in ([0.7, 0.2, 0.1], [0.1, 0.2, 0.7])])
    for states in (random_states(rng, 2, 4, 2)[0], random_states(rng, 2, 3, 3)[0], classical):
        povm = constrained_povm(states, uneven(2), **bounds)
        assert_valid(povm.effects)
        assert_close(povm.success_probability, constrained_sdp(states, uneven(2), bounds), 1e-6)
        assert_close(minimax_povm(states).confusion.diagonal(), minimax_sdp(states), 1e-6)


def test_minimax_beyond_the_general_solver():
    states = light("OOK", 2, thermal=3)
    povm = minimax_povm(states)
    weighted = povm.ensemble.priors[:, None, None] * states
    helstrom = (1 + abs(np.linalg.eigvalsh(weighted[0] - weighted[1])).sum()) / 2
    assert len(states[0]) > 64
    assert_close(joint(povm.effects, states, np.ones(2)).diagonal(), helstrom, 1e-11)
    assert_close(minimax_povm(QUBITS.copies(40)).ensemble.priors, 0.5, 1e-6)


def test_floors_that_large_states_cannot_meet():
    with pytest.raises(ValueError, match=r"cannot be met.*0\.761601 for '1'"):
        constrained_povm(QUBITS.copies(7), min_success=[0.99, 0.8])


@pytest.mark.parametrize("budget", [1e-6, 1e-9, 1e-12, 1e-15, 1e-100])
def test_no_budget_is_too_small(budget):
    for angle in np.linspace(0.01, 1.5, 12):
        povm = constrained_povm([[1, 0], [np.cos(angle), np.sin(angle)]], max_error=budget)
        expected = (np.sqrt(budget) + np.sqrt(1 - np.cos(angle))) ** 2
        assert_close(povm.success_probability, expected, 1e-10)
    rng = np.random.default_rng(0)
    for count, dim, rank in ((3, 3, 1), (4, 6, 1), (3, 5, 2), (5, 3, 3)):
        states, priors = random_states(rng, count, dim, rank)
        exact = unambiguous_povm(states, priors).success_probability
        for bounds in ({"max_error": budget}, {"max_false_alarm": budget}):
            povm = constrained_povm(states, priors, **bounds)
            assert povm.error_probability < count * budget + 1e-14
            assert -1e-9 < povm.success_probability - exact < 100 * np.sqrt(budget) + 1e-9


def test_an_answer_that_is_only_round_off_is_never_given():
    rng = np.random.default_rng(0)
    for _ in range(25):
        states = light("QPSK", 10 ** rng.uniform(-2, 0), thermal=rng.choice([0, 0.01]))
        floor = rng.choice([0.6, 0.8, 0.9])
        povm = constrained_povm(states, rng.dirichlet([1] * 4), min_confidence=floor)
        given = list(povm.identified)
        assert (povm.confidences[given] > floor - 1e-5).all()
        assert np.isnan(np.delete(povm.confidences, given)).all()


def test_the_cheapest_ppt_measurement_of_product_states():
    povm = cheapest_povm(ppt_povm(["00", "01", "10"], dims=(2, 2)))
    assert_close(povm.success_probability, 1, 1e-9)
    assert naimark_circuit(povm).num_nonlocal_gates() == 0
