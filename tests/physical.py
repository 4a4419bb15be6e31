"""States that physics makes, through every strategy that applies. Run by .ci/run.

Nothing that a solver says is trusted. What a POVM achieves comes from its effects and the states'
matrices, and the bound from a dual point whose feasibility is checked here.
"""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from qiskit_qdisc import (
    check_optimality,
    constrained_povm,
    exclusion_povm,
    fixed_inconclusive_povm,
    max_confidence_povm,
    minimax_povm,
    optimal_povm,
    ppt_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from qiskit_qdisc.solvers import maximize, strategy_of
from tests.families import damped_entangled, gibbs_states, light, uneven
from tests.oracles import assert_certified, assert_close, assert_valid, joint

GAP = 2e-9
# The interior-point method takes 64 dimensions, but a minute for each strategy there.
QUICK_SPAN = 26

NOISES = {
    "pure": (0, 0),
    "thermal": (0.05, 0),
    "hot": (2, 0),
    "dephased": (0, 0.3),
    "both": (0.2, 0.1),
}
FAMILIES = {
    **{
        f"{keying}, {photons:g} photons, {noise}": partial(light, keying, photons, *NOISES[noise])
        for keying in ("OOK", "BPSK", "QPSK", "8-PSK", "16-QAM")
        for photons in (1e-4, 0.01, 0.5, 4, 50)
        for noise in NOISES
    },
    **{
        f"{kind} on {qubits} qubits, {strength:g}": partial(
            damped_entangled, qubits, kind, strength
        )
        for kind in ("damped", "dephased")
        for qubits in (2, 3)
        for strength in (1e-6, 1e-3, 0.1, 0.6, 0.999)
    },
    **{
        f"Gibbs, {spins} spins, beta {beta:g}": partial(gibbs_states, spins, beta)
        for spins in (2, 4, 7)
        for beta in (0.01, 1, 10)
    },
}


def dual_bound(povm):
    """What no effects exceed in the strategy's program, by weak duality."""
    program = strategy_of(povm).problem_of(povm).program
    solution = maximize(program)
    slacks, bound = solution.gamma - program.weights, np.trace(solution.gamma).real
    y, conditions = solution.multipliers, program.conditions
    if y is not None and povm.strategy.startswith("PPT"):
        low, high = conditions.dims
        multipliers = conditions.adjoint(y)[len(slacks) :]
        assert np.linalg.eigvalsh(multipliers).min() > -1e-12
        transposed = multipliers.reshape(-1, high, low, high, low).swapaxes(2, 4)
        slacks = slacks - transposed.reshape(slacks.shape)
    elif y is not None:
        assert conditions.exact or y.min() >= 0
        assert conditions.shares is None or conditions.shares @ y > 1 - 1e-12
        slacks = slacks + np.tensordot(y, conditions.operators, 1)
        bound += y @ conditions.limits
    if program.projectors is not None:
        slacks = program.projectors @ slacks @ program.projectors
    return bound + program.dim * max(-np.linalg.eigvalsh(slacks).min(), 0)


def achieved(povm, states, priors):
    assert_valid(povm.effects)
    assert povm.gap is None or povm.gap <= 1e-9
    return joint(povm.effects, states, priors)


def check_two_states(states):
    def positive_part(t):
        return np.linalg.eigvalsh(states[1] - t * states[0]).clip(0).sum()

    def least(bound):
        """Of a function of the threshold, by a golden section on a logarithmic scale."""
        grid = np.linspace(-30, 14, 23)
        best = grid[np.argmin([bound(np.exp(x)) for x in grid])]
        for width in (2, 1e-4):  # twice, since SciPy's tolerance is relative
            options = {"bounds": (-width, width), "options": {"xatol": 1e-12}}
            best += minimize_scalar(lambda x, at=best: bound(np.exp(at + x)), **options).x
        return bound(np.exp(best))

    for cap in (0.1, 1e-3):
        test = constrained_povm(states, [0, 1], max_false_alarm=[None, cap])
        false_alarms, detection = achieved(test, states, np.ones(2))[:, 1]
        assert false_alarms <= cap + 1e-12
        assert detection > least(lambda t, cap=cap: t * cap + positive_part(t)) - GAP
    for cap in (1e-8, 1e-12, 1e-30):
        with warnings.catch_warnings():
            # States with a faint tail rightly warn that they do not resolve the finest cap.
            warnings.filterwarnings("ignore", "The cap 1e-30 is finer")
            test = constrained_povm(states, [0, 1], max_false_alarm=[None, cap])
        assert achieved(test, states, np.ones(2))[0, 1] <= cap + 1e-13
    povm = minimax_povm(states)
    worst = achieved(povm, states, np.ones(2)).diagonal().min()
    other, signal = povm.ensemble.priors
    assert worst > other + signal * positive_part(other / signal) - GAP


def check_general_strategies(states, priors):
    count, ones = len(states), np.ones(len(states))

    povm = exclusion_povm(states, priors)
    assert -achieved(povm, states, priors).trace() > dual_bound(povm) - GAP
    povm = minimax_povm(states)
    assert achieved(povm, states, ones).diagonal().min() > dual_bound(povm) - GAP
    povm = fixed_inconclusive_povm(states, priors, rate=0.3)
    table = achieved(povm, states, priors)
    assert_close(table[:, -1].sum(), 0.3, 1e-9)
    assert table.trace() > dual_bound(povm) - GAP
    for budget in (0.01, 1e-12):
        povm = constrained_povm(states, priors, max_error=budget)
        table = achieved(povm, states, priors)
        assert table[:, :count].sum() - table.trace() <= budget * (1 + 1e-7) + 1e-13
        # The multiplier of a tiny budget is too large for a check in plain arithmetic.
        assert budget < 1e-3 or table.trace() > dual_bound(povm) - GAP

    with warnings.catch_warnings():
        # These answers rightly warn that they depend on the faintest directions.
        warnings.filterwarnings("ignore", ".*tolerance=")
        zero_error = [
            unambiguous_povm(states, priors),
            constrained_povm(states, priors, max_error=0),
        ]
        confident = max_confidence_povm(states, priors)
        excluding = exclusion_povm(states, priors, unambiguous=True)
    for povm in zero_error:
        table = achieved(povm, states, priors)
        dropped = count * len(states[0]) * strategy_of(povm).rank_tolerance.eigenvalue
        assert table[:, :count].sum() - table.trace() <= dropped + 1e-9
        assert table.trace() > dual_bound(povm) - GAP
    for povm in (confident, excluding):
        assert achieved(povm, states, priors)[:, :count].sum() > dual_bound(povm) - GAP
    dropped = len(states[0]) * strategy_of(excluding).rank_tolerance.eigenvalue
    assert achieved(excluding, states, priors).trace() <= dropped + 1e-9


@pytest.mark.parametrize("family", FAMILIES)
def test_every_strategy_that_applies(family):
    states = FAMILIES[family]()
    count, dim, _ = states.shape
    for priors in (np.full(count, 1 / count), uneven(count)):
        povm = optimal_povm(states, priors)
        assert_certified(povm, states, priors, 1e-9)
        assert check_optimality(povm, states, priors)
        guess = achieved(pretty_good_povm(states, priors), states, priors).trace()
        assert povm.success_probability**2 - GAP <= guess <= povm.success_probability + GAP
    if count == 2:
        check_two_states(states)
    if np.linalg.matrix_rank(states.sum(axis=0), 1e-14, hermitian=True) <= QUICK_SPAN:
        check_general_strategies(states, priors)
    if "qubits" in family or (family.startswith("Gibbs") and dim <= 16):
        povm = ppt_povm(states, priors, dims=(2, dim // 2))
        transposed = povm.effects.reshape(count, dim // 2, 2, dim // 2, 2).swapaxes(2, 4)
        assert np.linalg.eigvalsh(transposed.reshape(states.shape)).min() > -1e-9
        assert achieved(povm, states, priors).trace() > dual_bound(povm) - GAP


def test_a_degenerate_optimum_on_a_span_where_qr_is_slow():
    check_general_strategies(light("QPSK", 11, 0, 0.3), uneven(4))


def test_a_degenerate_optimum_that_only_qr_certifies():
    states, priors = light("BPSK", 14, 0.2, 0.1), uneven(2)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tolerance=")
        povm = unambiguous_povm(states, priors)
    table = achieved(povm, states, priors)
    assert table[0, 1] + table[1, 0] < 1e-9
    assert 1 - 2e-6 < table.trace() <= optimal_povm(states, priors).success_probability + GAP
