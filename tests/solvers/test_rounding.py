"""Rounding is not rank."""

import pickle
from functools import partial

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_unitary

from qiskit_qdisc import (
    Ensemble,
    cheapest_povm,
    constrained_povm,
    exclusion_povm,
    max_confidence_povm,
    unambiguous_povm,
)
from tests.families import light
from tests.oracles import assert_close, assert_valid, joint

pytestmark = pytest.mark.filterwarnings("ignore:Repaired rounded input")

KETS = np.array([Statevector.from_label(label).data for label in ("00", "01", "0+", "10")])
ROUNDINGS = {
    "exact": (lambda a: a, 1e-9),
    "complex64": (lambda a: a.astype(np.complex64), 1e-5),
    "8 digits": (lambda a: a.round(8), 1e-6),
    "6 digits": (lambda a: a.round(6), 1e-4),
    "4 digits": (lambda a: a.round(4), 2e-3),
}


def turned(seed):
    return KETS @ random_unitary(4, seed=seed).data.T


@pytest.mark.parametrize("as_matrices", [False, True])
@pytest.mark.parametrize("name", ROUNDINGS)
def test_the_threshold_follows_the_precision_shown(name, as_matrices):
    rounded, atol = ROUNDINGS[name]
    for seed in range(8):
        matrices = np.einsum("ja,jb->jab", turned(seed), turned(seed).conj())
        states = rounded(matrices if as_matrices else turned(seed))
        povm = unambiguous_povm(states)
        assert_valid(povm.effects)
        table = joint(povm.effects, matrices, np.full(4, 0.25))
        assert_close([np.trace(table), table[:, :4].sum()], 0.25, atol)
        assert_close(max_confidence_povm(states[:3]).confidences, [0.75, 0.75, 0.5], atol)


def test_the_precision_survives_channels_and_copies():
    single = Ensemble(turned(0).astype(np.complex64)).evolve(random_unitary(4, seed=9))
    assert_close(unambiguous_povm(single).success_probability, 0.25, 1e-5)
    dependent = Ensemble(turned(0)[[0, 1, 2, 0]].round(8) * [[1], [1], [1], [1j]]).copies(2)
    assert unambiguous_povm(dependent).identified == (1, 2)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_integrators_error_is_not_mixing():
    qutip = pytest.importorskip("qutip")
    hamiltonian = 0.7 * qutip.sigmax() + 0.3 * qutip.sigmay() + 0.2 * qutip.sigmaz()
    states = [
        qutip.mesolve(hamiltonian, qutip.Qobj(state.data), [0, 3]).states[-1]
        for state in Ensemble(["0", "+"])
    ]
    with pytest.warns(UserWarning, match="tolerance=0"):
        assert_close(unambiguous_povm(states).success_probability, 0.292893, 1e-5)
    assert_close(unambiguous_povm(states, tolerance=1e-5).success_probability, 0.292893, 1e-5)
    assert unambiguous_povm(states, tolerance=0).success_probability == 0


def test_a_faint_direction_that_decides_the_answer_is_pointed_out():
    kets = turned(0)[:3].round(7)
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    with pytest.warns(UserWarning, match=r"hangs on.*tolerance=.*0\.75, 0\.75, 0\.5") as caught:
        assert_close(max_confidence_povm(kets).confidences, 1, 1e-6)
    advised = float(str(caught[0].message).split("tolerance=")[1].split(",")[0])
    assert_close(max_confidence_povm(kets, tolerance=advised).confidences, [0.75, 0.75, 0.5], 1e-5)
    assert_close(max_confidence_povm(kets, tolerance=0).confidences, 1, 1e-6)
    with pytest.raises(ValueError, match="tolerance must"):
        unambiguous_povm(kets, tolerance=-1)


def test_normalising_does_not_hide_the_precision():
    ensemble = Ensemble(turned(3).round(4), normalize=True)
    assert_close(unambiguous_povm(ensemble).success_probability, 0.25, 2e-3)


def test_mixing_well_above_a_coarse_rounding_is_real():
    with pytest.warns(UserWarning, match="tolerance="):
        povm = unambiguous_povm([np.diag([0.985, 0.014]), [[0.5, 0.486], [0.486, 0.5]]])
    assert povm.success_probability == 0


def test_typed_matrices_that_need_no_repair_are_still_doubted():
    typed = np.array([[0.883, 0.321], [0.321, 0.117]])
    with pytest.warns(UserWarning, match=r"tolerance=0\.0005, which gives success 0\.357"):
        unambiguous_povm([typed, typed[::-1, ::-1]])


ZERO_ERROR = {
    "unambiguous": unambiguous_povm,
    "no error": partial(constrained_povm, max_error=0),
    "no false alarm": partial(constrained_povm, max_false_alarm=0),
    "exclusion": partial(exclusion_povm, unambiguous=True),
}


@pytest.mark.parametrize("name", ZERO_ERROR)
def test_every_zero_error_strategy_has_the_same_rule(name):
    solve = ZERO_ERROR[name]
    states = (1 - 1e-6) * Ensemble(["0", "+"]).matrices + 1e-6 * np.eye(2) / 2
    with pytest.warns(UserWarning, match="taken for numerical error"):
        povm = solve(states)
    for answer in (
        povm,
        pickle.loads(pickle.dumps(povm)),
        cheapest_povm(povm),
        solve(states, tolerance=1e-4),
    ):
        assert_close(answer.success_probability, 0.292893, 1e-5)
    assert solve(states, tolerance=0).success_probability == 0


def test_the_tail_of_a_thermal_state_is_not_taken_for_error():
    with pytest.warns(UserWarning, match="may be numerical error"):
        povm = unambiguous_povm(light("OOK", 0.5, thermal=0.2, phase_noise=0.1))
    assert povm.error_probability < 1e-12


def test_a_tolerance_that_cannot_matter_is_reported():
    with pytest.warns(UserWarning, match="tolerance was not used"):
        exclusion_povm(["0", "+"], tolerance=1e-3)
