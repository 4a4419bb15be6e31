"""Mixed states with decaying spectra, and thermal light. tests/physical.py sweeps many more."""

import numpy as np
import pytest
from scipy.linalg import expm

from qiskit_qdisc import POVM, Ensemble, check_optimality, library, optimal_povm
from qiskit_qdisc.quantum_info import svd
from tests.families import gibbs_states, light, random_effects, random_states, uneven
from tests.oracles import assert_certified, assert_close, joint


@pytest.mark.parametrize(
    "states",
    [
        lambda: light("QPSK", 2, thermal=2, dim=70),
        lambda: light("QPSK", 30, phase_noise=0.3, dim=72),
        lambda: light("8-PSK", 1e-4, thermal=1),
        lambda: light("16-QAM", 0.5, thermal=0.5),
        lambda: gibbs_states(5, 1),
    ],
)
def test_the_iteration_certifies_them_without_a_fallback(states):
    states = states()
    for priors in (np.full(len(states), 1 / len(states)), uneven(len(states))):
        povm = optimal_povm(states, priors)
        assert povm.method == "gradient"
        assert_certified(povm, states, priors, 1e-10)
        assert check_optimality(povm, states, priors)


def test_known_values():
    qpsk = library.coherent(np.sqrt(2) * 1j ** np.arange(4), dim=70, thermal=2)
    assert_close(optimal_povm(qpsk).success_probability, 0.661776662657, 1e-11)
    trine = Ensemble.from_bloch(0.3 * library.trine().bloch_vectors)
    assert_close(optimal_povm(trine.copies(100)).success_probability, 0.99236356, 1e-8)


@pytest.mark.parametrize("alike", [2, 5])
@pytest.mark.parametrize("distance", [1e-4, 1e-7])
def test_states_that_are_nearly_equal(alike, distance):
    states, _ = random_states(np.random.default_rng(0), 5, 24, 24)
    states[:alike] = (1 - distance) * states[0] + distance * states[:alike]
    povm = optimal_povm(states)
    assert povm.method == "gradient"
    assert_certified(povm, states, np.full(5, 0.2), 1e-10)


def displaced_thermal(amplitude, noise, levels=120):
    lowering = np.diag(np.sqrt(np.arange(1, levels)), 1)
    displacement = expm(amplitude * lowering.T - np.conj(amplitude) * lowering)
    occupation = (noise / (1 + noise)) ** np.arange(levels) / (1 + noise)
    return (displacement * occupation) @ displacement.conj().T


def test_thermal_light_is_a_displaced_thermal_state():
    amplitudes = {"a": 1.5 - 1j, "b": 0}
    ensemble = library.coherent(amplitudes, {"b": 0.25, "a": 0.75}, thermal=0.7)
    whole = np.array([displaced_thermal(amplitude, 0.7) for amplitude in amplitudes.values()])
    dim = ensemble.dim
    assert (ensemble.labels, ensemble.priors.tolist()) == (("a", "b"), [0.75, 0.25])
    assert_close(ensemble.matrices, whole[:, :dim, :dim], 1e-10)
    assert whole[0].diagonal()[dim:].sum().real < 1e-10 < whole[0].diagonal()[dim - 1 :].sum().real


def test_each_mode_has_the_noise():
    two_modes = library.coherent([[0.5, -0.3j]], thermal=0.1, dim=12)
    first, second = (displaced_thermal(amplitude, 0.1)[:12, :12] for amplitude in (0.5, -0.3j))
    assert_close(two_modes.matrices[0], np.kron(second, first), 1e-8)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"thermal": -1}, "thermal"),
        ({"thermal": 1e4}, "levels"),
        ({"thermal": 0.1, "dim": 2}, "all"),
    ],
)
def test_bad_noise(options, words):
    with pytest.raises(ValueError, match=words):
        library.coherent([30, 0], **options)


@pytest.mark.parametrize("rank", [1, 3, 40])
def test_probabilities_by_factors_or_by_matrices(rank):
    rng = np.random.default_rng(rank)
    states, priors = random_states(rng, 6, 40, rank)
    narrow = optimal_povm(random_states(rng, 3, 40, 2)[0])
    for povm in (POVM(random_effects(rng, [20] * 3, 40)), narrow):
        assert_close(
            povm.probabilities(Ensemble(states, priors)), joint(povm.effects, states, np.ones(6))
        )


def test_the_svd_survives_a_failure_of_the_quick_method(monkeypatch):
    def fail(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    for matrices in (np.arange(6.0).reshape(2, 3), np.arange(24.0).reshape(4, 3, 2)):
        left, values, right = svd(matrices)
        assert_close(left * values[..., None, :] @ right, matrices)


def test_coherent_states_keep_their_digits_when_near_or_far():
    assert_close(optimal_povm(library.coherent([0, 3e-8])).success_probability, 0.5 + 1.5e-8, 1e-15)
    assert_close(optimal_povm(library.coherent([2, 2])).success_probability, 0.5)
    assert_close(optimal_povm(library.coherent([0, 1e200j, 1e200])).success_probability, 1)
    cluster, far = np.array([0, 0.01, 0.01j, 0.02, -0.01 - 0.01j]), 1e6 + 7e5j
    moved = library.coherent(np.append(cluster + far, -far), [0.2] * 5 + [0])
    expected = optimal_povm(library.coherent(cluster)).success_probability
    assert_close(optimal_povm(moved).success_probability, expected, 1e-7)
