import numpy as np
import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import InstructionProperties, QubitProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qiskit_qdisc import (
    Experiment,
    decode_counts,
    library,
    noise_aware_povm,
    optimal_povm,
    unambiguous_povm,
)
from tests.benchmarks.hardware import whole_device_success
from tests.families import four_outcomes, random_states
from tests.oracles import assert_close, run_python

PAIR, TRINE = optimal_povm(["0", "r"]), optimal_povm(library.trine())
FOUR = optimal_povm(*four_outcomes())


def line(count):
    edges = [[i, i + 1] for i in range(count - 1)]
    return GenericBackendV2(count, coupling_map=edges + [edge[::-1] for edge in edges], seed=3)


def set_error(backend, name, qubits, error):
    for where in {qubits, qubits[::-1]}:
        backend.target.update_instruction_properties(
            name, where, InstructionProperties(error=error)
        )


@pytest.mark.parametrize(
    "name", ["FakeManilaV2", "FakeSherbrooke", "FakeTorino", "FakeFez", "FakeMiami"]
)
def test_native_circuits_on_working_qubits_do_as_predicted(fakes, name):
    backend = getattr(fakes, name)()
    for gates, povm in enumerate((PAIR, TRINE, FOUR)):
        experiment = Experiment(povm, backend=backend, shots=20_000, seed=1)
        for circuit in experiment.circuits:
            assert circuit.num_nonlocal_gates() == gates
            for step in (step for step in circuit.data if step.name != "barrier"):
                qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
                assert set(qubits) <= set(experiment.qubits[0])
                assert backend.target[step.name][qubits].error < 0.1
        result = experiment.run()
        assert result.agrees
        assert min(result.gate_loss, result.readout_loss) > 0
        assert_close(
            result.gate_loss + result.readout_loss, result.predicted - result.predicted_noisy
        )


def test_the_prediction_is_that_of_aers_own_model(fakes):
    backend = fakes.FakeManilaV2()
    model = NoiseModel.from_backend_properties(backend.properties())
    simulator = AerSimulator(noise_model=model, method="density_matrix")
    experiment = Experiment(FOUR, backend=backend)
    qubits, properties = experiment.qubits[0], backend.properties()
    readout = np.ones((1, 1))
    for qubit in qubits:
        up, down = (
            properties.qubit_property(qubit, n)[0] for n in ("prob_meas1_prep0", "prob_meas0_prep1")
        )
        readout = np.kron([[1 - up, down], [up, 1 - down]], readout)
    weights = (
        FOUR.ensemble.priors[:, None] * np.linalg.eigvalsh(FOUR.ensemble.matrices)[:, ::-1]
    ).flat
    expected = 0
    for row, circuit in enumerate(experiment.circuits):
        right = np.equal(circuit.metadata["qdisc_decoding"]["outcomes"], row // 2)
        circuit.remove_final_measurements()
        circuit.save_density_matrix(qubits)
        state = DensityMatrix(simulator.run(circuit, shots=1).result().data()["density_matrix"])
        expected += weights[row] * right @ readout @ state.probabilities()
    assert_close(experiment.predicted_noisy, expected, 1e-7)


def test_a_fake_that_lists_its_measurement_as_a_gate_is_predicted_as_it_simulates_itself(fakes):
    backend = fakes.FakeMiami()
    experiment = Experiment(TRINE, backend=backend, shots=200_000, seed=1)
    own = whole_device_success(backend, experiment, TRINE.ensemble, 200_000)
    assert_close(experiment.predicted_noisy, own, 0.002)


@pytest.mark.parametrize("name", ["FakeManilaV2", "FakeSherbrooke"])
def test_saving_pulses_leaves_the_measurement_exact(fakes, name):
    backend = getattr(fakes, name)()
    for povm in (TRINE, optimal_povm(library.tetrahedron()), optimal_povm(["0", "+", "r"])):
        experiment = Experiment(povm, backend=backend)
        for circuit, state in zip(experiment.circuits, povm.ensemble, strict=True):
            bare = circuit.remove_final_measurements(inplace=False)
            bare.save_probabilities(experiment.qubits[0])
            chances = AerSimulator().run(bare, shots=1).result().data()["probabilities"]
            answers = chances @ [decode_counts(circuit, {i: 1}) for i in range(4)]
            assert_close(answers, povm.probabilities(state), 1e-9)


def test_the_trine_takes_six_pulses_on_an_ecr_device(fakes):
    assert Experiment(TRINE, backend=fakes.FakeSherbrooke()).circuits[0].count_ops()["sx"] == 6


@pytest.mark.parametrize("povm", [TRINE, FOUR])
def test_no_pair_beats_the_chosen_one(fakes, povm):
    backend = fakes.FakeLagosV2()
    chosen = Experiment(povm, backend=backend)
    others = {edge: Experiment(povm, backend=backend, qubits=edge) for edge in backend.coupling_map}
    assert all(other.qubits == (edge,) for edge, other in others.items())
    assert_close(chosen.predicted_noisy, max(other.predicted_noisy for other in others.values()))


def test_the_likelier_state_gets_the_bit_that_is_read_better(fakes):
    backend = fakes.FakeManilaV2()
    first, second = (
        Experiment(optimal_povm(["+", "-"], p), backend=backend, qubits=[0])
        for p in ([0.9, 0.1], [0.1, 0.9])
    )
    assert_close(first.predicted_noisy, second.predicted_noisy, 1e-3)
    assert first.predicted_noisy > 1 - backend.properties().readout_error(0) + 0.01


def test_dead_parts_are_avoided_and_refused():
    backend = line(6)
    set_error(backend, "cx", (0, 1), 1.0)
    set_error(backend, "measure", (2,), 0.57)
    set_error(backend, "sx", (5,), 1.0)
    assert sorted(Experiment(TRINE, backend=backend).qubits[0]) == [3, 4]
    for qubits, message in (
        ((0, 1), "edge is dead"),
        ((2, 3), "Qubit 2.*dead"),
        ((0, 4), "not coupled"),
        ((4, 9), "not 9"),
    ):
        with pytest.raises(ValueError, match=message):
            Experiment(TRINE, backend=backend, qubits=qubits)


def test_a_device_without_a_working_edge_runs_what_needs_none(fakes):
    backend = fakes.FakeKyoto()
    with pytest.raises(ValueError, match="no working edge"):
        Experiment(TRINE, backend=backend)
    povm = noise_aware_povm(library.trine(), backend=backend)
    assert len(povm.identified) == 2
    assert Experiment(povm, backend=backend, seed=1).run().agrees
    assert Experiment(PAIR, backend=fakes.FakeArmonkV2()).qubits == ((0,),)


def test_missing_calibration_values_are_tolerated():
    backend = line(3)
    set_error(backend, "cx", (0, 1), None)
    set_error(backend, "measure", (0,), float("nan"))
    backend.target.update_instruction_properties("sx", (1,), None)
    backend.target.qubit_properties = [
        QubitProperties(),
        QubitProperties(t1=1e-4),
        QubitProperties(t2=1e-4),
    ]
    experiment = Experiment(TRINE, backend=backend, qubits=(0, 1), seed=1)
    assert 0.6 < experiment.predicted_noisy < experiment.predicted
    assert experiment.run().agrees
    assert "device time" in str(experiment)


def test_parallel_pairs_fill_a_device_even_if_the_best_edge_is_in_the_way():
    backend = line(4)
    for edge, error in (((0, 1), 0.05), ((1, 2), 0.001), ((2, 3), 0.03)):
        set_error(backend, "cx", edge, error)
    assert [sorted(pair) for pair in Experiment(TRINE, backend=backend, parallel=2).qubits] == [
        [2, 3],
        [0, 1],
    ]
    with pytest.raises(ValueError, match="Use parallel=2 or less"):
        Experiment(TRINE, backend=backend, parallel=3)


def test_twenty_four_pairs_cost_the_device_time_of_one(fakes):
    backend = fakes.FakeFez()
    one, many = (Experiment(TRINE, backend=backend, parallel=n, seed=1) for n in (1, 24))
    assert len({qubit for pair in many.qubits for qubit in pair}) == 48
    assert [pub.size for pub in many.pubs] == [pub.size for pub in one.pubs]
    assert "20,480" in str(many)
    assert "7.2 s" in str(many)
    result = many.run()
    assert result.agrees
    assert result.stderr == pytest.approx(one.run().stderr / 24**0.5, rel=0.05)
    scores = [(copy.empirical - copy.predicted_noisy) / copy.stderr for copy in result.per_copy]
    assert 0.6 < np.std(scores) < 1.5
    assert all(str(pair) in str(result) for pair in many.qubits)


@pytest.mark.parametrize(
    ("shape", "width"), [((2, 4, 3), 2), ((3, 3, 1), 3), ((3, 8, 2), 3), ((2, 16, 1), 4)]
)
def test_wider_circuits_are_placed_predicted_and_mitigated(fakes, shape, width):
    povm = unambiguous_povm(*random_states(np.random.default_rng(2), *shape))
    result = Experiment(povm, backend=fakes.FakeTorino(), parallel=2, shots=10_000, seed=1).run()
    assert len({qubit for group in result.qubits for qubit in group}) == 2 * width
    assert result.mitigated is not None
    for rate in result.rates.values():
        assert abs(rate.empirical - rate.predicted_noisy) < rate.interval[1] - rate.interval[0]


def test_a_routed_circuit_agrees_with_the_fakes_own_simulation(fakes):
    backend = fakes.FakeManilaV2()
    povm = unambiguous_povm(library.trine().copies(2))
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
    assert Experiment(povm, backend=backend, shots=20_000).run(sampler).agrees


def test_two_outcomes_win_near_the_boundary_and_three_away_from_it(fakes):
    backend = fakes.FakeManilaV2()
    near = library.mirror_symmetric(2 * np.pi / 3, 0.37)
    povm, ideal = noise_aware_povm(near, backend=backend), optimal_povm(near)
    assert (povm.identified, ideal.identified) == ((1, 2), (0, 1, 2))
    assert_close(povm.success_probability, 0.37 * (1 + 3**0.5 / 2))
    chosen, other = (Experiment(p, backend=backend).predicted_noisy for p in (povm, ideal))
    assert chosen > other
    assert f"{chosen:.4f}" in povm.reason
    assert noise_aware_povm(library.trine(), backend=backend).identified == (0, 1, 2)
    assert noise_aware_povm(near, backend=AerSimulator()).identified == (0, 1, 2)


def test_the_noise_aware_choice_for_larger_states_is_no_worse(fakes):
    backend, problem = fakes.FakeManilaV2(), random_states(np.random.default_rng(0), 5, 3, 1)
    povms = noise_aware_povm(*problem, backend=backend), optimal_povm(*problem)
    chosen, ideal = (Experiment(povm, backend=backend).predicted_noisy for povm in povms)
    assert chosen >= ideal


def test_aer_is_imported_only_by_an_experiment():
    code = """
import sys
from qiskit_qdisc import Experiment, optimal_povm
povm = optimal_povm(["0", "+"])
assert "qiskit_aer" not in sys.modules
assert Experiment(povm, seed=1).run().agrees
"""
    run_python(code)
