import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import Isometry, UnitaryGate
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from scipy.linalg import expm, hadamard

from qiskit_qdisc import POVM, circuit_povm, decode_counts, library, naimark_circuit, optimal_povm
from qiskit_qdisc.circuits import SynthesisTask, analytic_circuits, dilate
from qiskit_qdisc.circuits.coupling import directed
from tests import families
from tests.families import FAMILIES, four_outcomes, matrices, members, random_effects, rotated
from tests.oracles import assert_close, implemented_effects
from tests.solvers.general.test_general import BELL

EXAMPLES = [
    optimal_povm(["0", "r"]),
    optimal_povm(["0", "+", "r"], [0.36, 0.33, 0.31]),
    optimal_povm(*four_outcomes()),
    POVM(random_effects(np.random.default_rng(0), [1, 2, 1, 1, 1])),
    POVM(random_effects(np.random.default_rng(0), [1, 2, 1], 3)),
]


def checked(povm, search=True):
    povm = povm if isinstance(povm, POVM) else POVM(povm)
    circuit = naimark_circuit(povm, search=search)
    assert_close(implemented_effects(circuit, povm.dim), povm.effects, 1e-9)
    return circuit


def effects_from(rows):
    isometry = np.linalg.qr(rows)[0]
    return np.einsum("ka,kb->kab", isometry.conj(), isometry)


@pytest.mark.parametrize("family", FAMILIES)
def test_circuits_on_the_hard_families(family):
    for problem in members(family, 30):
        povm = optimal_povm(*problem)
        circuit = checked(povm)
        assert circuit.num_qubits == 2
        assert circuit.num_nonlocal_gates() <= max(0, len(povm.identified) - 2)


def test_a_tetrahedron_takes_one_gate_in_any_orientation():
    rng = np.random.default_rng(0)
    for _ in range(40):
        effects = matrices(rng.permutation(rotated(families.TETRAHEDRON, rng))) / 2
        assert checked(effects).num_nonlocal_gates() == 1


@pytest.mark.parametrize("outcomes", [3, 4])
def test_tiny_weights_and_nearly_parallel_effects(outcomes):
    rng = np.random.default_rng(outcomes)
    for epsilon in 10.0 ** np.arange(-15, 0):
        rows = rng.normal(size=(outcomes, 4)).view(complex)
        tiny, parallel = rows.copy(), rows.copy()
        tiny[rng.integers(outcomes)] *= epsilon**0.5
        parallel[1] = 0.7j * rows[0] + epsilon * rows[1]
        for case in (tiny, parallel):
            assert checked(effects_from(case)).num_nonlocal_gates() <= outcomes - 2


@pytest.mark.parametrize(
    ("effects", "gates"),
    [
        ([np.eye(2)], 0),
        ([0.3 * np.eye(2), 0.7 * np.eye(2)], 0),
        ([np.diag([0.9, 0.2]), np.diag([0.1, 0.8])], 1),
        (library.bb84().matrices / 2, 1),
        (np.einsum("ka,kb->kab", BELL, BELL), 1),
        ([np.diag(row) for row in np.eye(8)[[3, 1, 7, 0, 2, 6, 5, 4]]], 0),
    ],
)
def test_special_measurements_cost_less(effects, gates):
    assert checked(effects).num_nonlocal_gates() == gates


@pytest.mark.parametrize(
    ("dim", "ranks", "qubits"),
    [
        (2, [2, 2], 2),
        (2, [1] * 5, 3),
        (2, [2] * 4, 3),
        (2, [1] * 9, 4),
        (3, [1] * 4, 2),
        (3, [3, 3], 3),
        (4, [1] * 4, 2),
        (4, [2, 3, 1], 3),
        (4, [4] * 3, 4),
        (5, [2] * 4, 3),
        (8, [4] * 4, 4),
    ],
)
def test_fewest_qubits_and_no_more_gates_than_generic_synthesis(dim, ranks, qubits):
    circuit = checked(random_effects(np.random.default_rng(dim), ranks, dim), search=False)
    assert circuit.num_qubits == qubits
    left, _, right = np.linalg.svd(Operator(circuit.remove_final_measurements(inplace=False)).data)
    unitary, signals = left @ right, 2 ** (dim - 1).bit_length()
    for gate in (UnitaryGate(unitary), Isometry(unitary[:, :signals], 0, 0)):
        generic = QuantumCircuit(qubits)
        generic.append(gate, generic.qubits)
        generic = transpile(generic, basis_gates=["u", "cx"], seed_transpiler=0)
        assert circuit.num_nonlocal_gates() <= generic.num_nonlocal_gates()


@pytest.mark.parametrize("dim", [4, 8])
def test_dilations_near_a_special_form_are_not_rounded(dim):
    rng = np.random.default_rng(dim)
    for epsilon in (1e-13, 1e-10, 1e-8, 1e-6, 1e-4):
        noise = rng.normal(size=(dim, 2 * dim)).view(complex)
        for special in (np.eye(dim), hadamard(dim)):
            effects = effects_from(expm(1j * epsilon * (noise + noise.conj().T)) @ special)
            circuit = checked(effects, search=dim == 4)
            assert 2**circuit.num_qubits == dim


@pytest.mark.parametrize("povm", EXAMPLES[:3])
def test_every_equivalent_circuit_is_right(povm):
    variants = list(analytic_circuits(SynthesisTask.on_full_space(dilate(povm))))
    assert len(variants) == {2: 2, 3: 12, 4: 24}[len(povm)]
    for gates, outcomes in variants:
        rows = Operator(gates).data[:, :2]
        assert_close(
            np.einsum("ik,ia,ib->kab", np.eye(len(povm))[list(outcomes)], rows.conj(), rows),
            povm.effects,
        )


@pytest.mark.parametrize("povm", EXAMPLES)
@pytest.mark.parametrize("level", range(4))
def test_transpiles_at_every_level(povm, level):
    backend = GenericBackendV2(5, coupling_map=[[0, 1], [1, 2], [2, 3], [3, 4]], seed=1)
    for measure in (True, False):
        circuit = naimark_circuit(povm, measure=measure)
        layout = [3, 2, 1][: circuit.num_qubits]
        native = transpile(
            circuit, backend, optimization_level=level, initial_layout=layout, seed_transpiler=0
        )
        assert_close(circuit_povm(native).effects, povm.effects, 1e-9)


@pytest.mark.parametrize("povm", EXAMPLES)
def test_survives_openqasm_and_qpy(povm):
    pytest.importorskip("qiskit_qasm3_import")
    circuit, file = naimark_circuit(povm), io.BytesIO()
    for language in (qasm2, qasm3):
        loaded = language.loads(language.dumps(circuit))
        assert_close(implemented_effects(loaded, povm.dim, key=circuit), povm.effects, 1e-9)
        with pytest.raises(ValueError, match=r"loaded\.metadata = original\.metadata"):
            circuit_povm(loaded)
    qpy.dump(circuit, file)
    assert_close(circuit_povm(qpy.load(io.BytesIO(file.getvalue()))[0]).effects, povm.effects, 1e-9)


def test_composes_onto_a_users_circuit_and_decodes_both_kinds_of_counts():
    povm = EXAMPLES[2]
    measurement, own = naimark_circuit(povm), QuantumCircuit(3, 2)
    own.h(2)
    own.s(2)
    own.compose(measurement, [2, 0], inplace=True)
    bits = StatevectorSampler(seed=1).run([own], shots=20_000).result()[0].data.c
    counts = decode_counts(measurement, bits)
    assert counts.dtype.kind == "i"
    assert (counts == decode_counts(measurement, bits.get_counts())).all()
    assert_close(counts / 20_000, povm.probabilities("r"), 0.015)
    assert (
        decode_counts(measurement, BitArray.concatenate([bits.reshape(1)] * 2)) == [counts] * 2
    ).all()


def test_a_placed_circuit_that_lost_its_layout_is_refused():
    circuit = naimark_circuit(EXAMPLES[1])
    placed = transpile(
        circuit, coupling_map=[[0, 1], [1, 0]], initial_layout=[1, 0], optimization_level=0
    )
    loaded = qasm2.loads(qasm2.dumps(placed))
    loaded.metadata = circuit.metadata
    with pytest.raises(ValueError, match="lost its layout"):
        circuit_povm(loaded)


def test_circuit_povm_reads_the_gates():
    circuit = naimark_circuit(optimal_povm(["0", "1"]), measure=False)
    circuit.h(0)
    assert_close(circuit_povm(circuit).probabilities("+"), [1, 0])
    circuit.reset(0)
    with pytest.raises(ValueError, match="reset"):
        circuit_povm(circuit)


@pytest.mark.parametrize(
    "counts",
    [
        {"010": 1},
        {"0 1": 1},
        {"0": 1},
        {7: 1},
        {"01": 0.5},
        {"01": -1},
        BitArray.from_counts({"000": 1}, 3),
    ],
)
def test_counts_of_another_circuit_are_refused(counts):
    with pytest.raises(ValueError, match=r"bits|whole numbers"):
        decode_counts(naimark_circuit(EXAMPLES[1]), counts)


def test_too_wide_a_circuit_is_refused():
    with pytest.raises(ValueError, match="10 qubits; the limit is 7"):
        naimark_circuit(optimal_povm(library.trine().copies(10)))


def test_a_gate_against_the_direction_of_its_edge_is_reversed_or_refused():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.cz(0, 1)
    assert Operator(directed(circuit, {(1, 0)})).equiv(circuit)
    circuit.cy(0, 1)
    with pytest.raises(ValueError, match="cannot be reversed"):
        directed(circuit, {(1, 0)})
