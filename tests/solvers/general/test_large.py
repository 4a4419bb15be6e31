"""The solvers for many kets, large mixed states and many copies."""

import pickle
from functools import partial, reduce

import numpy as np
import pytest
from scipy.linalg import sqrtm

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Experiment,
    Tomography,
    check_optimality,
    exclusion_povm,
    fixed_inconclusive_povm,
    library,
    max_confidence_povm,
    naimark_circuit,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from qiskit_qdisc.solvers.general import solve_pure_states
from tests.families import four_outcomes, qam, random_kets, random_states
from tests.oracles import (
    assert_certified,
    assert_close,
    assert_valid,
    joint,
    sdp,
    unambiguous_bases,
)

# States, dimension, rank, and how near the last state is to the span of the others.
SHAPES = [
    (5, 5, 1, None),
    (12, 7, 1, None),
    (6, 8, 1, 1e-7),
    (8, 9, 1, 0.0),
    (4, 6, 3, 1e-5),
    (5, 7, 2, None),
    (4, 5, 5, None),
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_iterations_agree_with_the_interior_point_method_and_cvxpy(shape):
    rng = np.random.default_rng(SHAPES.index(shape))
    for trial in range(5):
        states, priors = random_states(rng, *shape)
        priors = priors ** [1, 1, 4, 12, 1][trial] * (np.arange(len(priors)) >= 2 * (trial == 4))
        povm = optimal_povm(states, priors := priors / priors.sum())
        assert_certified(povm, states, priors, 1e-9)
        assert_close(
            povm.success_probability,
            optimal_povm(states, priors, method="sdp").success_probability,
            1e-9,
        )
        assert check_optimality(povm, states, priors).optimal
        if not trial:
            if shape[3] != 1e-7:  # so nearly dependent kets may be handed on
                assert povm.method == ("reweighting" if shape[2] == 1 else "gradient")
            assert_close(povm.success_probability, sdp(priors[:, None, None] * states), 1e-6)


@pytest.mark.parametrize("rank", [1, 2])
def test_a_stalled_iteration_falls_back_on_the_interior_point_method(monkeypatch, rank):
    for constant in ("mixed.TARGET_GAP", "mixed.FIRST_CHECK", "newton_ascent.TARGET_GAP"):
        monkeypatch.setattr(f"qiskit_qdisc.solvers.general.{constant}", 1e-1)
    monkeypatch.setattr("qiskit_qdisc.solvers.general.reweighting.ASCENT_STEPS", 1)
    monkeypatch.setattr("qiskit_qdisc.solvers.general.reweighting.MAX_INTERIOR_STATES", 0)
    states, priors = random_states(np.random.default_rng(0), 4, 4, rank)
    povm = optimal_povm(states, priors)
    assert povm.method == "sdp"
    assert_certified(povm, states, priors, 1e-9)


def assert_kets_are_certified(povm, kets, priors):
    """The paper's criterion on the returned Γ, and Born's rule, with no dense effect."""
    table = povm.probabilities(Ensemble(kets))
    assert_close(table.sum(axis=1), 1, 1e-9)
    assert_close(priors @ np.diag(table), np.trace(povm.gamma).real, 1e-9)
    lifted = povm.gamma + 1e-13 * np.eye(povm.dim)
    assert (
        priors * np.einsum("ja,aj->j", kets.conj(), np.linalg.solve(lifted, kets.T)).real
    ).max() <= 1 + 1e-6
    assert check_optimality(povm, kets, priors).optimal


@pytest.mark.parametrize(("count", "dim", "skew"), [(256, 256, 0), (256, 100, 0), (130, 140, 12)])
def test_hundreds_of_kets(count, dim, skew):
    rng = np.random.default_rng(0)
    kets, priors = (
        random_kets(rng, count, dim),
        10 ** rng.uniform(-skew, 0, count) * (np.arange(count) >= skew),
    )
    assert_kets_are_certified(optimal_povm(kets, priors := priors / priors.sum()), kets, priors)


@pytest.mark.parametrize("photons", [5, 30, 100])
def test_256_qam(photons):
    povm = optimal_povm(states := qam(16, photons))
    kets = (
        np.array([np.linalg.eigh(state.data)[1][:, -1] for state in states])
        if states.dim < 100
        else None
    )
    assert povm.gap <= 1e-9
    assert check_optimality(povm, states).optimal
    assert povm.success_probability > pretty_good_povm(states).success_probability
    if kets is not None:
        assert_kets_are_certified(povm, kets, states.priors)


def test_nearly_dependent_kets_with_skewed_priors_need_no_fallback():
    rng = np.random.default_rng(7)
    for _ in range(40):
        kets = random_kets(rng, 1, 8) + 10 ** rng.uniform(-6, -3) * random_kets(rng, 20, 8)
        priors = 10 ** rng.uniform(-12, 0, 20)
        columns = kets.T / np.linalg.norm(kets, axis=1) * np.sqrt(priors / priors.sum())
        assert solve_pure_states(columns).gap < 5e-10


def test_known_values():
    assert_close(optimal_povm(library.coherent(np.eye(128))).success_probability, 0.710341, 1e-6)
    gram = 0.9 * np.eye(4) + 0.1
    assert_close(optimal_povm(Ensemble.from_gram(gram)).success_probability, 0.993125, 1e-6)
    with pytest.warns(UserWarning, match="from_gram"):
        optimal_povm(gram)
    with pytest.raises(ValueError, match="from_gram"):
        optimal_povm((0.5 * np.eye(4) + 0.5).tolist())


def test_from_gram_keeps_the_overlaps_with_their_phases():
    kets = random_kets(np.random.default_rng(1), 5, 3)
    for gram, atol in (
        (kets.conj() @ kets.T, 1e-12),
        ((kets.conj() @ kets.T).astype(np.complex64), 1e-6),
    ):
        states = Ensemble.from_gram(gram).matrices
        assert states.shape == (5, 3, 3)
        assert_close(
            np.trace(states[0] @ states[1] @ states[2]), gram[0, 1] * gram[1, 2] * gram[2, 0], atol
        )
    for bad, message in (
        (np.ones((2, 3)), "square"),
        (2 * np.eye(2), "not 1"),
        ([[1, 2], [2, 1]], "negative"),
        ([[1, 0.5], [0, 1]], "Hermitian"),
    ):
        with pytest.raises(ValueError, match=message):
            Ensemble.from_gram(bad)


@pytest.mark.parametrize("modes", [1, 2])
def test_coherent_states_exact_and_cut(modes):
    alphas = 0.5 * np.random.default_rng(2).normal(size=(4, 2 * modes)).view(complex)
    gram = np.exp(
        alphas.conj() @ alphas.T - np.add.outer(*[(abs(alphas) ** 2).sum(axis=1)] * 2) / 2
    )
    for ensemble in (library.coherent(alphas), library.coherent(alphas, dim=20)):
        a, b, c, _ = ensemble.matrices
        assert_close(np.trace(a @ b @ c), gram[0, 1] * gram[1, 2] * gram[2, 0], 1e-10)
    with pytest.warns(UserWarning, match="cuts off"):
        assert_close(library.coherent([[1, 0]], dim=2).matrices[0, :2, :2], 0.5)


@pytest.mark.parametrize("photons", [1, 12, 150])
def test_a_tiny_error_keeps_its_digits(photons):
    squared = np.exp(-4 * photons)
    forms = [
        library.coherent([photons**0.5, -(photons**0.5)]),
        Ensemble.from_gram([[1, squared**0.5], [squared**0.5, 1]]),
        Ensemble(
            [[1, 0], [np.exp(-photons / 500), 1j * (1 - np.exp(-photons / 250)) ** 0.5]]
        ).copies(1000),
    ]
    exact = -np.expm1(np.log1p(-4 * 0.21 * squared) / 2) / 2
    for ensemble in forms:
        assert optimal_povm(ensemble, [0.3, 0.7]).error_probability == pytest.approx(
            exact, rel=1e-7, abs=0
        )


@pytest.mark.parametrize("solve", [unambiguous_povm, max_confidence_povm])
def test_sure_answers_for_many_kets(monkeypatch, solve):
    states, priors = random_states(
        np.random.default_rng(3), 5, 5 if solve is unambiguous_povm else 3, 1
    )
    general = solve(states, priors)
    monkeypatch.setattr("qiskit_qdisc.solvers.subspaces.LARGE_SPAN", 0)
    povm = solve(states, priors)
    table = joint(povm.effects, states, priors)
    assert_valid(povm.effects)
    assert_close(table[:, -1].sum(), general.inconclusive_probability, 1e-9)
    assert_close(
        np.diag(table), np.nan_to_num(general.confidences, nan=1) * table.sum(axis=0)[:-1], 1e-10
    )
    if solve is unambiguous_povm:
        assert_close(
            np.trace(table), sdp(priors[:, None, None] * states, unambiguous_bases(states)), 1e-6
        )


def test_unambiguous_and_pretty_good_at_size():
    gram = 0.8 * np.eye(100) + 0.2
    assert_close(unambiguous_povm(Ensemble.from_gram(gram)).success_probability, 0.8, 1e-9)
    kets = random_kets(np.random.default_rng(4), 400, 400)
    expected = np.mean(abs(np.diag(sqrtm(kets.conj() @ kets.T))) ** 2)
    assert_close(pretty_good_povm(kets).success_probability, expected, 1e-9)
    assert_close(pretty_good_povm(library.symmetric(5000)).success_probability, 2 / 5000)


def test_a_wrong_measurement_of_many_kets_is_found_out():
    rng = np.random.default_rng(5)
    states, priors = random_states(rng, 20, 20, 1)
    povm = pretty_good_povm(states, priors)
    report, weighted = check_optimality(povm, states, priors), priors[:, None, None] * states
    gamma = (weighted @ povm.effects).sum(axis=0)
    slacks = (gamma + gamma.conj().T) / 2 - weighted
    expected = {
        "H1": -np.linalg.eigvalsh(slacks)[:, 0],
        "H3": np.linalg.norm(slacks @ povm.effects, 2, axis=(1, 2)),
    }
    assert len(report.violations) == sum((amounts > 1e-9).sum() for amounts in expected.values())
    assert_close(
        [v.amount for v in report.violations],
        [expected[v.condition][v.state] for v in report.violations],
        1e-9,
    )
    assert report.upper_bound > optimal_povm(states, priors).success_probability


def written_out(states, n):
    return np.array([reduce(np.kron, [state] * n) for state in states])


@pytest.mark.parametrize("n", range(1, 7))
def test_copies_of_mixed_qubits_agree_with_the_tensor_power(n):
    states, priors = four_outcomes()
    states[0] = [[0.5, 0.5j], [-0.5j, 0.5]]
    full, copies = written_out(states, n), Ensemble(states, priors).copies(n)
    povm = pickle.loads(pickle.dumps(optimal_povm(copies)))
    assert_certified(povm, full, priors, 1e-9)
    assert_close(povm.probabilities(Ensemble(full)), povm.confusion)
    assert_close(pretty_good_povm(copies).effects, pretty_good_povm(full, priors).effects, 1e-9)
    if n == 4:
        assert_close(
            exclusion_povm(copies).success_probability,
            exclusion_povm(full, priors).success_probability,
            1e-9,
        )


@pytest.mark.parametrize(
    "solve",
    [
        optimal_povm,
        unambiguous_povm,
        max_confidence_povm,
        partial(fixed_inconclusive_povm, rate=0.1),
        exclusion_povm,
        pretty_good_povm,
    ],
)
@pytest.mark.parametrize(("dim", "n"), [(2, 6), (3, 3)])
def test_copies_of_pure_states_agree_with_the_tensor_power(monkeypatch, solve, dim, n):
    monkeypatch.setattr("qiskit_qdisc.quantum_info.reduction.FEW_ENTRIES", 0)
    rng = np.random.default_rng(6)
    (states, priors), (others, _) = random_states(rng, 3, dim, 1), random_states(rng, 2, dim, 1)
    povm, full = solve(Ensemble(states, priors).copies(n)), written_out(states, n)
    assert_valid(povm.effects)
    assert_close(joint(povm.effects, full, np.ones(3)), povm.confusion)
    assert_close(povm.success_probability, solve(full, priors).success_probability, 1e-9)
    assert_close(
        povm.probabilities(Ensemble(others).copies(n)),
        joint(povm.effects, written_out(others, n), np.ones(2)),
        1e-10,
    )


def test_copies_beyond_any_matrix():
    from scipy.stats import binom

    classical = Ensemble([np.diag([0.55, 0.45]), np.diag([0.4, 0.6])], [0.3, 0.7]).evolve(
        [[0.6, 0.8j], [0.8j, 0.6]]
    )
    povm = optimal_povm(classical.copies(100))
    chances = [p * binom.pmf(range(101), 100, q) for p, q in ((0.3, 0.45), (0.7, 0.6))]
    assert_close(povm.success_probability, np.maximum(*chances).sum(), 1e-9)
    assert check_optimality(povm, classical.copies(100)).optimal
    angles = np.array([0, 0.03, 0.07])
    many = optimal_povm(Ensemble(np.stack([np.cos(angles), np.sin(angles)], axis=1)).copies(1000))
    gram = np.cos(angles[:, None] - angles) ** 1000
    assert_close(
        many.success_probability, optimal_povm(Ensemble.from_gram(gram)).success_probability, 1e-9
    )
    assert "2^1000" in str(many.ensemble)
    for large in (povm, many):
        assert "certified" in str(large)
        for ask, message in (
            (lambda p: p.effects, "1 GiB"),
            (lambda p: p.gamma, "1 GiB"),
            (naimark_circuit, "limit is 7"),
        ):
            with pytest.raises(ValueError, match=message):
                ask(large)


def test_states_in_another_made_up_basis_are_refused(tmp_path):
    optimal_povm(library.coherent([1, -1])).save(tmp_path / "povm.json")
    povm = pickle.loads(pickle.dumps(POVM.load(tmp_path / "povm.json")))
    assert check_optimality(povm, library.coherent([1.0, -1.0]))
    for other in (library.coherent([-1, 1]), Ensemble.from_gram([[1, 0.5], [0.5, 1]], [0.3, 0.7])):
        for use in (
            povm.probabilities,
            partial(check_optimality, povm),
            partial(Experiment, povm),
            partial(Tomography, povm),
        ):
            with pytest.raises(ValueError, match="basis of its own"):
                use(other)
