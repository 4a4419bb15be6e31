"""The mirror-symmetric example of Weir, Barnett and Croke."""

import numpy as np
import pytest

from qiskit_qdisc import check_optimality, gamma_candidate, library, optimal_povm
from tests.families import four_outcomes, random_effects, random_states
from tests.oracles import assert_close

TRINE = 2 * np.pi / 3


def threshold(theta):
    return 1 / (2 + np.cos(theta / 2) * (np.cos(theta / 2) + np.sin(theta / 2)))


def two_outcomes(theta, p):
    return p * (1 + np.sin(theta))


def three_outcomes(theta, p):
    rest = 1 - 2 * p - p * np.cos(theta / 2) ** 2
    return (1 - 2 * p) * (p * np.sin(theta / 2) ** 2 + rest) / rest


@pytest.mark.parametrize("theta", np.linspace(0.1, 3.0, 14))
def test_both_formulas_and_the_threshold(theta):
    for p in [*np.linspace(0.01, 0.5, 25), threshold(theta) - 1e-6, threshold(theta) + 1e-6]:
        povm = optimal_povm(library.mirror_symmetric(theta, p))
        above = p > threshold(theta)
        assert povm.identified == ((1, 2) if above else (0, 1, 2))
        assert_close(
            povm.success_probability, (two_outcomes if above else three_outcomes)(theta, p)
        )


def test_the_trines_threshold():
    outcomes = [
        len(optimal_povm(library.mirror_symmetric(TRINE, p)).identified)
        for p in (0.372715, 0.372716)
    ]
    assert outcomes == [3, 2]


@pytest.mark.parametrize("theta", [0.8, TRINE, 2.8])
def test_the_unphysical_branch_follows_the_formula_on_both_sides_of_its_pole(theta):
    for p in np.linspace(0.013, 0.497, 60):
        candidate = gamma_candidate(library.mirror_symmetric(theta, p), subset=(0, 1, 2))
        assert candidate.success_probability == pytest.approx(three_outcomes(theta, p), rel=1e-8)
        assert candidate.physical == candidate.optimal == (p < threshold(theta))


def test_a_sweep_may_include_the_ends_and_the_pole():
    traces = [
        gamma_candidate(library.mirror_symmetric(TRINE, p), subset=range(3)).success_probability
        for p in (0, 0.5, 4 / 9)
    ]
    assert_close(traces[:2], [1, 0], 1e-7)
    assert abs(traces[2]) > 1e10


def test_the_two_slips():
    gamma = gamma_candidate(library.mirror_symmetric(TRINE, 0.3), subset=(0, 1, 2)).gamma
    assert_close(2 * gamma[0, 1], 0.123077, 1e-6)

    ensemble = library.mirror_symmetric(TRINE, 0.4)
    candidate = gamma_candidate(ensemble, subset=(0, 1, 2))
    slacks = candidate.gamma - ensemble.priors[:, None, None] * ensemble.matrices
    assert_close(np.linalg.eigvalsh(slacks)[:, 0], 0)
    assert_close(candidate.success_probability, 0.8)
    assert not candidate.physical
    assert_close(optimal_povm(ensemble).success_probability, 0.746410, 1e-6)


def test_smaller_subsets_are_physical_without_being_optimal():
    ensemble = library.mirror_symmetric(TRINE, 0.3)
    for subset, expected in (((1, 2), two_outcomes(TRINE, 0.3)), ((0,), 0.4)):
        candidate = gamma_candidate(ensemble, subset=subset)
        assert_close(candidate.success_probability, expected)
        assert candidate.physical
        assert not candidate.optimal


def test_four_states_independent_or_not():
    candidate = gamma_candidate(*four_outcomes(), subset=[3, 1, 0, 2])
    assert candidate.optimal
    assert_close(candidate.gamma, optimal_povm(*four_outcomes()).gamma)
    assert gamma_candidate(library.bb84(), subset=range(4)).optimal


@pytest.mark.parametrize("subset", [(), (0, 0), (0, 6), (-1,), (0, 1, 2, 3, 4)])
def test_bad_subsets(subset):
    with pytest.raises(ValueError, match="subset"):
        gamma_candidate(library.six_state(), subset=subset)


def test_a_subset_without_a_solution_is_refused():
    with pytest.raises(ValueError, match="no finite real solution"):
        gamma_candidate([np.eye(2) / 2] * 2, [0.7, 0.3], subset=(0, 1))


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_check_optimality_bounds_the_optimum_and_names_what_fails(dim):
    rng = np.random.default_rng(dim)
    states, priors = random_states(rng, 3, dim, 1)
    best, effects = optimal_povm(states, priors), random_effects(rng, [2, 2, 2], dim)
    report = check_optimality(effects, states, priors)
    assert not report.optimal
    assert report.success_probability < best.success_probability <= report.upper_bound

    gamma = np.einsum("j,jab,jbc->ac", priors, states, effects)
    slacks = (gamma + gamma.conj().T) / 2 - priors[:, None, None] * states
    least = np.linalg.eigvalsh(slacks)[:, 0]
    expected = {("H1", j): -least[j] for j in range(3) if least[j] < -1e-9}
    expected |= {("H3", j): np.linalg.norm(slacks[j] @ effects[j], 2) for j in range(3)}
    assert {(v.condition, v.state): v.amount for v in report.violations} == pytest.approx(expected)

    report = check_optimality(best.effects, states, priors)
    assert (report.optimal, report.violations) == (True, ())
    assert_close(report.upper_bound, best.success_probability, 1e-9)
