"""Two parties: protocols that are run step by step from their public parts, and bounds on them."""

import json
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.optimize import linprog
from scipy.stats import unitary_group

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Experiment,
    LocalPOVM,
    cheapest_povm,
    library,
    local_povm,
    optimal_povm,
    ppt_povm,
)
from tests.families import damped_entangled, random_states
from tests.oracles import ROOT, assert_close, assert_valid, joint, ppt_sdp, sdp, unambiguous_ppt_sdp

TRINES = library.trine().copies(2)
NOISY = Ensemble.from_bloch(0.9 * np.array([[1, 0, 1], [-1, 0, 1]]) / np.sqrt(2), [0.75, 0.25])
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)


def left_for_second(effect, state, dims, starts):
    """The other party's unnormalised state, once the starting party has seen ``effect``."""
    low, high = np.eye(dims[0]), np.eye(dims[1])
    lifted = np.kron(effect, low) if starts else np.kron(high, effect)
    parts = (lifted @ state).reshape(dims[::-1] * 2)
    return parts.trace(axis1=1 - starts, axis2=3 - starts)


def matching(povm, dims, starts=0):
    """P(answer j and state j), summed over j."""
    for part in (povm.first, *povm.second):
        assert_valid(part.effects, 1e-10)
    total = 0
    for effect, reply in zip(povm.first.effects, povm.second, strict=True):
        left = np.array([left_for_second(effect, s, dims, starts) for s in povm.ensemble.matrices])
        total += joint(reply.effects, left, povm.ensemble.priors).trace()
    assert_close(joint(povm.effects, povm.ensemble.matrices, povm.ensemble.priors).trace(), total)
    return total


def test_two_copies_of_the_trine():
    povm = local_povm(TRINES, dims=(2, 2))
    assert_close(matching(povm, (2, 2)), 0.933013, 1e-6)
    assert_close(optimal_povm(TRINES).success_probability, 0.971405, 1e-6)
    text = str(povm)
    for words in ("0.933013 to 0.971405", "party 0 (qubit 0) measures and tells", "search"):
        assert words in text
    assert "certified" not in text


def test_two_noisy_copies_need_three_outcomes():
    """In the plane of the states, the first party's best POVM is a linear program."""
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    kets = np.column_stack([np.cos(angles / 2), np.sin(angles / 2)])
    seen = NOISY.priors * np.einsum("ka,jab,kb->kj", kets, NOISY.matrices, kets).real
    differences = np.tensordot(seen * [1, -1], NOISY.matrices, 1)
    worth = (seen.sum(axis=1) + abs(np.linalg.eigvalsh(differences)).sum(axis=1)) / 2
    completeness = [np.ones(2000), np.sin(angles), np.cos(angles)]
    best = -linprog(-worth, A_eq=completeness, b_eq=[2, 0, 0]).fun
    best_basis = (worth + np.roll(worth, 1000)).max()
    assert_close([best_basis, best], [0.895307, 0.896546], 1e-6)

    povm = local_povm(NOISY.copies(2), dims=(2, 2))
    assert_close(matching(povm, (2, 2)), best, 1e-6)
    assert len(povm.first) == 3
    assert_close(povm.success_probability + povm.gap, 0.902239, 1e-6)
    assert_close(optimal_povm(NOISY.copies(2)).success_probability, 0.910244, 1e-6)


@pytest.mark.parametrize(("dims", "starts"), [((2, 2), 0), ((2, 3), 1), ((3, 3), 0), ((4, 2), 1)])
def test_two_pure_states_lose_nothing(dims, starts):
    states, priors = random_states(np.random.default_rng(sum(dims)), 2, np.prod(dims), 1)
    povm = local_povm(states, priors, dims=dims, starts=starts)
    helstrom = (1 + abs(np.linalg.eigvalsh(np.tensordot(priors * [1, -1], states, 1))).sum()) / 2
    assert_close(matching(povm, dims, starts), helstrom, 1e-9)
    assert "certified optimal" in str(povm)
    assert "search" not in str(povm)


@pytest.mark.parametrize(("starts", "sign"), [(0, 1), (1, 1), (1, -1)])
def test_random_states_against_cvxpy(starts, sign):
    dims = (2, 3)
    states, priors = random_states(np.random.default_rng(starts), 3, 6, 2 if sign > 0 else 5)
    povm = local_povm(states, priors, dims=dims, starts=starts, exclusion=sign < 0)
    value = sign * matching(povm, dims, starts)
    assert_close(value + (sign < 0) + povm.gap, ppt_sdp(states, priors, dims, sign), 1e-6)
    # Neither party can do better while the other keeps its measurements.
    weighted = sign * priors[:, None, None] * states
    replies = [[left_for_second(a, w, dims, starts) for w in weighted] for a in povm.first.effects]
    assert_close(sum(sdp(np.array(reply)) for reply in replies), value, 1e-6)
    worth = [
        sum(
            left_for_second(b, w, dims, 1 - starts)
            for b, w in zip(r.effects, weighted, strict=True)
        )
        for r in povm.second
    ]
    assert_close(sdp(np.array(worth)), value, 1e-6)


def test_it_matters_who_starts():
    states = ["00", "10", "+1", "-1"]  # qubit 0 tells in which basis qubit 1 is
    assert_close(matching(local_povm(states, dims=(2, 2)), (2, 2)), 1, 1e-9)
    assert_close(matching(local_povm(states, dims=(2, 2), starts=1), (2, 2), 1), 0.853553, 1e-6)


def test_reversed_dims_keep_the_party_that_was_named():
    states = [Statevector.from_int(k, dims=(3, 2)) for k in (0, 4)]
    with pytest.warns(UserWarning, match=r"dims=\(3, 2\) was used"):
        assert local_povm(states, dims=(2, 3), starts=0).first.dim == 2


def test_past_the_ppt_limit_the_bound_is_the_joint_optimum():
    povm = local_povm(["000000", "0+00+0"], dims=(8, 8))
    assert_close(povm.success_probability, (1 + 0.75**0.5) / 2, 1e-9)
    assert "the best joint measurement" in str(povm)
    assert "qubits 3 to 5" in str(povm)


def test_a_version_3_file_opens():
    povm = POVM.load(ROOT / "tests" / "quantum_info" / "fixtures" / "povm_local_v3.json")
    assert_close(matching(povm, (2, 2)), 0.933013, 1e-6)


def test_a_protocol_is_saved_and_run_like_any_povm(tmp_path):
    povm = local_povm(TRINES, dims=(2, 2), starts=1)
    povm.save(tmp_path / "povm.json")
    result = Experiment(povm, seed=1).run()
    assert result.agrees
    for back in (POVM.load(tmp_path / "povm.json"), pickle.loads(pickle.dumps(povm)), result.povm):
        assert isinstance(back, LocalPOVM)
        assert_close(matching(back, (2, 2), 1), povm.success_probability)
    assert_close(cheapest_povm(povm).effects, povm.effects, 1e-8)
    with pytest.raises(ValueError, match="Leave max_gates out"):
        cheapest_povm(povm, max_gates=0)
    data = json.loads((tmp_path / "povm.json").read_text())
    data["effects"]["first"]["real"][0][0][0] += 0.1
    (tmp_path / "povm.json").write_text(json.dumps(data))
    with pytest.raises(ValueError, match="first holds what is no POVM"):
        POVM.load(tmp_path / "povm.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dims": (2, 2), "starts": 2}, "0 or 1, not 2"),
        ({"dims": (1, 4)}, "one party holds everything"),
        ({"dims": (2, 3)}, "whose product"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        local_povm(TRINES, **options)


def checked_success(povm, dims):
    """Of an unambiguous PPT measurement, after checking that it is one."""
    states, count = povm.ensemble.matrices, len(povm.ensemble)
    assert_valid(povm.effects, 1e-9)
    transposed = povm.effects.reshape(count + 1, *dims[::-1] * 2).swapaxes(2, 4)
    assert np.linalg.eigvalsh(transposed.reshape(povm.effects.shape)).min() > -1e-9
    table = joint(povm.effects, states, povm.ensemble.priors)[:, :count]
    true, false = table.trace(), table.sum() - table.trace()
    if "exclusion" in povm.strategy:
        true, false = false, true
    assert abs(false) < 1e-12
    return true


def rotated(states, dims, seed):
    """After a random unitary of each party, which changes no bound."""
    turn = np.kron(*(unitary_group.rvs(d, random_state=seed + k) for k, d in enumerate(dims[::-1])))
    return turn @ Ensemble(states).matrices @ turn.conj().T


def pairs_of_bell_states(indices):
    return [np.kron(BELL[a], BELL[b]).reshape((2,) * 4).swapaxes(1, 2).ravel() for a, b in indices]


@pytest.mark.parametrize(
    ("states", "dims", "success"),
    [
        (TRINES, (2, 2), 1 / 2),
        (["00", "++"], (2, 2), 1 / 2),
        (BELL[:2], (2, 2), 1),
        (BELL[:3], (2, 2), 1 / 3),
        (BELL, (2, 2), 0),
        (NOISY.copies(2), (2, 2), 0),
        (pairs_of_bell_states([(0, 0), (1, 1), (2, 1), (3, 1)]), (4, 4), 3 / 4),
    ],
)
def test_known_unambiguous_ppt_bounds(states, dims, success):
    povm = ppt_povm(rotated(states, dims, 0), dims=dims, unambiguous=True)
    assert_close(checked_success(povm, dims), success, 1e-9)
    assert povm.gap <= 1e-9
    assert (povm.reason is not None) == (success == 0)


@pytest.mark.parametrize(
    ("count", "dims", "rank"), [(2, (2, 2), 1), (3, (2, 3), 1), (2, (3, 3), 2)]
)
def test_unambiguous_ppt_agrees_with_cvxpy(count, dims, rank):
    states, priors = random_states(np.random.default_rng(count), count, np.prod(dims), rank)
    povm = ppt_povm(states, priors, dims=dims, unambiguous=True)
    # The program has no interior, so cvxpy gains the square root of its tolerance.
    assert_close(checked_success(povm, dims), unambiguous_ppt_sdp(states, priors, dims), 2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_gap_of_a_degenerate_case_covers_the_optimum(seed):
    states = rotated([[1, 0, 0, 0], BELL[2], [0, 0, 0, 1]], (2, 2), seed)
    povm = ppt_povm(states, dims=(2, 2), unambiguous=True)
    assert 1 - 1e-5 < checked_success(povm, (2, 2)) <= 1 + 1e-9
    assert povm.success_probability + povm.gap >= 1 - 1e-9


@pytest.mark.parametrize("kind", ["damped", "dephased"])
def test_unambiguous_exclusion_does_not_depend_on_local_bases(kind):
    states = damped_entangled(3, kind, 0.1)
    povms = [
        ppt_povm(rotated(states, (2, 4), seed), dims=(2, 4), unambiguous=True, exclusion=True)
        for seed in (0, 1)
    ]
    assert_close(*(checked_success(povm, (2, 4)) for povm in povms), 1e-8)


def test_a_tolerance_needs_unambiguous():
    with pytest.warns(UserWarning, match="tolerance was not used"):
        ppt_povm(BELL, dims=(2, 2), tolerance=1e-6)
