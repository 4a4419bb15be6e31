import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator, noise

from qiskit_qdisc import Experiment, optimal_povm
from tests.oracles import assert_close, edges_of


def flipped(times):
    circuit = QuantumCircuit(1)
    for _ in range(times):
        circuit.x(0)
    return circuit


def test_noise_on_the_users_gates_is_predicted_and_suffered():
    model = noise.NoiseModel()
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.02, 1), "x")
    backend, circuits = AerSimulator(noise_model=model), [flipped(0), flipped(101)]
    povm = optimal_povm(circuits)
    result = Experiment(povm, backend=backend, preparations=circuits, seed=1).run()
    assert_close(result.gate_loss, (1 - 0.98**101) / 4, 1e-9)
    assert result.agrees
    assert result.circuits[1].count_ops()["x"] == 101
    assert "prepared by your gates" in str(result)
    assert "prepared by qdisc's gates" in str(Experiment(povm, backend=backend, seed=1).run())


@pytest.mark.filterwarnings("ignore:Noise is predicted")
def test_gates_are_translated_and_routed_but_never_shortened(fakes):
    backend, first, second = fakes.FakeManilaV2(), QuantumCircuit(3), QuantumCircuit(3)
    first.h(0)
    for pair in ((0, 1), (0, 1), (1, 2), (0, 2)):
        first.cx(*pair)
    second.initialize([0.6, 0.8j], 1)
    second.delay(20, 1, "us")
    povm = optimal_povm({"a": first, "b": second})
    experiment = Experiment(
        povm, backend=backend, preparations={"b": second, "a": first}, shots=20_000, seed=1
    )
    assert len(edges_of(experiment.circuits[0])) >= 4
    assert all(abs(a - b) == 1 for a, b in edges_of(experiment.circuits[0]))
    assert experiment.run().agrees
    ideal = Experiment(povm, preparations=[first, second], shots=10**7, seed=1).run()
    assert_close(ideal.confusion, povm.confusion, 1e-3)


def test_a_delay_decays_as_the_fake_itself_simulates_it(fakes):
    backend, waiting = fakes.FakeManilaV2(), flipped(1)
    waiting.delay(160_000, 0)
    with pytest.warns(UserWarning, match="Noise is predicted"):
        experiment = Experiment(
            optimal_povm(["0", "1"]), backend=backend, preparations=[flipped(0), waiting]
        )
    assert experiment.run(BackendSamplerV2(backend=backend, options={"seed_simulator": 1})).agrees


def test_circuits_that_prepare_other_states_are_warned_of_and_predicted():
    with pytest.warns(UserWarning, match=r"preparation 1 does not prepare state 1 \('1'\)"):
        experiment = Experiment(optimal_povm(["0", "1"]), preparations=[flipped(0), flipped(2)])
    assert experiment.predicted == experiment.run().empirical == 0.5


@pytest.mark.parametrize(
    ("circuits", "error", "message"),
    [
        ([flipped(0)], ValueError, "1 preparations for 2 states"),
        ([flipped(0), QuantumCircuit(2)], ValueError, "preparation 1 has 2 qubits"),
        ([flipped(0), "1"], TypeError, "preparation 1 is a str"),
        ({"a": flipped(0), "b": flipped(1)}, ValueError, "labels"),
        (flipped(1), TypeError, "list of circuits"),
    ],
)
def test_refusals(circuits, error, message):
    with pytest.raises(error, match=message):
        Experiment(optimal_povm(["0", "1"]), preparations=circuits)
