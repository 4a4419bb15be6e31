"""Several uses of a channel. Each protocol is run from its public parts, on density matrices."""

import pickle
from functools import reduce
from itertools import product

import numpy as np
import pytest
from qiskit.circuit.library import (
    CXGate,
    CZGate,
    IGate,
    PhaseGate,
    RXGate,
    RYGate,
    RZGate,
    SGate,
    SXGate,
    UnitaryGate,
    ZGate,
)
from qiskit.quantum_info import (
    Choi,
    DensityMatrix,
    Kraus,
    Operator,
    random_hermitian,
    random_quantum_channel,
    random_unitary,
)
from scipy.linalg import expm

from qiskit_qdisc import POVM, Experiment, OptimalProbe, library, optimal_povm, optimal_probe
from tests import oracles
from tests.oracles import assert_close, assert_valid, joint

DAMPING = Kraus([np.diag([1, 0.33**0.5]), np.array([[0, 0.67**0.5], [0, 0]])])
FLIP = Kraus([0.87**0.5 * np.eye(2), 0.13**0.5 * np.eye(2)[::-1]])
ROOTS = [IGate(), SXGate(), RYGate(np.pi / 2), SGate()]
PHASES = [PhaseGate(2 * np.pi * k / 8) for k in range(8)]


def near_identity(count, dim, size, seed=0):
    hamiltonians = (random_hermitian(dim, seed=100 * seed + j).data for j in range(count))
    return [Operator(expm(1j * size * hamiltonian)) for hamiltonian in hamiltonians]


def achieved(found, channels, uses, scheme="sequential", priors=None):
    """P(answer j and channel j), summed over j."""
    assert len(found.between) == (uses - 1 if scheme == "sequential" else 0)
    outputs = []
    for channel in channels:
        kraus = Kraus(channel).data
        if scheme == "parallel":
            kraus = [reduce(np.kron, factors) for factors in product(kraus, repeat=uses)]
        state = DensityMatrix(found.probe).data
        for step in [*found.between, None]:
            lifted = [np.kron(np.eye(len(state) // k.shape[1]), k) for k in kraus]
            state = sum(k @ state @ k.conj().T for k in lifted)
            if step is not None:
                assert_close(step.data.conj().T @ step.data, np.eye(len(state)))
                state = step.data @ state @ step.data.conj().T
        outputs.append(state)
    assert_valid(found.povm.effects, 1e-11)
    assert found.gap <= 1e-9
    priors = np.full(len(channels), 1 / len(channels)) if priors is None else priors
    return joint(found.povm.effects, np.array(outputs), priors).trace()


@pytest.mark.parametrize(
    ("channels", "uses", "scheme", "success"),
    [
        ([DAMPING, FLIP], 2, "parallel", 0.8346286),
        ([DAMPING, FLIP], 2, "sequential", 0.8446977),
        (ROOTS, 2, "parallel", 0.9571068),
        (ROOTS, 2, "sequential", 1),
        *((PHASES, n, "sequential", (n + 1) / 8) for n in range(1, 8)),
        (PHASES, 3, "parallel", 0.5),
        ([IGate(), RXGate(np.pi / 5)], 5, "parallel", 1),
        ([IGate(), RXGate(np.pi / 5)], 5, "sequential", 1),
    ],
)
def test_known_values(channels, uses, scheme, success):
    found = optimal_probe(channels, uses=uses, scheme=scheme)
    assert_close(found.success_probability, success, 1e-7)
    assert_close(achieved(found, channels, uses, scheme), found.success_probability, 1e-9)


@pytest.mark.parametrize("scheme", ["sequential", "parallel"])
@pytest.mark.parametrize(
    ("count", "rank", "exclusion"), [(2, 2, False), (3, 1, False), (3, 4, False), (3, 4, True)]
)
def test_random_channels_agree_with_cvxpy(count, rank, exclusion, scheme):
    rng = np.random.default_rng(count + rank)
    channels = [random_quantum_channel(2, rank=rank, seed=rng) for _ in range(count)]
    if rank == 1:
        channels = near_identity(count, 2, 0.3)
    priors, sign = rng.dirichlet(5 * np.ones(count)), -1 if exclusion else 1
    found = optimal_probe(channels, priors, uses=2, scheme=scheme, exclusion=exclusion)
    best = oracles.comb_sdp([Choi(c).data for c in channels], priors, 2, 2, scheme, sign)
    assert_close(found.success_probability, exclusion + best, 1e-6)
    value = sign * achieved(found, channels, 2, scheme, priors)
    assert_close(exclusion + value, found.success_probability, 1e-9)


@pytest.mark.parametrize(("count", "dim", "uses"), [(4, 2, 5), (3, 3, 2), (4, 8, 1), (2, 3, 3)])
def test_random_gates_agree_with_cvxpy(count, dim, uses):
    gates = near_identity(count, dim, 0.08, seed=uses)
    priors = np.random.default_rng(uses).dirichlet(5 * np.ones(count))
    found = optimal_probe(gates, priors, uses=uses)
    best = oracles.gram_sdp(np.array([gate.data for gate in gates]), priors, uses)
    assert best < 0.99
    assert_close(achieved(found, gates, uses, priors=priors), best, 1e-6)


@pytest.mark.parametrize("scheme", ["sequential", "parallel"])
@pytest.mark.parametrize("uses", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "phases", [[0, 0], [0, 0.3], [0, 1.2, 0.5], [0, np.pi], [0, 2, 4], [3, -3], [0, 0, 2, 3.5]]
)
def test_two_gates_at_any_angle_need_no_memory(phases, uses, scheme):
    first, basis = (random_unitary(len(phases), seed=seed).data for seed in (1, 2))
    gates = [first, first @ basis @ np.diag(np.exp(1j * np.array(phases))) @ basis.conj().T]
    gates, priors = list(map(Operator, gates)), np.array([0.3, 0.7])
    found = optimal_probe(gates, priors, uses=uses, scheme=scheme)
    arc = min(np.ptp((np.array(phases) - start) % (2 * np.pi)) for start in phases)
    overlap = np.cos(min(uses * arc, np.pi) / 2)
    helstrom = (1 + np.sqrt(1 - 0.84 * overlap**2)) / 2
    assert_close(achieved(found, gates, uses, scheme, priors), helstrom, 1e-9)
    assert found.probe.dim == len(phases) ** (uses if scheme == "parallel" else 1)


@pytest.mark.parametrize(
    ("channels", "uses"),
    [
        (near_identity(4, 2, 0.03), 20),
        (near_identity(3, 2, 1e-6), 3),
        ([RXGate(0.03 * k) for k in range(4)], 13),
        ([RZGate(1e-4 * k) for k in range(5)], 4),
        (near_identity(4, 32, 0.03), 1),
        ([DAMPING, FLIP], 3),
        ([SGate(), SGate(), ZGate()], 2),
        ([SGate()], 3),
    ],
)
def test_long_wide_and_nearly_equal_cases_reach_their_bounds(channels, uses):
    found = optimal_probe(channels, uses=uses)
    assert_close(achieved(found, channels, uses), found.success_probability, 1e-9)


def test_the_memory_grows_if_the_channel_has_more_outputs_than_inputs():
    povms = [
        optimal_povm(library.trine()),
        POVM([np.diag([1, 0]), np.diag([0, 1]), np.zeros((2, 2))]),
    ]
    found = optimal_probe(povms, uses=2)
    units = np.eye(3)
    chois = [sum(np.kron(e.T, np.diag(units[k])) for k, e in enumerate(p.effects)) for p in povms]
    channels = [Choi(choi, input_dims=2, output_dims=3) for choi in chois]
    assert_close(achieved(found, channels, 2), found.success_probability, 1e-9)
    assert found.success_probability > optimal_probe(povms).success_probability + 0.01
    assert found.between[0].input_dims()[0] == 3


def test_grovers_search_is_found():
    found = optimal_probe([Operator(np.diag(1 - 2 * row)) for row in np.eye(4)])
    assert_close(found.success_probability, 1, 1e-9)
    assert_close(abs(found.probe.data.sum()), 2, 1e-6)


@pytest.mark.parametrize(
    ("gates", "uses", "scheme", "exclusion"),
    [
        (ROOTS, 2, "sequential", False),
        (ROOTS, 2, "parallel", False),
        (PHASES[:3], 2, "sequential", True),
        ([CXGate(), CZGate()], 3, "sequential", False),
        (list(map(UnitaryGate, near_identity(3, 4, 0.1))), 2, "sequential", False),
    ],
)
def test_the_circuits_differ_only_in_the_gate_and_run(gates, uses, scheme, exclusion):
    found = optimal_probe(gates, uses=uses, scheme=scheme, exclusion=exclusion)
    found = pickle.loads(pickle.dumps(found))
    assert isinstance(found, OptimalProbe)
    shared = []
    for circuit, gate in zip(found.preparations, gates, strict=True):
        inside = np.cumsum([step.name == "barrier" for step in circuit.data]) % 2
        steps = [(s, i) for s, i in zip(circuit.data, inside, strict=True) if s.name != "barrier"]
        assert [step.operation for step, is_inside in steps if is_inside] == [gate] * uses
        shared.append([step for step, is_inside in steps if not is_inside])
    assert all(steps == shared[0] for steps in shared)
    prepared = [DensityMatrix(circuit).data for circuit in found.preparations]
    assert_close(prepared, found.povm.ensemble.matrices, 1e-8)
    assert Experiment(found.povm, preparations=found.preparations, seed=0).run().agrees


def test_a_parallel_probe_of_two_gates_is_prepared_as_a_ghz_state():
    found = optimal_probe([IGate(), RXGate(np.pi / 9)], uses=5, scheme="parallel")
    assert found.preparations[1].num_nonlocal_gates() == 4


def test_five_small_rotations_on_a_fake_device(fakes):
    found = optimal_probe([IGate(), RXGate(np.pi / 5)], uses=5)
    experiment = Experiment(
        found.povm, preparations=found.preparations, backend=fakes.FakeFez(), seed=1
    )
    assert len(experiment.qubits[0]) == 1
    assert not any(circuit.num_nonlocal_gates() for circuit in experiment.circuits)
    assert experiment.run().empirical >= 0.99
    assert "5 sequential uses" in str(found)


@pytest.mark.parametrize(
    ("channels", "options", "message"),
    [
        (ROOTS, {"uses": 0}, "uses must be at least 1"),
        (ROOTS, {"scheme": "adaptive"}, "Unknown scheme 'adaptive'"),
        (ROOTS, {"exclusion": "no"}, "True or False"),
        (ROOTS, {"uses": 33}, "up to 32 times"),
        (ROOTS, {"uses": 9, "scheme": "parallel"}, 'dimension 512 at once.*scheme="sequential"'),
        ([DAMPING, FLIP], {"uses": 7}, "128 dimensions or more"),
        ([DAMPING, FLIP], {"uses": 6}, "too large"),
    ],
)
def test_bad_options_and_large_problems_are_refused(channels, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        optimal_probe(channels, **options)
