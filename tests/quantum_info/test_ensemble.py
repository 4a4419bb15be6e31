import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    StabilizerState,
    Statevector,
    random_quantum_channel,
    random_unitary,
)
from qiskit_aer.noise import amplitude_damping_error

from qiskit_qdisc import Ensemble, library, optimal_povm
from tests.families import four_outcomes, random_states
from tests.oracles import assert_close

LABELS = ["0", "+", "r"]
KETS = np.array([Statevector.from_label(label).data for label in LABELS])
MATRICES = np.einsum("ja,jb->jab", KETS, KETS.conj())


def circuits():
    zero, plus, right = (QuantumCircuit(1) for _ in range(3))
    plus.h(0)
    right.h(0)
    right.s(0)
    return [zero, plus, right]


def initializing(ket):
    circuit = QuantumCircuit(1)
    circuit.initialize(ket)
    return circuit


FORMS = {
    "DensityMatrix": lambda: [DensityMatrix(m) for m in MATRICES],
    "Statevector": lambda: tuple(Statevector(k) for k in KETS),
    "StabilizerState": lambda: [StabilizerState(c) for c in circuits()],
    "circuits": circuits,
    "initialize": lambda: [initializing(k) for k in KETS],
    "labels": lambda: LABELS,
    "array of labels": lambda: np.array(LABELS),
    "flat": lambda: list(KETS),
    "rows": lambda: [k[None] for k in KETS],
    "columns": lambda: [k[:, None] for k in KETS],
    "lists": KETS.tolist,
    "tuples": lambda: tuple(map(tuple, KETS)),
    "nested lists": MATRICES.tolist,
    "stacked kets": lambda: KETS,
    "stacked columns": lambda: KETS[:, :, None],
    "stacked matrices": lambda: MATRICES,
    "Fortran order": lambda: np.asfortranarray(MATRICES),
    "SymPy": lambda: [
        sympy.Matrix(k) / sympy.Matrix(k).norm() for k in ([1, 0], [1, 1], [1, sympy.I])
    ],
    "generator": lambda: (DensityMatrix(m) for m in MATRICES),
    "dict": lambda: dict(zip("abc", KETS, strict=True)),
    "mixture": lambda: [MATRICES[0].real, "+", circuits()[2]],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(form):
    povm = optimal_povm(FORMS[form](), [0.4, 0.3, 0.3])
    assert_close(povm.ensemble.matrices, MATRICES)
    assert_close(povm.effects, optimal_povm(MATRICES, [0.4, 0.3, 0.3]).effects)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_qutip_kets_bras_and_operators():
    qutip = pytest.importorskip("qutip")
    ket = qutip.Qobj(KETS[2])
    assert_close(Ensemble([ket, ket.dag(), ket.proj()]).matrices, [MATRICES[2]] * 3)


def test_a_reset_in_a_circuit_gives_the_mixed_state():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.reset(1)
    assert_close(Ensemble([circuit]).matrices[0], np.diag([0.5, 0.5, 0, 0]))


def test_larger_states_keep_their_order_across_kinds():
    states, _ = random_states(np.random.default_rng(0), 2, 4, 3)
    expected = [states[0], DensityMatrix.from_label("r0").data, states[1]]
    assert_close(Ensemble([states[0], "r0", DensityMatrix(states[1])]).matrices, expected)


@pytest.mark.parametrize(
    "priors",
    [
        {"r": 0.25, "0": 0.5, "+": 0.25},
        [Fraction(1, 2), sympy.Rational(1, 4), 0.25],
        iter([0.5, 0.25, 0.25]),
        np.array([[0.5], [0.25], [0.25]], dtype=np.float32),
        {"a": 0.5, "b": 0.25, "c": 0.25}.values(),
    ],
)
def test_forms_of_priors(priors):
    assert Ensemble(LABELS, priors).priors.tolist() == [0.5, 0.25, 0.25]


@pytest.mark.parametrize("dim", [2, 3])
def test_round_off_is_repaired_silently_and_pure_states_stay_pure(dim):
    states, _ = random_states(np.random.default_rng(dim), 20, dim, 1)
    repaired = Ensemble(states.astype(np.complex64), [0.05] * 19 + [0.05 + 1e-8])
    assert_close(repaired.matrices, states, 1e-6)
    assert_close(np.linalg.eigvalsh(repaired.matrices)[:, -1], 1)
    assert Ensemble(LABELS, [0.5, 0.5, -1e-17]).priors[2] == 0


def test_typed_roundings_give_one_warning_at_the_callers_line():
    with pytest.warns(
        UserWarning, match=r"state 1 has norm 0\.9998.*priors sum to 0\.99"
    ) as caught:
        povm = optimal_povm([[1, 0], [0.707, 0.707], [0.707, 0.707j]], [0.33, 0.33, 0.33])
    assert [warning.filename for warning in caught] == [__file__]
    assert "0.01" in str(caught[0].message)
    assert_close(povm.ensemble.matrices, MATRICES)
    assert_close(povm.ensemble.priors, 1 / 3)


def test_normalize_accepts_weights_any_scale_and_tomography():
    states = [np.diag([1.07, -0.07]), [1e-200, 1e-200], 1e200 * MATRICES[2]]
    ensemble = Ensemble(states, [2, 1, 1], normalize=True)
    assert_close(ensemble.matrices, MATRICES)
    assert_close(ensemble.priors, [0.5, 0.25, 0.25])
    qutrit = Ensemble([np.diag([0.8, 0.27, -0.07])], normalize=True)
    assert_close(qutrit.matrices[0], np.diag([0.8, 0.27, 0]) / 1.07)


def measuring():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    return circuit


def unbound():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("tilt"), 0)
    return circuit


@pytest.mark.parametrize(
    ("states", "priors", "error", "message"),
    [
        (["0", [np.nan, 1]], None, ValueError, "state 1 holds NaN"),
        ([DensityMatrix(np.full((2, 2), np.inf))], None, ValueError, "state 0 holds NaN"),
        (np.ma.masked_equal([[1, 0], [0, 1]], 0), None, ValueError, "NaN"),
        (LABELS, [0.5, np.nan, 0.5], ValueError, "prior 1 holds NaN"),
        (LABELS, [0.6, 0.41, -0.01], ValueError, "prior 2 is negative"),
        (LABELS, [0.5, 0.5], ValueError, "2 priors for 3 states"),
        (LABELS, [1, 1, 1], ValueError, "sum to 3.*normalize=True"),
        (LABELS, [0, 0, 0], ValueError, "All priors are zero"),
        (LABELS, [0.5, 0.5j, 0.5], ValueError, "prior 1 is complex"),
        (LABELS, {"0": 1.0}, ValueError, "each label"),
        (LABELS, 0.3, TypeError, "one number per state"),
        (LABELS, ["a", "b", "c"], TypeError, "priors is not made of numbers"),
        ([], None, ValueError, "empty"),
        (["0", "00"], None, ValueError, "state 1.*dimension 4.*dimension 2"),
        (
            {"a": "0", "b": [[0.5, 0.5], [0, 0.5]]},
            None,
            ValueError,
            r"state 1 \('b'\) is not Hermitian",
        ),
        ([np.diag([1.07, -0.07])], None, ValueError, "negative eigenvalue -0.07.*normalize=True"),
        ([np.eye(3)], None, ValueError, "trace 3"),
        ([np.diag([1, -1])], None, ValueError, "no positive trace"),
        (["0", [1, 1]], None, ValueError, "state 1 has norm 1.41"),
        (["0", [0, 0]], None, ValueError, "zero vector"),
        ([measuring()], None, ValueError, "measures.*remove_final_measurements"),
        ([unbound()], None, ValueError, "tilt.*assign_parameters"),
        (DensityMatrix.from_label("0"), None, TypeError, "single state"),
        ("0+", None, TypeError, "single state"),
        (MATRICES[1], None, ValueError, "single state"),
        ([[1, 0], [0, 0]], None, ValueError, "single state"),
        ([1, 0], None, ValueError, "single state"),
        ({"0", "1"}, None, TypeError, "ordered"),
        ([StabilizerState(QuantumCircuit(1)).clifford], None, TypeError, "StabilizerState"),
        (["0", None], None, TypeError, "state 1"),
        (["0", "x"], None, ValueError, "'x' is not a state label"),
        ([[0, 0, 1], [1, 0, 0]], None, ValueError, r"Ensemble\.from_bloch.*Statevector"),
        (np.eye(3), None, ValueError, r"Ensemble\.from_bloch.*Statevector"),
        (["0", [0, 0, 1]], None, ValueError, r"state 1.*Ensemble\.from_bloch"),
        ([[sympy.Symbol("t"), 0]], None, ValueError, "symbols t.*closed_form"),
        (["0" * 40], None, ValueError, "40 qubits"),
        (np.broadcast_to(KETS[0], (10**8, 2)), None, ValueError, "limit"),
        (np.zeros((5, 3, 2, 2)), None, ValueError, "optimal_batch"),
    ],
)
def test_refusals_name_the_item_and_the_cause(states, priors, error, message):
    with pytest.raises(error, match=message):
        optimal_povm(states, priors)


def test_an_index_never_passes_for_a_state_label():
    assert Ensemble(["1", "0", "0", [1, 0]]).labels == ("1", "0#1", "0#2", "#3")
    with pytest.raises(ValueError, match="each label"):
        Ensemble(["1", [1, 0]], {"1": 0.9, "0": 0.1})


def test_two_basis_kets_are_not_mistaken_for_a_matrix():
    assert optimal_povm(np.eye(2)).success_probability == 1
    assert Ensemble([Statevector([0, 0, 1]), [1, 0, 0]]).dim == 3


def test_the_callers_arrays_are_neither_changed_nor_shared():
    states, priors = MATRICES * (1 + 1e-9), np.array([0.4, 0.3, 0.3 + 1e-9])
    before = states.copy(), priors.copy()
    ensemble = Ensemble(states, priors)
    assert (states == before[0]).all()
    assert (priors == before[1]).all()
    states[:], priors[:] = 0, 0
    assert_close(ensemble.matrices, MATRICES)
    assert ensemble.priors[0] > 0


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_objects_are_immutable_also_after_copying(clone):
    original = optimal_povm(*four_outcomes())
    effects, povm = original.effects, clone(original)
    assert_close(povm.effects, effects)
    ensemble = povm.ensemble
    for array in (
        povm.effects,
        povm.gamma,
        ensemble.matrices,
        ensemble.priors,
        ensemble.bloch_vectors,
    ):
        assert not array.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        ensemble.priors = None


def test_bloch_vectors_go_both_ways():
    assert_close(Ensemble(LABELS).bloch_vectors, [[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    assert_close(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 1, 0]]).matrices, MATRICES)
    with pytest.raises(ValueError, match=r"Bloch vector 1 has length 1\.41"):
        Ensemble.from_bloch([[0, 0, 1], [1, 1, 0]])
    with pytest.raises(ValueError, match="dimension 4"):
        _ = Ensemble(["00"]).bloch_vectors


@pytest.mark.parametrize(
    "channel",
    [
        random_quantum_channel(2, seed=1),
        random_quantum_channel(2, 3, seed=2),
        random_unitary(2, seed=3),
        circuits()[2],
        Kraus(amplitude_damping_error(0.3)),
    ],
)
def test_evolve_agrees_with_qiskit(channel):
    ensemble = Ensemble(*four_outcomes(), labels=["a", "b", "c", "d"])
    evolved = ensemble.evolve(channel)
    assert_close(evolved.matrices, [state.evolve(channel).data for state in ensemble])
    assert evolved.labels == ensemble.labels
    assert_close(evolved.priors, ensemble.priors)


def test_evolve_takes_aer_errors_and_refuses_what_is_no_channel():
    assert_close(
        Ensemble(["1"]).evolve(amplitude_damping_error(0.3)).matrices[0], np.diag([0.3, 0.7])
    )
    with pytest.raises(ValueError, match="preserve the trace"):
        library.trine().evolve(np.diag([1, 0.5]))
    with pytest.raises(ValueError, match="dimension 4"):
        library.trine().evolve(random_unitary(4, seed=0))
    with pytest.raises(TypeError, match="not a channel"):
        library.trine().evolve(0.1)


def test_copies_are_tensor_powers():
    states, priors = four_outcomes()
    expected = [np.kron(np.kron(s, s), s) for s in states]
    assert_close(Ensemble(states, priors).copies(3).matrices, expected)
    with pytest.raises(ValueError, match="fewer copies"):
        library.trine().copies(1000).copies(1001)


def test_labels_stay_text():
    povm = optimal_povm({"<b>": "0", "$x_$\x1b[2J\n": "+"})
    for shown in (povm, povm.ensemble):
        page = shown._repr_html_()
        assert "<b>" not in page
        assert "&lt;b&gt;" in page
        assert "$x_$" not in page
        assert r"$x_$\x1b[2J\n" in str(shown)
