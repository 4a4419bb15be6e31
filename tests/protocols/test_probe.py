"""Telling channels apart."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, CZGate, IGate, RZGate, SGate, XGate, YGate, ZGate
from qiskit.quantum_info import Choi, DensityMatrix, Kraus, random_quantum_channel, random_unitary
from qiskit_aer.noise import depolarizing_error

from qiskit_qdisc import Experiment, optimal_probe
from tests.oracles import assert_close, assert_valid, joint, probe_sdp


def achieved(found, channels, priors):
    """By Qiskit's own evolution of the probe."""
    probe, size = DensityMatrix(found.probe), Kraus(channels[0]).dim[0]
    reference = Kraus(np.eye(probe.dim // size))
    outputs = [
        DensityMatrix(probe.data).evolve(Kraus(list(Kraus(c).expand(reference).data))).data
        for c in channels
    ]
    assert_valid(found.povm.effects, 1e-11)
    return joint(found.povm.effects, np.array(outputs), priors).trace()


@pytest.mark.parametrize("seed", range(6))
def test_the_probe_achieves_what_cvxpy_finds(seed):
    rng, (inputs, outputs) = np.random.default_rng(seed), [(2, 2), (2, 3), (3, 2)][seed % 3]
    channels = [
        random_quantum_channel(inputs, outputs, rank=2 + seed // 3, seed=rng)
        for _ in range(2 + seed % 2)
    ]
    priors = rng.dirichlet(5 * np.ones(len(channels)))
    found = optimal_probe(channels, priors)
    assert_close(achieved(found, channels, priors), found.success_probability, 1e-9)
    assert_close(
        found.success_probability, probe_sdp([Choi(c).data for c in channels], priors, inputs), 1e-6
    )
    assert found.gap <= 1e-9
    assert found.preparations is None


@pytest.mark.parametrize(
    ("channels", "success", "qubits"),
    [
        ([IGate(), SGate()], (1 + 0.5**0.5) / 2, 1),
        ([IGate(), RZGate(0.01)], (1 + np.sin(0.005)) / 2, 1),
        ([IGate(), depolarizing_error(1, 1)], 0.875, 2),
        ([IGate(), XGate(), YGate(), ZGate()], 1, 2),
        ([CXGate(), CZGate()], 1, 2),
        ([random_unitary(4, seed=1), random_unitary(4, seed=2)], 1, 2),
    ],
)
def test_a_reference_is_used_only_where_it_helps(channels, success, qubits):
    found = pickle.loads(pickle.dumps(optimal_probe(channels)))
    assert_close(found.success_probability, success, 1e-9)
    assert found.probe.num_qubits == qubits


def test_an_experiment_sends_the_probe_through_the_gates():
    turn = QuantumCircuit(1)
    turn.sx(0)
    turn.t(0)
    found = optimal_probe(
        {"I": IGate(), "X": XGate(), "Z": ZGate(), "turn": turn},
        {"turn": 0.4, "I": 0.1, "X": 0.2, "Z": 0.3},
    )
    turn.x(0)
    assert [step.name for step in found.preparations[3].data[-4:]] == [
        "barrier",
        "sx",
        "t",
        "barrier",
    ]
    assert_close(
        [DensityMatrix(c).data for c in found.preparations], found.povm.ensemble.matrices, 1e-9
    )
    result = Experiment(found.povm, preparations=found.preparations, seed=0).run()
    assert abs(result.empirical - found.success_probability) < 0.02
    assert result.ensemble.labels == ("I", "X", "Z", "turn")


@pytest.mark.parametrize(
    ("channels", "words"),
    [
        (XGate(), "list"),
        ([], "empty"),
        ([XGate, ZGate], "Call it"),
        ([XGate(), CXGate()], "Channel 1 maps dimension 4"),
        ([XGate(), 0.5 * np.eye(2)], "Channel 1 does not preserve"),
        ([XGate(), "fast"], "Channel 1: str is not a channel"),
        ([QuantumCircuit(30)] * 2, "ten qubits"),
    ],
)
def test_bad_channels_are_named(channels, words):
    with pytest.raises((ValueError, TypeError), match=words):
        optimal_probe(channels)


def test_a_noisy_circuit_has_no_preparation():
    noisy = QuantumCircuit(1)
    noisy.append(depolarizing_error(1, 1).to_instruction(), [0])
    found = optimal_probe([noisy, IGate()])
    assert (round(found.success_probability, 9), found.preparations) == (0.875, None)
    with pytest.raises(TypeError, match=r"its \.povm"):
        Experiment(found)
