"""Weights, classes, dimensions and representations are followed, or the user is told."""

import pickle
import re

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate, IGate, SwapGate, TGate, XGate
from qiskit.quantum_info import (
    PTM,
    Choi,
    Kraus,
    Operator,
    Statevector,
    SuperOp,
    random_quantum_channel,
)
from scipy.stats import poisson

from qiskit_qdisc import (
    POVM,
    Ensemble,
    ExperimentResult,
    library,
    optimal_batch,
    optimal_povm,
    optimal_probe,
    ppt_povm,
    unambiguous_povm,
)
from tests.families import random_states
from tests.oracles import assert_close

ZERO, PLUS = Ensemble(["0", "+"]).matrices
Z_BASIS, X_BASIS = POVM.from_kets(["0", "1"]), POVM.from_kets(["+", "-"])


@pytest.mark.parametrize(
    "states",
    [[0.9 * ZERO, 0.1 * PLUS], [900 * ZERO, 100 * PLUS], np.sqrt([[0.9, 0], [0.05, 0.05]])],
    ids=["matrices", "counts", "kets"],
)
def test_the_advice_on_weighted_states_keeps_the_weights(states):
    with pytest.raises(ValueError, match="weighted by their priors") as refusal:
        optimal_povm(states)
    with pytest.warns(UserWarning, match="equal priors") as caught:
        Ensemble(states, normalize=True)
    for message in (refusal.value, caught[0].message):
        advised = eval(re.search(r"Ensemble\(.*\)", str(message))[0])
        assert_close(optimal_povm(advised).success_probability, 0.952769, 1e-6)


def test_states_that_merely_lack_their_norm_give_no_warning():
    for states in ([[1, 0], [1, 1]], [ZERO / 2, PLUS / 2]):
        assert_close(Ensemble(states, normalize=True).matrices, [ZERO, PLUS])


def test_from_bloch_shortens_on_request():
    vectors = [[0, 0, 1.2], [0.5, 0, 0]]
    with pytest.raises(ValueError, match="normalize=True"):
        Ensemble.from_bloch(vectors)
    shortened = Ensemble.from_bloch(vectors, normalize=True)
    assert_close(shortened.bloch_vectors, [[0, 0, 1], [0.5, 0, 0]])


@pytest.mark.parametrize("solve", [optimal_povm, unambiguous_povm, optimal_batch])
def test_repeated_labels_point_to_grouped(solve):
    samples = Ensemble(["0", "1", "+", "-"], labels=["cat", "dog", "cat", "dog"])
    with pytest.warns(UserWarning, match=r"'cat'.*grouped\(\)"):
        solve(samples)
    assert_close(optimal_povm(samples.grouped()).success_probability, 0.853553, 1e-6)


def test_printing_a_result_does_not_repeat_the_warning():
    with pytest.warns(UserWarning, match="grouped"):
        povm = optimal_povm(Ensemble(library.trine(), labels=list("aab")))
    assert "beats" in str(ExperimentResult.from_counts(povm, 300 * np.eye(3) + 100))


@pytest.mark.parametrize(("dim", "rank", "copies"), [(2, 2, 1), (5, 1, 1), (3, 3, 1), (2, 1, 3)])
def test_a_class_is_the_mixture_of_its_members(dim, rank, copies):
    states, _ = random_states(np.random.default_rng(0), 5, dim, rank)
    ensemble = Ensemble(states, [0.1, 0.3, 0, 0.6, 0]).copies(copies)
    classes = pickle.loads(pickle.dumps(ensemble.grouped(["b", "a", "c", "b", "c"])))
    members = ensemble.matrices
    expected = [(members[0] + 6 * members[3]) / 7, members[1], (members[2] + members[4]) / 2]
    assert classes.labels == ("b", "a", "c")
    assert_close(classes.priors, [0.7, 0.3, 0])
    assert_close(classes.matrices, expected)


@pytest.mark.parametrize(
    ("classes", "error", "words"),
    [
        ([1], ValueError, "1 classes for 2"),
        ("ab", TypeError, "a list"),
        ([1, np.nan], ValueError, "state 1"),
    ],
)
def test_bad_classes(classes, error, words):
    with pytest.raises(error, match=words):
        Ensemble(["0", "1"]).grouped(classes)


def test_a_truncation_tells_the_share_that_it_cuts():
    with pytest.warns(UserWarning, match=f"dim=8 cuts off the share {poisson.sf(7, 4):.2g}"):
        library.coherent([2, -2], dim=8)
    with pytest.warns(UserWarning, match=f"{1 - poisson.cdf(2, 1) ** 2:.2g} of state 1"):
        library.coherent([[0, 0], [1, 1j]], dim=3)
    assert_close(optimal_povm(library.coherent([2, -2], dim=30)).error_probability, 2.8e-8, 1e-9)


def product_basis():
    """Six products of a qubit (left) and a qutrit, which are entangled across the other cut."""
    fourier = np.fft.fft(np.eye(3)) / np.sqrt(3)
    return [(qubit, qutrit) for qubit in ([1, 1], [1, -1]) / np.sqrt(2) for qutrit in fourier]


def test_ppt_follows_the_states_own_dims(tmp_path):
    states = [Statevector(np.kron(*pair), dims=(3, 2)) for pair in product_basis()]
    assert_close(ppt_povm(states, dims=(3, 2)).success_probability, 1, 1e-8)
    Ensemble(states).evolve(np.eye(6)).save(tmp_path / "e.json")
    with pytest.warns(UserWarning, match=r"So dims=\(3, 2\) was used"):
        assert (
            ppt_povm(Ensemble.load(tmp_path / "e.json"), dims=(2, 3)).success_probability > 0.9999
        )
    assert ppt_povm([state.data for state in states], dims=(2, 3)).success_probability < 0.9
    with pytest.warns(UserWarning, match="all the same"):
        ppt_povm([Statevector.from_int(k, (2, 8)) for k in (0, 1)], dims=(4, 4))
    with pytest.warns(UserWarning, match="same dims"):
        Ensemble([states[0], Statevector(states[1].data, dims=(2, 3))])


def test_ppt_of_qutips_states_with_their_own_dims():
    qutip = pytest.importorskip("qutip")
    states = [qutip.tensor(*map(qutip.Qobj, pair)) for pair in product_basis()]
    with pytest.warns(UserWarning, match="reverse of QuTiP"):
        assert_close(ppt_povm(states, dims=states[0].dims[0]).success_probability, 1, 1e-8)


@pytest.mark.parametrize("kind", [PTM, SuperOp])
def test_bare_representations_of_gates_are_noticed(kind):
    matrices = [np.real_if_close(kind(gate).data) for gate in (IGate(), TGate())]
    with pytest.warns(UserWarning, match=rf"valid {kind.__name__}\(\.\.\.\), which gives 0\.691"):
        optimal_probe(matrices)
    assert_close(optimal_probe(map(kind, matrices)).success_probability, 0.691342, 1e-6)


@pytest.mark.parametrize("gate", [CZGate(), CXGate(), SwapGate(), Operator(XGate()) ^ XGate()])
def test_bare_gates_of_two_qubits_give_no_warning(gate):
    assert_close(optimal_probe([np.eye(4), Operator(gate).data]).success_probability, 1, 1e-9)


def test_measurements_as_channels():
    with pytest.warns(UserWarning, match=r"0\.750000.*valid POVM\(\.\.\.\), which gives 0\.853553"):
        optimal_probe([list(Z_BASIS.effects), X_BASIS.effects])
    with pytest.warns(UserWarning, match="POVM"):
        optimal_probe([Z_BASIS, list(X_BASIS)])
    assert_close(optimal_probe([Z_BASIS, X_BASIS]).success_probability, 0.853553, 1e-6)
    dephasing = [Kraus(list(povm.effects)) for povm in (Z_BASIS, X_BASIS)]
    assert_close(optimal_probe(dephasing).success_probability, 0.75, 1e-9)
    trine = optimal_povm(library.trine())
    outcomes = library.six_state().evolve(trine).matrices
    assert_close(outcomes, [np.diag(row) for row in trine.probabilities(library.six_state())])
    with pytest.raises(ValueError, match=r"POVM\(\.\.\.\)"):
        optimal_probe([trine.effects, trine.effects[::-1]])


CHANNEL = random_quantum_channel(2, seed=3)


@pytest.mark.parametrize(
    ("matrix", "hint"),
    [
        (Choi(CHANNEL).data, r"Choi\(\.\.\.\)"),
        (Choi(CHANNEL).data / 2, r"Choi\(2 \* \.\.\.\)"),
        (PTM(CHANNEL).data.real, r"PTM\(\.\.\.\)"),
    ],
)
def test_a_bare_representation_gets_its_hint(matrix, hint):
    with pytest.raises(ValueError, match=hint):
        optimal_probe([matrix, matrix])
    with pytest.raises(ValueError, match=hint):
        library.trine().evolve(matrix)


def test_qutips_channels():
    qutip = pytest.importorskip("qutip")
    states = library.tetrahedron()
    kraus = [qutip.Qobj(matrix) for matrix in Kraus(CHANNEL).data]
    superoperator = qutip.kraus_to_super(kraus)
    expected = [state.evolve(CHANNEL).data for state in states]
    for channel in (
        kraus,
        superoperator,
        qutip.to_choi(superoperator),
        qutip.to_chi(superoperator),
    ):
        assert_close(states.evolve(channel).matrices, expected)
    gates = [qutip.qeye(2), qutip.Qobj(TGate().to_matrix())]
    assert_close(optimal_probe(gates).success_probability, 0.691342, 1e-6)
    with pytest.raises(TypeError, match="not a channel"):
        states.evolve(qutip.basis(2, 0))
