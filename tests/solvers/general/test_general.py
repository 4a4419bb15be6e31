import tracemalloc

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_qdisc import Ensemble, check_optimality, library, optimal_povm
from tests.families import FAMILIES, four_outcomes, members, random_states, unit
from tests.oracles import assert_certified, assert_close, sdp

BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2**0.5


@pytest.mark.parametrize("as_matrices", [False, True])
def test_known_values(as_matrices):
    for ensemble, expected in ((Ensemble(BELL), 1), (library.trine().copies(2), 0.5 + 2**0.5 / 3)):
        povm = optimal_povm(ensemble.matrices if as_matrices else ensemble)
        assert_certified(povm, ensemble.matrices, ensemble.priors, 1e-9)
        assert_close(povm.success_probability, expected, 1e-9)


def test_certificate_on_rank_deficient_and_nearly_dependent_states():
    rng = np.random.default_rng(0)
    for _ in range(100):
        dim, spread = rng.integers(3, 8), rng.choice([None, 10 ** rng.uniform(-14, -2)])
        states, priors = random_states(
            rng, rng.integers(2, 7), dim, rng.integers(1, dim + 1), spread
        )
        povm = optimal_povm(states, priors)
        assert_certified(povm, states, priors, 1e-9)
        assert check_optimality(povm.effects, states, priors).optimal


@pytest.mark.parametrize("family", FAMILIES)
def test_the_general_solver_agrees_with_the_kernel(family):
    for states, priors in members(family, 8):
        povm = optimal_povm(states, priors, method="sdp")
        assert povm.method == "sdp"
        assert_certified(povm, states, priors, 1e-9)
        assert_close(
            povm.success_probability, optimal_povm(states, priors).success_probability, 1e-9
        )


def test_a_span_of_two_dimensions_is_solved_exactly():
    states, priors = four_outcomes()
    basis, _ = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 4)).view(complex))
    embedded = basis @ states @ basis.conj().T
    for method in ("auto", "exhaustive"):
        povm = optimal_povm(embedded, priors, method=method)
        assert povm.method == {"auto": "pivot"}.get(method, method)
        assert_certified(povm, embedded, priors)


def test_two_states_go_to_helstrom_even_past_the_general_limit():
    states, priors = random_states(np.random.default_rng(2), 2, 80, 80)
    povm = optimal_povm(states, priors)
    norm = abs(np.linalg.eigvalsh(priors[0] * states[0] - priors[1] * states[1])).sum()
    assert povm.method == "helstrom"
    assert_certified(povm, states, priors)
    assert_close(povm.success_probability, (1 + norm) / 2)


def test_identical_states_in_a_larger_space():
    ensemble = Ensemble(["0r"] * 3, [0.2, 0.5, 0.3])
    povm = optimal_povm(ensemble)
    assert_certified(povm, ensemble.matrices, ensemble.priors)
    assert povm.identified == (1,)


def test_a_span_of_dimension_24():
    states, priors = random_states(np.random.default_rng(3), 6, 32, 4)
    assert_certified(optimal_povm(states, priors), states, priors, 1e-9)


def test_kets_of_ten_qubits_need_no_dense_matrix():
    rng = np.random.default_rng(4)
    small = unit(rng.normal(size=(8, 12)).view(complex))
    kets = small @ np.linalg.qr(rng.normal(size=(1024, 12)).view(complex))[0].T
    tracemalloc.start()
    povm = optimal_povm([Statevector(ket) for ket in kets])
    achieved = np.mean([povm.probabilities(ket)[j] for j, ket in enumerate(kets)])
    assert check_optimality(povm, kets).optimal
    assert "8 states" in str(povm)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 16 * 1024**2 / 4
    assert_close(achieved, sdp(np.einsum("ja,jb->jab", small, small.conj()) / 8), 1e-6)


def test_refusals():
    with pytest.raises(ValueError, match="more than 64 dimensions"):
        optimal_povm(Ensemble(*four_outcomes()).copies(8), method="sdp")
    with pytest.raises(ValueError, match="span two dimensions"):
        optimal_povm(BELL, method="exhaustive")
    with pytest.raises(ValueError, match="1 GiB"):
        _ = optimal_povm(library.trine().copies(16)).effects


def test_no_guess_is_returned(monkeypatch):
    monkeypatch.setattr("qiskit_qdisc.solvers.general.interior_point.MAX_STEPS", 4)
    for constant in ("mixed.TARGET_GAP", "mixed.FIRST_CHECK", "newton_ascent.TARGET_GAP"):
        monkeypatch.setattr(f"qiskit_qdisc.solvers.general.{constant}", 1e-3)
    with pytest.raises(RuntimeError, match="could not certify"):
        optimal_povm(library.random_ensemble(4, dim=3, seed=0))
