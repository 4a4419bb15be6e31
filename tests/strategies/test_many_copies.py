"""The error against the number of copies, by sums and matrices that are written out here."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power
from scipy.stats import binom

from qiskit_qdisc import (
    POVM,
    Ensemble,
    chernoff_exponent,
    copies_needed,
    error_by_copies,
    library,
    optimal_povm,
    unambiguous_povm,
)
from tests.families import light, random_states
from tests.oracles import assert_close, joint, sdp

PURE = Ensemble(["0", "+"])
MIXED = Ensemble.from_bloch([[0.45 * sign, 0, 0.9 * np.cos(np.pi / 6)] for sign in (1, -1)])


@pytest.mark.parametrize(
    ("states", "exponent", "together", "alone"),
    [(PURE, np.log(2), 5, 9), (MIXED, 0.152018, 18, 25)],
)
def test_known_values(states, exponent, together, alone):
    assert_close(chernoff_exponent(states), exponent, 1e-6)
    assert copies_needed(states, error=0.01) == together
    assert copies_needed(states, error=0.01, povm=optimal_povm(states)) == alone


@pytest.mark.parametrize(("count", "dim", "rank"), [(3, 2, 1), (3, 2, 2), (2, 3, 2), (4, 3, 1)])
def test_together_is_the_optimum_of_the_tensor_powers(count, dim, rank):
    states, priors = random_states(np.random.default_rng(count + dim), count, dim, rank)
    copies = [2, 1, 3] if dim == 2 else [2, 1]
    powers = [np.array([reduce(np.kron, [state] * n) for state in states]) for n in copies]
    expected = [1 - sdp(priors[:, None, None] * power) for power in powers]
    assert_close(error_by_copies(states, priors, copies=copies), expected, 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_each_alone_is_the_sum_over_all_sequences(seed):
    states, priors = random_states(np.random.default_rng(seed), 3, 3, 1 + seed)
    povm = [unambiguous_povm, optimal_povm][seed > 0](states, priors)
    table = joint(povm.effects, states, np.ones(3))
    sequences = product(range(len(povm)), repeat=5)
    success = sum((priors * table[:, list(sequence)].prod(axis=1)).max() for sequence in sequences)
    assert_close(error_by_copies(states, priors, copies=5, povm=povm.effects), 1 - success)


def test_tiny_errors_keep_their_digits():
    copies = np.array([3, 8, 30, 400])
    overlaps = (-0.5) ** copies
    # The trine's square-root measurement is optimal. This is its error, without cancellation.
    trine = 2 * overlaps**2 / (np.sqrt(1 + 2 * overlaps) + np.sqrt(1 - overlaps)) ** 2
    np.testing.assert_allclose(error_by_copies(library.trine(), copies=copies), trine, 1e-9)
    product = 4 * 0.1 * 0.9 * 0.5**copies
    helstrom = product / (2 + 2 * np.sqrt(1 - product))
    np.testing.assert_allclose(error_by_copies(PURE, [0.1, 0.9], copies=copies), helstrom, 1e-9)
    povm = optimal_povm(PURE)
    majority = binom.sf(200, 401, povm.error_probability)
    np.testing.assert_allclose(error_by_copies(PURE, copies=401, povm=povm), majority, 1e-9)


def test_nearly_orthogonal_kets_agree_with_the_certified_solver():
    states, priors = random_states(np.random.default_rng(1), 5, 4, 1)
    copies = range(2, 16)
    solved = [optimal_povm(Ensemble(states, priors).copies(n)).error_probability for n in copies]
    assert solved[-1] < 1e-4 < 1e-2 < solved[0]
    assert_close(error_by_copies(states, priors, copies=copies), solved, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_exponent_is_that_of_the_closest_pair(seed):
    states, _ = random_states(np.random.default_rng(seed), 4, 3, 3)
    powers = [[fractional_matrix_power(r, s) for s in np.linspace(0, 1, 201)] for r in states]
    least = [
        min(np.trace(a @ b).real for a, b in zip(powers[i], powers[j][::-1], strict=True))
        for i in range(4)
        for j in range(i)
    ]
    assert_close(chernoff_exponent(states), -np.log(max(least)), 1e-4)


def test_the_exponents_of_light_and_of_edge_cases():
    # Displaced thermal states of n photons have ξ = |α − β|²·(√(n + 1) − √n)².
    assert_close(chernoff_exponent(light("BPSK", 0.5, 2, 0)), 2 * (3**0.5 - 2**0.5) ** 2, 1e-8)
    assert_close(chernoff_exponent(["0", np.diag([0.3, 0.7])]), -np.log(0.3))
    assert_close(chernoff_exponent(MIXED.copies(3)), 3 * chernoff_exponent(MIXED))
    assert chernoff_exponent(["0", "1"]) == chernoff_exponent(["+"]) == np.inf
    assert chernoff_exponent(["0", "+", "+"]) == 0
    assert_close(chernoff_exponent(Ensemble(["0", "+", "+"], [0.5, 0.5, 0])), np.log(2))


def test_few_copies_and_copies_of_copies():
    assert_close(error_by_copies(PURE, [0.3, 0.7], copies=[0]), [0.3])
    assert copies_needed(PURE, [0.3, 0.7], error=0.3) == 0
    assert copies_needed([np.diag([0.5, 0.5, 0]), np.diag([0, 0, 1])], error=0) == 1
    assert copies_needed(["0", "0", "+"], error=0.34) == 5
    assert copies_needed(MIXED.copies(3), error=0.01) == 6


def test_mixed_states_in_a_plane_count_as_qubits():
    embedded = np.pad(MIXED.matrices, ((0, 0), (0, 6), (0, 6)))
    assert copies_needed(embedded, error=0.01) == 18


def test_nearly_parallel_states():
    angle = 0.01
    expected = np.ceil(np.log(4 * 0.01 * 0.99) / np.log(np.cos(angle) ** 2))
    assert copies_needed([[1, 0], [np.cos(angle), np.sin(angle)]], error=0.01) == expected


@pytest.mark.parametrize(
    ("states", "options", "message"),
    [
        ({"a": "0", "b": "+", "c": "0"}, {"error": 0.01}, "'a' and 'c' are equal.*0.333333"),
        (["+", "-"], {"error": 0.1, "povm": POVM.from_kets(["0", "1"])}, "the same outcomes"),
        (PURE, {"error": 0}, "exactly 0"),
        (MIXED, {"error": 1e-15}, "resolved down to 1e-12"),
        ([[1, 0], [np.cos(1e-4), np.sin(1e-4)]], {"error": 0.01}, "up to 1,000,000 copies"),
        ([np.diag([0.5, 0.5]), np.diag([0.51, 0.49])], {"error": 0.01}, "up to 256 copies"),
        (PURE, {"error": 2}, "between 0 and 1"),
    ],
)
def test_what_no_search_would_find_is_refused(states, options, message):
    with pytest.raises(ValueError, match=message):
        copies_needed(states, **options)


def test_too_many_copies_are_refused_before_any_is_solved(monkeypatch):
    monkeypatch.setattr("qiskit_qdisc.strategies.copy_errors.optimal_povm", pytest.fail)
    with pytest.raises(ValueError, match=r"257 copies are too many.*up to 256"):
        error_by_copies(MIXED, copies=range(1, 10**12))
    with pytest.raises(ValueError, match="up to 6 copies"):
        error_by_copies(library.random_ensemble(2, dim=3, seed=0), copies=[1, 7])
    with pytest.raises(ValueError, match="4 outcomes is exact for up to 291"):
        error_by_copies(PURE, copies=[1000], povm=optimal_povm(library.tetrahedron()))
    with pytest.raises(TypeError, match="must be an integer"):
        error_by_copies(PURE, copies=[1.5])


def test_an_error_that_is_not_resolved_gets_a_warning():
    with pytest.warns(UserWarning, match="From 30 copies on"):
        error_by_copies([np.diag([0.99, 0.01]), np.diag([0.01, 0.99])], copies=[2, 30])
