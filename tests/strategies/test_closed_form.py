import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp

from qiskit_qdisc import closed_form, library, optimal_povm
from qiskit_qdisc.strategies.minimum_error.symbolic.deadline import within
from tests.families import four_outcomes
from tests.oracles import assert_close
from tests.solvers.qubit.test_paper import threshold

theta, p, v = sp.symbols("theta p v")
KETS = [sp.Matrix([1, sp.exp(sp.I * phase)]) / sp.sqrt(2) for phase in (0, theta, -theta)]
PRIORS = [1 - 2 * p, p, p]


def density(x, y, z):
    return sp.Matrix([[1 + z, x - sp.I * y], [x + sp.I * y, 1 - z]]) / 2


def holds(form, point):
    return all(condition.subs(point) for condition in form.conditions)


def numbers(expression, point):
    return np.array(sp.Matrix(expression).subs(point).evalf(), dtype=complex)


def agrees(form, states, priors, point):
    """Whether the conditions hold at the point. They must exactly where the formulas are right."""
    povm = optimal_povm([numbers(s, point) for s in states], numbers(priors, point))
    assert holds(form, point) == (povm.identified == form.identified)
    if povm.identified == form.identified:
        assert_close(float(form.success_probability.subs(point)), povm.success_probability, 1e-10)
        assert_close(numbers(form.gamma, point), povm.gamma, 1e-10)
        assert_close([numbers(effect, point) for effect in form.effects], povm.effects, 1e-9)
    return povm.identified == form.identified


@pytest.fixture(scope="module")
def paper():
    return [closed_form(KETS, PRIORS, at={theta: 2 * sp.pi / 3, p: x}) for x in (0.3, 0.45)]


def test_both_formulas_of_the_paper(paper):
    rest = 1 - 2 * p - p * sp.cos(theta / 2) ** 2
    expected = [(1 - 2 * p) * (p * sp.sin(theta / 2) ** 2 + rest) / rest, p * (1 + sp.sin(theta))]
    for form, formula in zip(paper, expected, strict=True):
        assert sp.simplify((form.success_probability - formula).subs(theta, 2 * v)) == 0
        assert sp.count_ops(form.success_probability) <= sp.count_ops(formula)
    assert r"\sin{\left(\theta \right)}" in paper[1]._repr_latex_()


@pytest.mark.parametrize("angle", [0.4, 1.3, 2 * np.pi / 3, 2.9])
def test_the_conditions_flip_at_the_papers_threshold(paper, angle):
    for prior in (0.05, threshold(angle) - 1e-7, threshold(angle) + 1e-7, 0.46, 0.499):
        inside = [agrees(form, KETS, PRIORS, {theta: angle, p: prior}) for form in paper]
        assert inside == [prior < threshold(angle), prior > threshold(angle)]


@pytest.mark.parametrize(("at", "outcomes"), [((0.7, 0.32), 3), ((0.7, 0.45), 2), ((0.1, 0.1), 1)])
def test_a_depolarised_trine(at, outcomes):
    states = [
        density(v * sp.cos(k * 2 * sp.pi / 3), v * sp.sin(k * 2 * sp.pi / 3), 0) for k in range(3)
    ]
    form = closed_form(states, PRIORS, at={v: at[0], "p": at[1]})
    assert len(form.identified) == outcomes
    grid = [{v: x, p: y} for x in (0.1, 0.4, 0.9) for y in (0.1, 0.29, 0.335, 0.45)]
    assert {agrees(form, states, PRIORS, point) for point in grid} == {True, False}


def test_four_outcomes_of_unequal_mixed_states():
    half = sp.S.Half
    states = [
        density(6 * half / 5, half, half),
        density(half, -half, -half),
        density(-half, half, -half),
        density(-half, -half, 4 * half / 3),
    ]
    priors = [1 - 3 * p, p, p, p]
    form = closed_form(states, priors, at={p: 0.248})
    assert form.identified == (0, 1, 2, 3)
    grid = [{p: prior} for prior in (0.1, 0.2, 0.24, 0.246, 0.255, 0.3)]
    assert {agrees(form, states, priors, point) for point in grid} == {True, False}


@pytest.mark.parametrize("priors", [[0.4, 0.3, 0.3], None])
def test_pure_states_off_a_great_circle(priors):
    form, povm = closed_form(["0", "+", "r"], priors), optimal_povm(["0", "+", "r"], priors)
    assert_close(float(form.success_probability), povm.success_probability)
    assert_close([numbers(effect, {}) for effect in form.effects], povm.effects)


def test_a_lifted_trine():
    turns = [sp.exp(2 * sp.pi * sp.I * k / 3) for k in range(3)]
    kets = [sp.Matrix([sp.cos(theta / 2), turn * sp.sin(theta / 2)]) for turn in turns]
    form = closed_form(kets, at={theta: 1})
    assert sp.simplify(form.success_probability - (1 + sp.sin(theta)) / 3) == 0
    assert agrees(form, kets, [sp.Rational(1, 3)] * 3, {theta: 2.5})


def test_states_that_coincide_only_at_the_point():
    form = closed_form([density(0, 0, v), density(0, 0, -v)], at={v: 0})
    assert [holds(form, {v: value}) for value in (-0.2, 0, 0.2)] == [False, True, False]


def test_seeded_ensembles_against_the_numeric_solver():
    rng = np.random.default_rng(0)
    for _ in range(25):
        kets = rng.integers(-3, 4, (rng.integers(2, 6), 4)).astype(float).view(complex) + np.array(
            [4j, 0]
        )
        kets[::2] = kets[::2, ::-1]
        exact = [sp.Matrix([int(x.real) + sp.I * int(x.imag) for x in ket]) for ket in kets]
        fade = sp.Rational(int(rng.choice([10, 8])), 10)
        states = [fade * k * k.H / k.norm() ** 2 + (1 - fade) * sp.eye(2) / 2 for k in exact]
        assert agrees(closed_form(states), states, [sp.Rational(1, len(states))] * len(states), {})


def test_sympys_own_kets_and_priors_that_do_not_always_sum_to_one():
    from sympy.physics.quantum.qubit import Qubit

    form = closed_form([Qubit("0"), (Qubit("0") + Qubit("1")) / sp.sqrt(2)], [p, p], at={p: 0.5})
    assert form.success_probability == sp.S.Half + sp.sqrt(2) / 4


def test_roots_in_a_ket():
    states, priors = [sp.Matrix([1, 0]), sp.Matrix([v, sp.I * sp.sqrt(1 - v**2)])], [p, 1 - p]
    form = closed_form(states, priors, at={v: 0.3, p: 0.4})
    assert agrees(form, states, priors, {v: -0.8, p: 0.9})
    assert not holds(form, {v: 1.5, p: 0.4})


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        ([ket.subs(theta, 2 * sp.pi / 3) for ket in KETS], sp.Rational(2, 3)),
        (library.trine(), sp.Rational(2, 3)),
        (library.tetrahedron(), sp.S.Half),
        (library.symmetric(5), sp.Rational(2, 5)),
        ([sp.Matrix([1, 0]), sp.Matrix([1, 1]) / sp.sqrt(2)], sp.S.Half + sp.sqrt(2) / 4),
        (["0", "r"], sp.S.Half + sp.sqrt(2) / 4),
        ([np.diag([0.85, 0.15]), np.diag([0.15, 0.85])], sp.Rational(17, 20)),
        (["0"], 1),
    ],
)
def test_exact_numbers(states, expected):
    form = closed_form(states)
    assert form.success_probability == expected
    assert not form.conditions


def test_with_no_time_to_simplify_the_formulas_are_still_right(monkeypatch):
    monkeypatch.setattr("qiskit_qdisc.strategies.minimum_error.symbolic.algebra.BUDGET_SECONDS", 0)
    point = {theta: 2.0, p: 0.3}
    assert agrees(closed_form(KETS, PRIORS, at=point), KETS, PRIORS, point)
    exact = closed_form(*four_outcomes()).success_probability
    assert_close(float(exact), optimal_povm(*four_outcomes()).success_probability)


def endless():
    while True:
        sp.factor(sp.expand((p + v + sp.Dummy()) ** 9 + 1))


def give_up_on_endless_work():
    def earlier_hook(*_):
        return None

    threads, original, start = threading.active_count(), sys.gettrace(), time.monotonic()
    sys.settrace(earlier_hook)
    try:
        assert within(0.2, endless, "fallback") == "fallback"
        assert sys.gettrace() is earlier_hook
    finally:
        sys.settrace(original)
    assert time.monotonic() - start < 5
    assert threading.active_count() == threads


def test_endless_work_is_given_up_and_stopped():
    give_up_on_endless_work()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(give_up_on_endless_work).result()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no alarm signal")
@pytest.mark.parametrize(("handler", "seconds"), [(signal.SIG_DFL, 0), (signal.SIG_IGN, 1000)])
def test_the_programs_alarm_is_left_as_it_was(handler, seconds):
    original = signal.signal(signal.SIGALRM, handler)
    signal.alarm(seconds)
    try:
        give_up_on_endless_work()
        assert signal.getsignal(signal.SIGALRM) is handler
    finally:
        remaining = signal.alarm(0)
        signal.signal(signal.SIGALRM, original)
    assert 0.9 * seconds <= remaining <= seconds


def test_a_failure_of_sympy_gives_the_fallback_and_an_interrupt_does_not():
    assert within(5, lambda: sp.Poly(1 / p, p), "fallback") == "fallback"
    with pytest.raises(KeyboardInterrupt):
        within(5, lambda: signal.default_int_handler(signal.SIGINT, None), "fallback")


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({p: 0.3}, "no value for theta"),
        (None, "no value for p, theta"),
        ({p: 0.7, theta: 1}, "prior 0 is negative"),
        ({p: sp.I, theta: 1}, r"at\[p\] must be a real number"),
    ],
)
def test_bad_points(at, message):
    with pytest.raises(ValueError, match=message):
        closed_form(KETS, PRIORS, at=at)


def test_only_qubits():
    with pytest.raises(ValueError, match="single-qubit"):
        closed_form(["00", "11"])
