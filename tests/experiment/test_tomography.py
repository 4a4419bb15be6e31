from itertools import product

import numpy as np
import pytest
from qiskit_aer import AerSimulator, noise

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Tomography,
    TomographyResult,
    analyze,
    library,
    optimal_povm,
)
from tests.families import random_effects, random_states
from tests.oracles import assert_close, assert_valid, joint, likelihood_fit, povm_fidelity
from tests.results.test_intervals import coverage


def pauli_states(qubits):
    return Ensemble(map("".join, product("01+-rl", repeat=qubits))).matrices


def blurred(effects, strength, rng):
    return (1 - strength) * effects + strength * random_effects(
        rng, [effects.shape[1]] * len(effects), effects.shape[1]
    )


def sampled(effects, probes, shots, rng):
    return rng.multinomial(
        shots, joint(effects, probes, np.ones(len(probes))).clip(0, 1) / (1 + 1e-12)
    )


@pytest.mark.parametrize("strength", [0, 0.1])
@pytest.mark.parametrize(("qubits", "ranks"), [(1, [1, 1, 1]), (2, [1, 2, 1, 1])])
def test_a_known_povm_is_recovered_as_cvxpy_would(qubits, ranks, strength):
    rng, probes = np.random.default_rng(qubits), pauli_states(qubits)
    real = blurred(ideal := random_effects(rng, ranks, 2**qubits), strength, rng)
    counts = sampled(real, probes, rng.integers(20_000, 40_000, len(probes)), rng)
    result = TomographyResult.from_counts(ideal, counts, probes)
    assert_valid(result.measured_povm.effects)
    assert_close(result.measured_povm.effects, real, 0.01)
    assert_close(result.measured_povm.effects, likelihood_fit(probes, counts), 2e-4)
    assert_close(result.fidelity, povm_fidelity(ideal, result.measured_povm.effects), 1e-6)


@pytest.mark.parametrize(
    ("qubits", "ranks", "strength"),
    [
        (1, [1, 1, 1], 0.03),
        (1, [1, 1], 0.03),
        (1, [1] * 4, 0),
        (2, [1, 1, 2], 0.02),
        (2, [4] * 3, 0.3),
    ],
)
def test_the_interval_covers_the_true_fidelity(qubits, ranks, strength):
    rng, probes = np.random.default_rng(0), pauli_states(qubits)
    real = blurred(ideal := random_effects(rng, ranks, 2**qubits), strength, rng)
    results = [
        TomographyResult.from_counts(ideal, sampled(real, probes, 2000, rng), probes)
        for _ in range(200)
    ]
    truth = min(povm_fidelity(ideal, real), 1)
    assert 0.9 <= coverage([result.fidelity_interval for result in results], truth) <= 0.99


def click_detector(miss):
    """It stays dark for n photons with the probability missⁿ."""
    dark = np.diag(miss ** np.arange(8.0))
    return np.array([dark, np.eye(8) - dark])


@pytest.mark.parametrize("ideal_miss", [0, 0.6])
def test_laser_pulses_barely_fix_a_click_detector_and_the_interval_still_covers(ideal_miss):
    phases = np.exp(2j * np.pi * np.arange(15) / 15)
    amplitudes = np.outer(np.linspace(0.4, 3, 8), phases).ravel()
    kets = amplitudes[:, None] ** np.arange(8) / np.sqrt(np.cumprod([1, *range(1, 8)]))
    probes = Ensemble(kets, normalize=True).matrices
    rng, ideal, real = np.random.default_rng(0), click_detector(ideal_miss), click_detector(0.6)
    with pytest.warns(UserWarning, match="barely fix"):
        rows = [
            TomographyResult.from_counts(ideal, sampled(real, probes, 10**5, rng), probes).to_dict()
            for _ in range(60)
        ]
    intervals = [(row["fidelity_low"], row["fidelity_high"]) for row in rows]
    assert coverage(intervals, min(povm_fidelity(ideal, real), 1)) > 0.93
    assert np.median(np.diff(intervals)) < 0.07


@pytest.mark.parametrize("qubits", [1, 2])
def test_a_device_is_found_to_measure_what_its_noise_makes_of_the_povm(qubits):
    """With readout errors alone, the effects of a basis are mixed in a known way."""
    model, flips = noise.NoiseModel(), np.array([[0.93, 0.07], [0.07, 0.93]])
    model.add_all_qubit_readout_error(flips)
    ideal = random_effects(np.random.default_rng(3), [1] * 2**qubits, 2**qubits)
    result = Tomography(ideal, backend=AerSimulator(noise_model=model), shots=10**7, seed=1).run()
    mixing = np.einsum("kab,lba->kl", result.measured_povm.effects, ideal).real
    assert_close(
        np.sort(mixing),
        [np.sort((flips if qubits == 1 else np.kron(flips, flips))[0])] * 2**qubits,
        1e-3,
    )
    assert_close(result.fidelity, 0.93**qubits, 1e-3)
    assert_close(result.frequencies, result.predicted_noisy, 1e-3)


def test_the_circuit_is_exact_outside_the_span_that_the_povm_was_made_for(fakes):
    povm = optimal_povm(library.trine().copies(2))
    sent = Tomography(povm, backend=fakes.FakeManilaV2(), shots=20_000)
    from qiskit_aer.primitives import SamplerV2

    result = sent.run(SamplerV2(seed=1))
    assert_close(result.frequencies, joint(povm.effects, pauli_states(2), np.ones(36)), 0.015)


def test_mixed_probes_qutrits_and_recovery(service, tmp_path):
    rng = np.random.default_rng(4)
    effects, (probes, _) = random_effects(rng, [1, 2, 1], 3), random_states(rng, 4, 3, 3)
    assert Tomography(effects, shots=10**7, seed=1).run().fidelity > 0.999
    assert Tomography(effects, probes, shots=10**7, seed=1).run().fidelity > 0.995
    job = Tomography(
        optimal_povm({"a": "0", "b": "r"}), backend=service.backend(), shots=200
    ).submit()
    (result := analyze(job.result())).save(tmp_path / "t.json")
    assert str(TomographyResult.load(tmp_path / "t.json")) == str(result)
    assert result.predicted.shape == (6, 2)


def test_probes_that_do_not_fix_the_povm_give_frequencies_alone():
    result = Tomography(POVM.from_kets(["+", "-"]), ["+", "-", "0"], seed=1).run()
    assert_close(result.frequencies, [[1, 0], [0, 1], [0.5, 0.5]], 0.03)
    assert result.measured_povm is result.fidelity is result.fidelity_interval is None
    assert "not reconstructed" in str(result)
    with pytest.raises(ValueError, match="7,776 probes"):
        Tomography([np.eye(32)])
