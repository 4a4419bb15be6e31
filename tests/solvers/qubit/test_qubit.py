import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix

from qiskit_qdisc import Ensemble, check_optimality, library, naimark_circuit, optimal_povm
from qiskit_qdisc.solvers.qubit import solve as qubit
from tests import families
from tests.families import FAMILIES, matrices, members, polygon, rotated, unit
from tests.oracles import assert_certified, assert_close, implemented_effects, joint, sdp

TRINE = [[1 / 2**0.5, np.exp(2j * np.pi * k / 3) / 2**0.5] for k in range(3)]


@pytest.mark.parametrize("family", FAMILIES)
def test_certificate_on_the_hard_families(family):
    for states, priors in members(family, 300):
        assert_certified(optimal_povm(states, priors), states, priors)


@pytest.mark.parametrize("family", FAMILIES)
def test_pivoting_agrees_with_the_exhaustive_search_and_cvxpy(family):
    for index, (states, priors) in enumerate(members(family, 40)):
        pivoted = optimal_povm([DensityMatrix(s) for s in states], priors.tolist())
        searched = optimal_povm(states, priors, method="exhaustive")
        assert_certified(pivoted, states, priors)
        assert_certified(searched, states, priors)
        assert_close(pivoted.success_probability, searched.success_probability)
        assert check_optimality(pivoted, states, priors).optimal
        if index < 4:
            assert_close(pivoted.success_probability, sdp(priors[:, None, None] * states), 1e-6)


@pytest.mark.parametrize(
    ("states", "priors", "expected"),
    [
        (["r", "l"], None, 1),
        (["0", "r"], None, 0.5 + 2**0.5 / 4),
        (TRINE, None, 2 / 3),
        (["0", "1"], [0.9, 0.1], 1),
        (["0", "0"], None, 0.5),
        (["r"], None, 1),
    ],
)
def test_known_values_for_the_effects_and_through_the_circuit(states, priors, expected):
    povm = optimal_povm(states, priors)
    for effects in (povm.effects, implemented_effects(naimark_circuit(povm), 2)):
        table = joint(effects, povm.ensemble.matrices, povm.ensemble.priors)
        assert_close(np.trace(table), expected)


@pytest.mark.parametrize(
    ("vectors", "outcomes"),
    [
        (polygon(4), 2),
        (families.OCTAHEDRON, 2),
        (families.CUBE, 2),
        (families.ICOSAHEDRON, 2),
        (polygon(6), 2),
        (polygon(5), 3),
        (polygon(63), 3),
        (families.TETRAHEDRON, 4),
        (np.vstack([families.TETRAHEDRON, -families.TETRAHEDRON[:1]]), 2),
        (np.vstack([families.TETRAHEDRON, polygon(3)]), 3),
        (np.zeros((3, 3)), 1),
    ],
)
def test_fewest_outcomes_in_any_orientation_and_order(vectors, outcomes):
    rng = np.random.default_rng(0)
    for _ in range(20):
        states = matrices(rng.permutation(rotated(vectors, rng)) * rng.choice([1, 0.6]))
        assert len(optimal_povm(states).identified) == outcomes


@pytest.mark.parametrize("planted", [polygon(2), polygon(3)])
def test_a_small_subset_is_found_among_64_tied_states(planted):
    rng = np.random.default_rng(1)
    for _ in range(5):
        others = unit(rng.normal(size=(64 - len(planted), 3)))
        povm = optimal_povm(matrices(np.vstack([others, rotated(planted, rng)])))
        assert povm.identified == tuple(range(len(others), 64))


@pytest.mark.parametrize("count", [63, 64, 65, 3000])
def test_many_states(count):
    rng = np.random.default_rng(count)
    equal = np.full(count, 1 / count)
    for vectors, priors in (
        families.mixed(rng, count),
        (unit(rng.normal(size=(count, 3))), equal),
        (unit(polygon(count) + 1e-9 * rng.normal(size=(count, 3))), equal),
    ):
        states = matrices(vectors)
        assert_certified(optimal_povm(states, priors), states, priors)


def test_the_same_input_gives_the_same_answer():
    first, second = (optimal_povm(library.symmetric(7)) for _ in range(2))
    assert (first.effects == second.effects).all()


def test_new_priors_replace_an_ensembles_own():
    assert optimal_povm(Ensemble(["0", "0"], [0.9, 0.1]), [0.3, 0.7]).identified == (1,)


def test_an_answer_that_fails_its_certificate_is_not_returned(monkeypatch):
    monkeypatch.setattr("qiskit_qdisc.solvers.qubit.pivoting.MAX_PIVOTS", 2)
    with pytest.raises(RuntimeError, match="could not certify"):
        optimal_povm(library.tetrahedron())


def test_refusals():
    with pytest.raises(ValueError, match=r"'exhuastive'.*'exhaustive'"):
        optimal_povm(["0", "1"], method="exhuastive")
    with pytest.raises(ValueError, match="limited to 48 states"):
        optimal_povm(library.symmetric(qubit.MAX_EXHAUSTIVE + 1), method="exhaustive")
