import pickle

import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import Statevector, random_unitary
from qiskit.transpiler import StagedPassManager
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Experiment,
    analyze,
    decode_counts,
    exclusion_povm,
    fixed_inconclusive_povm,
    library,
    max_confidence_povm,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from tests.families import four_outcomes, random_states
from tests.oracles import assert_close, joint

TRINE, FOUR = optimal_povm(library.trine()), optimal_povm(*four_outcomes())


def ideal_confusion(povm):
    return joint(povm.effects, povm.ensemble.matrices, np.ones(len(povm.ensemble)))


@pytest.mark.parametrize("shape", [(4, 2, 2), (3, 3, 2), (3, 4, 1), (2, 8, 2), (2, 16, 1)])
def test_the_circuits_give_borns_probabilities_exactly(shape):
    states, priors = random_states(np.random.default_rng(0), *shape)
    povm = pretty_good_povm(states, priors)
    circuits, expected = iter(Experiment(povm).circuits), ideal_confusion(povm)
    for state, row in zip(states, expected, strict=True):
        answers = 0
        for weight in np.linalg.eigvalsh(state)[::-1][: shape[2]]:
            circuit = next(circuits)
            chances = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities()
            answers += (
                weight * chances @ [decode_counts(circuit, {i: 1}) for i in range(len(chances))]
            )
        assert_close(answers, row, 1e-9)


def test_the_measurement_behind_the_barrier_is_the_same_for_every_state():
    tails = []
    for circuit in Experiment(FOUR).circuits:
        names = [step.name for step in circuit.data]
        assert not {"initialize", "reset", "state_preparation"} & set(names)
        tails.append(list(circuit.data[names.index("barrier") :]))
    assert len(tails) == 8
    assert all(tail == tails[0] for tail in tails)


def test_one_transpilation_for_any_number_of_states(monkeypatch):
    calls, run = [], StagedPassManager.run
    monkeypatch.setattr(StagedPassManager, "run", lambda *a, **k: calls.append(1) or run(*a, **k))
    assert (
        Experiment(optimal_povm(library.random_ensemble(100, seed=0)), shots=50, seed=0)
        .run()
        .agrees
    )
    assert len(calls) == 1


@pytest.mark.parametrize(
    "sampler",
    [
        None,
        SamplerV2(seed=1),
        StatevectorSampler(seed=1),
        BackendSamplerV2(backend=AerSimulator(seed_simulator=1)),
    ],
)
def test_every_sampler_measures_the_predicted_confusion(sampler):
    result = Experiment(FOUR, shots=4000, seed=1).run(sampler)
    assert_close(result.confusion, ideal_confusion(FOUR), 0.03)
    assert_close(result.empirical, FOUR.ensemble.priors @ np.diag(result.confusion))
    assert_close(result.predicted, FOUR.success_probability)
    assert result.agrees
    assert result.predicted_noisy is result.mitigated is None


def test_a_backend_of_another_provider():
    result = Experiment(TRINE, backend=BasicSimulator(), shots=2000, seed=1).run()
    assert (result.backend, result.agrees) == ("basic_simulator", True)


def test_a_seed_repeats_a_run_also_after_pickling():
    experiment = Experiment(TRINE, seed=5)
    counts = experiment.run().counts
    assert (pickle.loads(pickle.dumps(experiment)).run().counts == counts).all()
    assert (pickle.loads(pickle.dumps(experiment.run())).counts == counts).all()
    assert (Experiment(TRINE, seed=6).run().counts != counts).any()


def noisy_simulator():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.08, 2), "cx")
    model.add_quantum_error(
        noise.amplitude_damping_error(0.1).tensor(noise.pauli_error([("X", 0.1), ("I", 0.9)])),
        "cx",
        [0, 1],
        warnings=False,
    )
    model.add_quantum_error(
        noise.coherent_unitary_error(random_unitary(2, seed=1).power(0.05)), "sx", [1]
    )
    model.add_quantum_error(noise.thermal_relaxation_error(100, 80, 1), "sx", [0])
    model.add_all_qubit_quantum_error(noise.reset_error(0.05), "measure")
    model.add_readout_error([[0.98, 0.02], [0.09, 0.91]], [0])
    return AerSimulator(noise_model=model, method="statevector")


@pytest.mark.parametrize(
    ("backend", "sampler"),
    [(None, None), (noisy_simulator(), None), (None, StatevectorSampler(seed=3))],
)
def test_states_and_neighbouring_seeds_have_independent_shots(backend, sampler):
    povm = POVM([np.diag([1, 0]), np.diag([0, 1])])
    jobs = [
        Experiment(povm, ["+", "+"], backend=backend, shots=6000, seed=s).submit(sampler)
        for s in (1, 2)
    ]
    streams = np.vstack(
        [job.result()[0].data.outcome.array[..., 0] for job in jobs[: 1 if sampler else 2]]
    )
    assert abs(np.corrcoef(streams) - np.eye(len(streams))).max() < 0.06


@pytest.mark.parametrize("backend", [None, noisy_simulator()])
def test_the_counts_of_equal_states_scatter_binomially(backend):
    halves = POVM([np.diag([1, 0]), np.diag([0, 1]), *[np.zeros((2, 2))] * 98])
    results = [
        Experiment(halves, ["+"] * 100, backend=backend, shots=4000, seed=s).run() for s in (1, 2)
    ]
    zeros = np.array([result.confusion[:, 0] for result in results])
    assert zeros.std() == pytest.approx((0.25 / 4000) ** 0.5, rel=0.15)
    assert abs(np.corrcoef(zeros)[0, 1]) < 0.3
    assert abs(np.corrcoef(zeros[0, 1:], zeros[0, :-1])[0, 1]) < 0.3


def test_a_users_noise_model_is_predicted_exactly():
    experiment = Experiment(FOUR, backend=noisy_simulator(), shots=40_000, seed=1)
    result = experiment.run(
        SamplerV2.from_backend(
            noisy_simulator(), seed=1, options={"run_options": {"method": "density_matrix"}}
        )
    )
    assert result.qubits == ((0, 1),)
    assert result.backend == "SamplerV2, built for aer_simulator_statevector"
    assert result.agrees
    assert experiment.run().agrees
    assert result.predicted - result.empirical > 20 * result.stderr
    assert min(result.gate_loss, result.readout_loss) > 0.005
    assert experiment.predicted_noisy == result.predicted_noisy


def test_a_disagreement_is_said_aloud():
    result = Experiment(TRINE, seed=1).run(
        SamplerV2(seed=1, options={"backend_options": {"noise_model": flipping()}})
    )
    assert not result.agrees
    assert "does NOT agree" in str(result)
    assert result.backend == "SamplerV2"


def simulator_with(error, gate, qubits=None):
    model = noise.NoiseModel()
    if qubits is None:
        model.add_all_qubit_quantum_error(error, gate)
    else:
        model.add_quantum_error(error, gate, qubits)
    return AerSimulator(noise_model=model)


@pytest.mark.parametrize(
    ("gate", "qubits"), [("cx", None), ("cz", None), ("ecr", (1, 0)), ("rzz", None)]
)
def test_the_circuit_uses_the_gate_that_has_the_noise(gate, qubits):
    backend = simulator_with(noise.depolarizing_error(0.3, 2), gate, qubits)
    assert_close(Experiment(TRINE, backend=backend).predicted_noisy, 0.7 * 2 / 3 + 0.3 / 3)


def test_lindblad_errors_are_predicted():
    backend = simulator_with(noise.PauliLindbladError(["XX", "ZI"], [0.1, 0.2]), "cx")
    result = Experiment(TRINE, backend=backend).run(SamplerV2.from_backend(backend, seed=1))
    assert result.agrees
    assert result.gate_loss > 0.02


def test_an_experiment_keeps_the_noise_that_it_was_built_with():
    backend, experiments = AerSimulator(), []
    for strength in (0, 0.2, 0.6):
        backend.set_options(
            noise_model=simulator_with(
                noise.depolarizing_error(strength, 2), "cx"
            ).options.noise_model
        )
        experiments.append(Experiment(TRINE, backend=backend, seed=1))
    assert_close(
        [experiment.run().empirical for experiment in experiments], [2 / 3, 0.6, 1.4 / 3], 0.015
    )


def test_product_states_are_prepared_without_two_qubit_gates():
    povm = optimal_povm(["0r1", "1-0"])
    for circuit, state in zip(Experiment(povm).circuits, povm.ensemble, strict=True):
        del circuit.data[[step.name for step in circuit.data].index("barrier") :]
        assert circuit.num_nonlocal_gates() == 0
        assert_close(Statevector(circuit).to_operator().data, state.data)


def test_agreement_covers_every_rate():
    model = noise.NoiseModel()
    model.add_readout_error([[0.9, 0.1], [0.1, 0.9]], [1])
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": model}})
    result = Experiment(unambiguous_povm(["0", "+"])).run(sampler)
    assert not result.agrees
    assert "in the error rate" in str(result)


def test_likely_mix_ups_of_a_second_ensemble_are_warned_of():
    povm = optimal_povm({"a": "0", "b": "+"}, [0.9, 0.1])
    with pytest.warns(UserWarning, match="equal priors"):
        Experiment(povm, ["0", "+"])
    with pytest.warns(UserWarning, match="another order"):
        Experiment(povm, Ensemble({"b": "+", "a": "0"}))
    with pytest.raises(ValueError, match="all 40 qubits"):
        Experiment(TRINE, parallel=20).run(StatevectorSampler())


def flipping():
    model = noise.NoiseModel()
    model.add_all_qubit_readout_error([[0.9, 0.1], [0.1, 0.9]])
    return model


def test_the_printed_result_has_the_figures_and_the_labels():
    result = Experiment(optimal_povm({"<up>": "0", "right": "+"}), seed=1).run()
    for figure in (result.predicted, result.empirical, *result.interval, *result.confusion.flat):
        assert f"{figure:.4f}" in str(result)
    assert str(result).count("<up>") == result._repr_html_().count("&lt;up&gt;") == 2
    assert "agrees" in str(result)


def test_a_measurement_can_be_tried_on_other_states():
    faded = Ensemble.from_bloch(0.5 * library.trine().bloch_vectors)
    result = Experiment(TRINE, faded, seed=1).run()
    assert_close(result.predicted, 0.5)
    assert result.agrees
    assert_close(Experiment(exclusion_povm(library.trine()), faded).predicted, 5 / 6)


@pytest.mark.parametrize(
    "solve",
    [
        unambiguous_povm,
        exclusion_povm,
        max_confidence_povm,
        lambda *problem: fixed_inconclusive_povm(*problem, rate=0.2),
    ],
)
@pytest.mark.parametrize("shape", [(2, 2, 1), (3, 3, 1), (2, 4, 3)])
def test_each_strategy_reports_its_own_figures(solve, shape):
    povm = solve(*random_states(np.random.default_rng(1), *shape))
    result = analyze(Experiment(povm, shots=10_000, seed=1).submit().result())
    expected = {"success": povm.success_probability, "error": povm.error_probability}
    if len(povm) > shape[0]:
        expected["inconclusive"] = povm.inconclusive_probability
        assert "inconclusive" in str(result)
    assert {name: rate.predicted for name, rate in result.rates.items()} == pytest.approx(
        expected, abs=1e-9
    )
    for estimate in (*result.rates.values(), *(result.confidences[k] for k in povm.identified)):
        low, high = estimate.interval
        assert low <= estimate.empirical <= high
        assert abs(estimate.empirical - estimate.predicted) < high - low < 0.1


def test_many_copies_on_the_ideal_simulator():
    result = Experiment(TRINE, parallel=25, shots=400, seed=1).run()
    assert_close(result.empirical, np.mean([copy.empirical for copy in result.per_copy]))
    assert result.stderr == pytest.approx(result.per_copy[0].stderr / 5, rel=0.05)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"shots": 0}, ValueError, "shots must be at least 1"),
        ({"shots": 10.5}, TypeError, "shots must be an integer"),
        ({"shots": 10**12}, ValueError, "above the limit"),
        ({"seed": -1}, ValueError, "seed"),
        ({"parallel": 0}, ValueError, "parallel"),
        ({"backend": "aer"}, TypeError, "BackendV2"),
        ({"backend": SamplerV2()}, TypeError, r"run\(sampler\)"),
        ({"ensemble": ["0", "1"]}, ValueError, "made for 3 states"),
        ({"ensemble": ["00", "01", "10"]}, ValueError, "dimension"),
        ({"qubits": (1, 1)}, ValueError, "twice"),
        ({"qubits": (1, 2, 3)}, ValueError, "needs 2 qubits"),
        ({"qubits": (1, 2), "parallel": 2}, ValueError, "2 groups"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        Experiment(TRINE, **options)


def test_a_bare_povm_needs_states_and_a_backend_is_no_sampler():
    with pytest.raises(ValueError, match="which states"):
        Experiment(POVM(TRINE.effects))
    with pytest.raises(TypeError, match="V2 sampler"):
        Experiment(TRINE).run(AerSimulator())


@pytest.mark.parametrize("shots", [50_000, 10**7])
def test_few_and_many_shots_both_give_the_predicted_counts(shots):
    result = Experiment(FOUR, backend=noisy_simulator(), shots=shots, parallel=2, seed=1).run()
    assert (result.counts.sum(axis=2) == shots).all()
    assert all(copy.agrees for copy in result.per_copy)
    # Aer's own handling of the model, which also takes the reset before a measurement for readout.
    sampler = SamplerV2.from_backend(
        noisy_simulator(), seed=1, options={"run_options": {"method": "density_matrix"}}
    )
    reference = Experiment(FOUR, backend=noisy_simulator(), shots=20_000).run(sampler)
    assert_close(result.per_copy[0].confusion, reference.confusion, 0.015)
    assert_close(result.per_copy[0].mitigated, reference.mitigated, 0.008)
