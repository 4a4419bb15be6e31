"""The strategies with further conditions, judged by what their effects achieve."""

import pickle

import numpy as np
import pytest
from scipy.linalg import null_space

from qiskit_qdisc import (
    Ensemble,
    Experiment,
    ExperimentResult,
    Sweep,
    cheapest_povm,
    constrained_povm,
    exclusion_povm,
    library,
    max_confidence_povm,
    minimax_povm,
    naimark_circuit,
    optimal_povm,
    plot_result,
    ppt_povm,
    unambiguous_povm,
)
from tests.families import random_states
from tests.oracles import (
    assert_close,
    assert_valid,
    constrained_sdp,
    implemented_effects,
    joint,
    margins,
    minimax_sdp,
    ppt_sdp,
    sdp,
)

PAIR = ["0", "+"]
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)


def table_of(povm, states):
    return joint(povm.effects, states, np.ones(len(states)))


def least_transposed(effects, dims):
    split = effects.reshape(-1, *dims[::-1], *dims[::-1])
    return np.linalg.eigvalsh(split.swapaxes(1, 3).reshape(effects.shape)).min()


@pytest.mark.parametrize("margin", [0, 1e-10, 1e-5, 0.05, 0.14, 1])
def test_an_error_margin_follows_the_known_formula(margin):
    expected = min((np.sqrt(margin) + np.sqrt(1 - 0.5**0.5)) ** 2, (1 + 0.5**0.5) / 2)
    povm = constrained_povm(PAIR, max_error=margin)
    assert_close(povm.success_probability, expected, 1e-9)
    assert povm.error_probability <= margin + 1e-12
    assert np.linalg.matrix_rank(povm.effects, 1e-9).max() == 1


@pytest.mark.parametrize("seed", range(12))
def test_bounds_are_kept_and_cvxpy_does_no_better(seed):
    rng = np.random.default_rng(seed)
    states, priors = random_states(rng, 3, dim := 2 + seed % 3, 1 + seed % dim)
    best = optimal_povm(states, priors)
    options = {
        "max_error": best.error_probability / 2,
        "min_success": [None, 0.1, None] if seed > 3 else [0.3, 0.3, 0.4],
        "min_confidence": [0.9 * max_confidence_povm(states, priors).confidences[0], None, None],
        "max_false_alarm": 0.1,
    }
    bounds = dict(list(options.items())[seed % 4 :][: 1 + seed // 4])
    expected = constrained_sdp(states, priors, bounds)
    if expected == -np.inf:
        with pytest.raises(ValueError, match="min_success cannot be met"):
            constrained_povm(states, priors, **bounds)
        return
    povm = constrained_povm(states, priors, **bounds)
    assert_valid(povm.effects, 1e-11)
    table = table_of(povm, states)
    assert min(margins(table, priors, bounds)) > -1e-10
    assert_close(priors @ table.diagonal(), expected, 2e-6)
    assert povm.gap <= 1e-9


def test_absolute_bounds_are_the_strategies_that_they_amount_to():
    states, priors = random_states(np.random.default_rng(0), 3, 5, 1)
    expected = unambiguous_povm(states, priors).success_probability
    for bounds in ({"max_error": 0}, {"min_confidence": 1}, {"max_false_alarm": 0}):
        assert_close(constrained_povm(states, priors, **bounds).success_probability, expected, 1e-9)
    assert_close(constrained_povm(PAIR, min_success={"0": 1}).confusion[:, 0], [1, 0.5], 1e-9)
    states, priors = random_states(np.random.default_rng(1), 2, 3, 3)
    highest = max_confidence_povm(states, priors).confidences
    assert_close(
        constrained_povm(states, priors, min_confidence=highest).confidences, highest, 1e-9
    )


def test_neyman_pearson_detects_as_often_as_is_known():
    povm = constrained_povm(PAIR, [0, 1], max_false_alarm=[None, 0.1])
    assert_close(povm.confusion[:, 1], [0.1, (0.05**0.5 + 0.45**0.5) ** 2], 1e-9)


def test_what_cannot_be_met_is_refused_with_the_best_that_can():
    with pytest.raises(ValueError, match=r"cannot be met.*0\.853553 for '0'"):
        constrained_povm(PAIR, min_success=0.9)
    with pytest.raises(ValueError, match=r"cannot be met.*0\.292893 for '0'"):
        constrained_povm(PAIR, min_success=0.3, max_error=0)
    assert constrained_povm(PAIR, min_success=0.292893, max_error=0).gap <= 1e-9
    with pytest.raises(ValueError, match=r"highest possible is 0\.666666"):
        constrained_povm(library.trine(), min_confidence=0.7)
    povm = constrained_povm(library.trine(), min_confidence=[0.7, None, None])
    assert povm.identified == (1, 2)
    assert "0.666666 for '0'" in povm.reason
    assert "constrained_povm" in unambiguous_povm(library.trine()).reason


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: constrained_povm(PAIR, max_error=5), "max_error"),
        (lambda: constrained_povm(PAIR, min_success=[0.5]), "1 entry for 2 states"),
        (lambda: constrained_povm(PAIR, min_success=[0.5, np.nan]), r"min_success\[1\]"),
        (lambda: constrained_povm(PAIR, min_confidence={"1": 0.5}), "'1' is no state"),
        (lambda: minimax_povm(PAIR * 600), "too many"),
        (lambda: ppt_povm(BELL, dims=(2, 3)), "product"),
        (lambda: ppt_povm(BELL, dims=2), "pair"),
        (lambda: ppt_povm(["0" * 12, "+" * 12], dims=(64, 64)), "16,777,216"),
        (lambda: exclusion_povm(PAIR, unambiguous="no"), "True or False"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.parametrize("seed", range(6))
def test_minimax_agrees_with_cvxpy_and_finds_the_hardest_priors(seed):
    states, _ = random_states(np.random.default_rng(seed), 2 + seed % 4, 2 + seed % 3, 1 + seed % 2)
    povm = minimax_povm(states)
    assert_valid(povm.effects, 1e-11)
    worst = table_of(povm, states).diagonal().min()
    assert_close(worst, minimax_sdp(states), 1e-6)
    assert_close(
        [povm.success_probability, optimal_povm(povm.ensemble).success_probability], worst, 1e-9
    )


def test_many_copies_keep_their_hardest_priors():
    ensemble = Ensemble([[1, 0], [0.99, 0.1], [0.99, 0.2j]], normalize=True).copies(50)
    povm = minimax_povm(ensemble)
    assert_close(
        optimal_povm(povm.ensemble).success_probability, povm.confusion.diagonal().min(), 1e-9
    )
    assert_close(constrained_povm(ensemble, max_error=0.01).error_probability, 0.01, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_unambiguous_exclusion_agrees_with_cvxpy_and_is_never_wrong(seed):
    states, priors = random_states(np.random.default_rng(seed), 2 + seed % 2, 3 + seed // 4, 2)
    povm = exclusion_povm(states, priors, unambiguous=True)
    assert_valid(povm.effects, 1e-11)
    assert_close(table_of(povm, states).diagonal(), 0)
    average = np.tensordot(priors, states, 1)
    expected = sdp([average] * len(states), [null_space(state, 1e-10) for state in states])
    assert_close(joint(povm.effects, states, priors)[:, :-1].sum(), expected, 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_ppt_agrees_with_cvxpy(seed):
    dims, exclusion = [(2, 3), (3, 2), (2, 2)][seed % 3], seed > 3
    states, priors = random_states(
        np.random.default_rng(seed), 3, np.prod(dims), 4 if exclusion else 1 + seed % 2
    )
    povm = ppt_povm(states, priors, dims=dims, exclusion=exclusion)
    assert_valid(povm.effects, 1e-11)
    assert least_transposed(povm.effects, dims) > -1e-11
    named = joint(povm.effects, states, priors).trace()
    assert_close(
        1 - named if exclusion else named, ppt_sdp(states, priors, dims, 1 - 2 * exclusion), 1e-6
    )
    assert_close(povm.success_probability, 1 - named if exclusion else named)


def test_the_first_party_holds_the_lowest_qubits():
    states = [np.kron([1, 0], ket) for ket in BELL]  # entangled between qubits 0 and 1
    assert_close(ppt_povm(states, dims=(2, 4)).success_probability, 0.5, 1e-9)
    assert_close(ppt_povm(states, dims=(4, 2)).success_probability, 1, 1e-9)


CASES = {
    "margin": (lambda: constrained_povm(PAIR, max_error=0.05), 0.584923),
    "no error": (lambda: constrained_povm(PAIR, max_error=0), 0.292893),
    "loose": (lambda: constrained_povm(PAIR, max_error=1), 0.853553),
    "minimax": (lambda: minimax_povm(["0", np.eye(2) / 2]), 2 / 3),
    "exclusion": (lambda: exclusion_povm(PAIR, unambiguous=True), 0.292893),
    "trine": (lambda: exclusion_povm(library.trine(), unambiguous=True), 1),
    "four Bell": (lambda: ppt_povm(BELL, dims=(2, 2)), 0.5),
    "three Bell": (lambda: ppt_povm(BELL[:3], dims=(2, 2)), 2 / 3),
}


@pytest.mark.parametrize("case", CASES)
def test_each_strategy_goes_all_the_way(case, tmp_path):
    solve, expected = CASES[case]
    povm = pickle.loads(pickle.dumps(solve()))
    assert_close(povm.success_probability, expected, 1e-6)
    assert_close(implemented_effects(naimark_circuit(povm), povm.dim), povm.effects, 1e-9)
    cheap = cheapest_povm(povm)
    assert (cheap.strategy, cheap.gap <= 1e-9) == (povm.strategy, True)
    assert_close(
        [cheap.success_probability, cheap.error_probability],
        [povm.success_probability, povm.error_probability],
        2e-9,
    )
    if case == "minimax":
        assert_close(cheap.confusion.diagonal(), 2 / 3, 1e-9)
    if "Bell" in case:
        assert naimark_circuit(cheap).num_nonlocal_gates() == 0
    result = Experiment(povm, seed=0).run()
    assert abs(result.empirical - expected) < 0.03
    result.save(tmp_path / "result.json")
    assert str(ExperimentResult.load(tmp_path / "result.json")) == str(result)
    assert plot_result(result).axes


def test_a_budget_keeps_the_bounds():
    povm = cheapest_povm(constrained_povm(PAIR, max_error=0.05), max_gates=0)
    assert povm.error_probability <= 0.05 + 1e-10
    assert 0.2 < povm.success_probability <= 0.584924
    assert_close(povm.success_probability + povm.gap, 0.584923, 1e-6)
    states, priors = random_states(np.random.default_rng(0), 3, 4, 1)
    local = cheapest_povm(ppt_povm(states, priors, dims=(2, 2)), max_gates=1)
    assert least_transposed(local.effects, (2, 2)) > -1e-9
    assert local.gap < 0.2


def test_a_sweep_over_the_margin():
    povms = [constrained_povm(PAIR, max_error=margin) for margin in (0, 0.05, 1)]
    assert_close(Sweep(povms, seed=0).run().empirical, [0.292893, 0.584923, 0.853553], 0.03)


def test_a_joint_measurement_of_two_qubits_is_shown_to_beat_the_local_ones():
    assert "beats 0.5000, the best of PPT measurements" in " ".join(
        str(Experiment(optimal_povm(BELL), seed=0).run()).split()
    )
    assert "PPT" not in str(Experiment(optimal_povm(["00", "++"]), seed=0).run())


def test_minimax_makes_no_needless_errors():
    assert_close(
        minimax_povm(["00", "0+", "11"]).confusion.diagonal(), [0.853553, 0.853553, 1], 1e-6
    )


def test_minimax_within_a_budget_is_judged_by_its_worst_state():
    povm = cheapest_povm(minimax_povm(library.trine()), max_gates=0)
    assert_close(povm.success_probability, povm.confusion.diagonal().min(), 1e-9)
    assert_close(povm.success_probability + povm.gap, 2 / 3, 1e-8)
    # A coin that names one state, or else the best basis for the other two.
    assert povm.success_probability >= 1 / (1 + 4 / (2 + 3**0.5)) - 1e-8


def test_a_budget_may_use_an_ancilla_as_a_coin():
    povm = cheapest_povm(minimax_povm(["00", "00", "01", "10"]), max_gates=0)
    assert povm.confusion.diagonal().min() > 0.25 + 1e-3
