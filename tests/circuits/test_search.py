import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap

from qiskit_qdisc import POVM, library, naimark_circuit, optimal_povm, pretty_good_povm
from qiskit_qdisc.circuits import line, prepare_on, shortest
from qiskit_qdisc.circuits.search import ansatz, ansatz_search
from tests.families import random_effects
from tests.measurements import EXACT, TETRAHEDRON, ghz, in_line, local_rotation, w_state
from tests.oracles import assert_close, edges_of, implemented_effects


def gates(povm, coupling_map=None, **options):
    povm = povm if isinstance(povm, POVM) else POVM(povm)
    circuit = naimark_circuit(povm, coupling_map=coupling_map, **options)
    assert_close(implemented_effects(circuit, povm.dim), povm.effects, 1e-9)
    assert coupling_map is None or set(edges_of(circuit)) <= set(map(tuple, coupling_map))
    return circuit.num_nonlocal_gates()


@pytest.mark.parametrize("name", EXACT)
def test_the_promised_counts_hold_under_local_rotations_and_in_any_order(name):
    make, coupling_map, most = EXACT[name]
    povm, rng = make(), np.random.default_rng(0)
    turn = local_rotation(povm.dim.bit_length() - 1, rng)
    assert gates(turn @ rng.permutation(povm.effects) @ turn.conj().T, coupling_map) <= most


@pytest.mark.parametrize(
    "coupling_map",
    [[(1, 0), (2, 1)], [(0, 1), (0, 2)], CouplingMap.from_ring(3)],
    ids=["line", "star", "ring"],
)
@pytest.mark.parametrize(("ranks", "dim"), [([2, 1, 2], 2), ([1, 3, 2], 3), ([2, 2, 1], 4)])
def test_any_povm_on_any_coupling_is_exact_and_no_longer_than_constructed(ranks, dim, coupling_map):
    effects = random_effects(np.random.default_rng(dim), ranks, dim)
    assert gates(effects, coupling_map) < gates(effects, coupling_map, search=False)


def test_products_and_idle_qubits_are_seen_past_five_qubits():
    rng = np.random.default_rng(1)
    pair, turn = random_effects(rng, [1] * 4, 4), local_rotation(5, rng)
    effects = [np.kron(np.kron(a, np.eye(4)), b) for a in pair for b in TETRAHEDRON]
    assert gates(turn @ effects @ turn.conj().T) <= 3 + 1


def test_a_search_is_repeatable_and_is_done_once(monkeypatch):
    povm = pretty_good_povm(library.symmetric(5))
    first = naimark_circuit(povm)
    first.x(0)
    monkeypatch.setattr(ansatz_search, "fit", None)
    remembered = naimark_circuit(povm)
    monkeypatch.undo()
    shortest._cached_search.cache_clear()
    assert naimark_circuit(povm) == remembered != first


@pytest.mark.parametrize("fault", ["finds nothing", "is wrong"])
def test_a_search_that_fails_leaves_the_constructed_circuit(monkeypatch, fault):
    monkeypatch.setattr(shortest, "_cached_search", shortest._cached_search.__wrapped__)
    if fault == "is wrong":
        monkeypatch.setattr(ansatz, "ROUND_OFF", 1.0)
    else:
        monkeypatch.setattr(ansatz_search.AnsatzSearch, "shortest", lambda *_: [])
    povm = pretty_good_povm(library.symmetric(6), [0.1, 0.2, 0.1, 0.3, 0.2, 0.1])
    assert gates(povm, in_line(3)) == gates(povm, in_line(3), search=False)


@pytest.mark.parametrize("compiled", [True, False])
def test_the_ansatz_and_its_derivatives_agree_with_qiskit(monkeypatch, compiled):
    if not compiled:
        monkeypatch.setattr(ansatz, "compiled_propagation", lambda: None)
    rng, edges = np.random.default_rng(2), ((0, 1), (2, 1), (0, 2))
    angles, inputs = rng.uniform(-3, 3, 18), rng.normal(size=(8, 6)).view(complex)
    state = ansatz.propagate(inputs, np.array([edges]), angles[None])[0].swapaxes(0, 1)
    shifts = [np.zeros(18), *1e-7 * np.eye(18)]
    moved = np.array(
        [Operator(ansatz.Ansatz(edges, angles + s).gates()).data @ inputs for s in shifts]
    )
    assert_close(state[0], moved[0])
    assert_close(state[1:], (moved[1:] - moved[0]) / 1e-7, 1e-6)


@pytest.mark.parametrize(
    ("coupling_map", "error", "message"),
    [
        ([(0, 2)], ValueError, "do not join"),
        ([(0, 0)], ValueError, "two different qubits"),
        ([(0, 1, 2)], ValueError, "two different qubits"),
        ("line", TypeError, "CouplingMap"),
    ],
)
def test_bad_coupling_maps(coupling_map, error, message):
    with pytest.raises(error, match=message):
        naimark_circuit(optimal_povm(library.trine()), coupling_map=coupling_map)


def test_a_state_does_not_take_the_longer_circuit_of_another_with_the_same_schmidt_ranks():
    cluster = QuantumCircuit(4)
    cluster.h(range(4))
    cluster.cz([0, 1, 2], [1, 2, 3])
    kets = np.array([w_state(4), Statevector(cluster).data, ghz(4)], dtype=complex)
    batches = prepare_on(kets, line(4), 4, search=True)
    counts = {row: batch.circuit.num_nonlocal_gates() for batch in batches for row in batch.rows}
    assert counts[0] > counts[1] == counts[2] == 3
    for batch in batches:
        for row, angles in zip(batch.rows, batch.angles, strict=True):
            assert Statevector(batch.circuit.assign_parameters(angles)).equiv(kets[row])
