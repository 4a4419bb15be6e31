"""Neyman-Pearson and minimax tests between two states, and budgets that are tiny."""

import pickle
import re

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import binom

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
    with pytest.raises(ValueError, match=r"cannot be met.*0\.761600 for '1'"):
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


def test_a_cap_below_the_round_off_of_faint_states_warns():
    classical = Ensemble([np.diag([0.9, 0.1]), np.diag([0.3, 0.7])])
    thermal = [np.diag(p / p.sum()) for p in ((n / (1 + n)) ** np.arange(40) for n in (0.2, 2))]
    for states, cap in ((classical.copies(120), 1e-100), (thermal, 1e-15)):
        with pytest.warns(UserWarning, match="finer than the faintest eigenvalues"):
            detector(states, cap)
    with pytest.warns(UserWarning, match="at least 1e-12"):
        constrained_povm(library.coherent([1, -1], thermal=0.01), max_error=1e-30)

    # The least cap that does not warn is right: the exact test counts the ones.
    tails = [binom.sf(np.arange(60, -2, -1), 60, p) for p in (0.1, 0.7)]
    test = detector(classical.copies(60), 1e-20)
    assert_close(test.success_probability, np.interp(1e-20, *tails), 1e-9)


def test_the_end_of_a_curve():
    assert_close(detector(["0", "+"], 0.9).confusion[:, 1], [0.5, 1])
    always = detector(QUBITS.matrices, 1)
    assert not always.effects[[0, 2]].any()
    assert "nan" not in str(always)


def test_answers_that_are_too_rare_say_so():
    assert "rarer than 1e-10" in constrained_povm(["0", "+", "r"], max_error=1e-11).reason


@pytest.mark.parametrize("cap", [[None, 0], 0.01])
def test_bounds_that_large_states_cannot_take_name_those_that_they_can(cap):
    with pytest.raises(ValueError, match="bound one state alone"):
        constrained_povm(QUBITS.copies(7), [0, 1], max_false_alarm=cap)


def test_floors_on_large_states_at_a_tie_and_at_their_limit():
    tied = [np.diag(np.append(head, np.full(68, 0.5 / 68))) for head in ([0.5, 0], [0, 0.5])]
    povm = constrained_povm(tied, min_success=[0.7, 0.7])
    assert povm.confusion.diagonal().min() >= 0.7 - 1e-12
    assert_close(povm.success_probability, 0.75)
    for seed in range(4):
        states, _ = random_states(np.random.default_rng(seed), 2, 70, 70)
        with pytest.raises(ValueError, match="the best is") as refusal:
            constrained_povm(states, min_success=[0.9, 0.99])
        best = float(re.search(r"the best is (\S+)", str(refusal.value))[1])
        assert constrained_povm(states, min_success=[0.9, best]).confusion[1, 1] >= best - 1e-12
