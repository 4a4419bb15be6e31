import numpy as np
import pytest
from scipy.linalg import eigh, orth
from scipy.special import factorial

from qiskit_qdisc import (
    Ensemble,
    exclusion_povm,
    fixed_inconclusive_povm,
    library,
    max_confidence_povm,
    naimark_circuit,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from tests import families
from tests.families import FAMILIES, members, random_states
from tests.oracles import (
    assert_close,
    assert_valid,
    implemented_effects,
    joint,
    sdp,
    unambiguous_bases,
)

ROOT_HALF = 2**-0.5
ZERO, PLUS, RIGHT = [1, 0], [ROOT_HALF, ROOT_HALF], [ROOT_HALF, 1j * ROOT_HALF]
TRINE = [[ROOT_HALF, ROOT_HALF * np.exp(2j * np.pi * k / 3)] for k in range(3)]
# States, dimension, rank, and how near the last state is to the span of the others.
SHAPES = [
    (2, 2, 1, None),
    (3, 2, 2, None),
    (3, 3, 1, None),
    (4, 3, 2, None),
    (2, 4, 2, None),
    (3, 4, 1, 1e-2),
    (3, 4, 1, 1e-4),
    (2, 3, 2, 1e-3),
    (3, 4, 4, None),
    (3, 5, 2, None),
    (3, 4, 1, 0.0),
]


@pytest.fixture(params=["kets", "matrices"])
def form(request):
    if request.param == "kets":
        return lambda kets: kets
    return lambda kets: [np.outer(ket, np.conj(ket)) for ket in kets]


@pytest.fixture(params=SHAPES, ids=str)
def problem(request):
    return random_states(np.random.default_rng(SHAPES.index(request.param)), *request.param)


def achieved(povm):
    """P(state, answer), after checking the effects and the circuit that performs them."""
    assert_valid(povm.effects)
    assert_close(
        implemented_effects(naimark_circuit(povm, search=False), povm.dim), povm.effects, 1e-9
    )
    assert povm.gap is None or 0 <= povm.gap <= 1e-9
    return joint(povm.effects, povm.ensemble.matrices, povm.ensemble.priors)


def error(table):
    return table[:, : len(table)].sum() - np.trace(table)


@pytest.mark.parametrize(
    ("kets", "expected"),
    [([ZERO, PLUS], 1 - ROOT_HALF), ([ZERO, RIGHT], 1 - ROOT_HALF), (TRINE, 0)],
)
def test_unambiguous_values(form, kets, expected):
    table = achieved(unambiguous_povm(form(kets)))
    assert_close([np.trace(table), error(table)], [expected, 0], 1e-10)


def test_unambiguous_says_why_it_is_impossible():
    povm = unambiguous_povm([np.diag([0.85, 0.15]), np.diag([0.15, 0.85])])
    assert np.trace(achieved(povm)) == povm.success_probability == 0
    assert "impossible" in povm.reason
    assert "'00', '01', '0+'" in unambiguous_povm(["00", "01", "0+", "11"]).reason


def test_unambiguous_on_a_qubit_costs_one_gate():
    rng = np.random.default_rng(0)
    for _ in range(20):
        povm = unambiguous_povm(random_states(rng, 2, 2, 1)[0])
        assert naimark_circuit(povm).num_nonlocal_gates() == 1


@pytest.mark.parametrize(
    ("kets", "expected"), [(TRINE, 1), ([ZERO, ZERO], 0.5), ([ZERO, PLUS], 0.5 + ROOT_HALF / 2)]
)
def test_exclusion_values(form, kets, expected):
    povm = exclusion_povm(form(kets))
    assert povm.method == "pivot"
    assert_close([1 - np.trace(achieved(povm)), povm.success_probability], expected)


def test_max_confidence_of_the_trine(form):
    povm = max_confidence_povm(form(TRINE))
    table = achieved(povm)
    assert_close([np.diag(table) / table.sum(axis=0)[:3], povm.confidences], 2 / 3)
    assert_close(povm.inconclusive_probability, 0, 1e-9)


def test_pretty_good_is_complete_where_the_average_is_singular(form):
    assert_close(np.trace(achieved(pretty_good_povm(form([ZERO, ZERO])))), 0.5)
    qutrits = np.array([[1, 0, 0], [0.6, 0.8j, 0]])
    assert_close(np.trace(achieved(pretty_good_povm(form(qutrits)))), 0.9)
    assert_close(np.trace(achieved(pretty_good_povm(form([ZERO, PLUS]), [0, 1]))), 1)


def test_fixed_rate_joins_minimum_error_to_unambiguous(form):
    states = form([ZERO, RIGHT])
    assert_close(np.trace(achieved(fixed_inconclusive_povm(states, rate=0))), 0.5 + ROOT_HALF / 2)
    for rate in (ROOT_HALF, 0.9, 1 - 1e-9, 1):
        table = achieved(fixed_inconclusive_povm(states, rate=rate))
        assert_close([error(table), table[:, -1].sum()], [0, rate], 1e-9)


@pytest.mark.parametrize("rate", [-0.1, 1.1, np.nan])
def test_bad_rates(rate):
    with pytest.raises(ValueError, match="rate must"):
        fixed_inconclusive_povm(["0", "+"], rate=rate)


def test_minimum_error_and_exclusion_against_cvxpy(problem):
    weights = problem[1][:, None, None] * problem[0]
    assert_close(np.trace(achieved(optimal_povm(*problem))), sdp(weights), 1e-6)
    povm = exclusion_povm(*problem)
    assert_close(1 - np.trace(achieved(povm)), povm.success_probability)
    assert_close(povm.success_probability, 1 + sdp(-weights), 1e-6)


def test_unambiguous_against_cvxpy(problem):
    states, priors = problem
    povm = unambiguous_povm(states, priors)
    table = achieved(povm)
    assert_close(error(table), 0)
    assert_close(
        [povm.success_probability, povm.inconclusive_probability],
        [np.trace(table), table[:, -1].sum()],
    )
    assert_close(
        np.trace(table), sdp(priors[:, None, None] * states, unambiguous_bases(states)), 1e-6
    )
    at_that_rate = fixed_inconclusive_povm(states, priors, rate=povm.inconclusive_probability)
    assert_close(error(achieved(at_that_rate)), 0, 1e-9)


@pytest.mark.parametrize("rate", [0.15, 0.7])
def test_fixed_rate_against_cvxpy(problem, rate):
    weights = problem[1][:, None, None] * problem[0]
    table = achieved(fixed_inconclusive_povm(*problem, rate=rate))
    assert_close(table[:, -1].sum(), rate, 1e-11)
    assert_close(np.trace(table), sdp(weights, inconclusive=(weights.sum(axis=0), rate)), 1e-6)


def test_max_confidence_against_scipy_and_cvxpy(problem):
    weights = problem[1][:, None, None] * problem[0]
    average = weights.sum(axis=0)
    support = orth(average, rcond=1e-13)
    inside = support.conj().T @ weights @ support
    spectra = [eigh(weight, inside.sum(axis=0)) for weight in inside]
    best = np.array([values[-1] for values, _ in spectra])
    bases = [orth(support @ vectors[:, values > values[-1] - 1e-6]) for values, vectors in spectra]

    povm = max_confidence_povm(*problem)
    table = achieved(povm)
    assert_close(povm.confidences, best, 1e-6)
    assert_close(np.diag(table), povm.confidences * table.sum(axis=0)[:-1], 1e-11)
    assert_close(1 - table[:, -1].sum(), sdp([average] * len(weights), bases), 1e-6)


def test_pretty_good_against_its_formula(problem):
    weights = problem[1][:, None, None] * problem[0]
    values, vectors = np.linalg.eigh(weights.sum(axis=0))
    root = (vectors / np.sqrt(np.where(values > 1e-13, values, np.inf))) @ vectors.conj().T
    povm = pretty_good_povm(*problem)
    assert_close(achieved(povm), joint(root @ weights @ root, *problem), 1e-9)
    assert_close(povm.success_probability, np.trace(joint(povm.effects, *problem)))


@pytest.mark.parametrize("family", FAMILIES)
def test_exclusion_on_the_hard_families(family):
    for states, priors in members(family, 100):
        effects = exclusion_povm(states, priors).effects
        assert_valid(effects)
        gamma = np.einsum("j,jab,jbc->ac", priors, states, effects)
        slacks = priors[:, None, None] * states - (gamma + gamma.conj().T) / 2
        assert np.linalg.eigvalsh(slacks).min() > -1e-12


def test_max_confidence_where_the_subspaces_are_nearly_parallel():
    for states, priors in members(families.collinear, 80):
        povm = max_confidence_povm(states, priors)
        assert_valid(povm.effects)
        assert povm.gap <= 1e-9


@pytest.mark.parametrize("rate", [0.8, 0.99])
def test_fixed_rate_for_nearly_dependent_coherent_states(rate):
    grid = np.array([complex(x, y) for x in (-3, -1, 1, 3) for y in (-3, -1, 1, 3)])
    kets = (0.3 * grid[:, None]) ** np.arange(16) / np.sqrt(factorial(np.arange(16)))
    ensemble = Ensemble(kets, normalize=True)
    povm = fixed_inconclusive_povm(ensemble, rate=rate)
    table = joint(povm.effects, ensemble.matrices, ensemble.priors)
    assert_valid(povm.effects)
    assert_close(table[:, -1].sum(), rate)
    assert povm.gap <= 1e-9
    assert np.trace(table) > (1 - rate) * optimal_povm(ensemble).success_probability


def test_single_precision_does_not_make_unambiguous_discrimination_impossible():
    states, priors = random_states(np.random.default_rng(5), 3, 3, 1)
    single, double = (unambiguous_povm(s, priors) for s in (states.astype(np.complex64), states))
    assert_close(single.success_probability, double.success_probability, 1e-5)


def test_two_copies_make_the_trine_unambiguous():
    assert_close(unambiguous_povm(library.trine().copies(2)).success_probability, 0.75, 1e-9)
    assert "confidence" in str(max_confidence_povm(Ensemble(["0", "+"])))
