import pickle

import numpy as np
import pytest

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Experiment,
    OptimalPOVM,
    cheapest_povm,
    check_optimality,
    constrained_povm,
    exclusion_povm,
    fixed_inconclusive_povm,
    library,
    max_confidence_povm,
    naimark_circuit,
    optimal_povm,
    pretty_good_povm,
    unambiguous_povm,
)
from tests.families import random_states
from tests.measurements import EQUALLY_GOOD, ZERO_PLUS, in_line, local_rotation, pbr
from tests.oracles import assert_certified, assert_close, edges_of, implemented_effects, joint

STRATEGIES = [
    optimal_povm,
    exclusion_povm,
    unambiguous_povm,
    max_confidence_povm,
    pretty_good_povm,
    lambda *problem: fixed_inconclusive_povm(*problem, rate=0.2),
]


def achieved(povm):
    """P(state, answer) of the very circuit, and its two-qubit gates."""
    circuit = naimark_circuit(povm)
    effects = implemented_effects(circuit, povm.dim)
    assert_close(effects, povm.effects, 1e-9)
    return joint(effects, povm.ensemble.matrices, povm.ensemble.priors), edges_of(circuit)


def assert_as_good(cheap, povm):
    table, edges = achieved(cheap)
    before = joint(povm.effects, povm.ensemble.matrices, povm.ensemble.priors)
    count = len(table)
    assert_close(table[:, count:].sum(), before[:, count:].sum(), 1e-9)
    if povm.strategy == "maximum confidence":
        assert_close(np.diag(table), povm.confidences * table.sum(axis=0)[:count], 1e-9)
    else:
        assert_close(np.trace(table), np.trace(before), 1e-9)
    assert cheap.strategy == povm.strategy
    assert cheap.gap is povm.gap is None or cheap.gap <= 1e-9
    return edges


@pytest.mark.parametrize("name", list(EQUALLY_GOOD)[:-2])
def test_the_promised_counts(name):
    """tests/slow.py has the two widest."""
    make, most = EQUALLY_GOOD[name]
    assert len(assert_as_good(cheapest_povm(povm := make()), povm)) <= most


def test_no_case_is_known_by_its_basis():
    turn = local_rotation(2, np.random.default_rng(0))
    povm = exclusion_povm(np.array(pbr()) @ turn.T, [0.1, 0.2, 0.3, 0.4])
    assert len(assert_as_good(cheapest_povm(povm), povm)) == 1


@pytest.mark.parametrize("solve", STRATEGIES)
@pytest.mark.parametrize(
    ("shape", "coupling_map"), [((2, 4, 2), None), ((2, 8, 1), [(1, 0), (0, 2)])]
)
def test_every_strategy_keeps_what_it_achieves(solve, shape, coupling_map):
    povm = solve(*random_states(np.random.default_rng(3), *shape))
    edges = assert_as_good(cheapest_povm(povm, coupling_map=coupling_map), povm)
    assert coupling_map is None or {frozenset(e) for e in edges} <= set(
        map(frozenset, coupling_map)
    )
    assert len(edges) <= naimark_circuit(povm, search=False).num_nonlocal_gates()


def test_the_certificate_and_the_circuit_survive_pickling():
    states, priors = random_states(np.random.default_rng(4), 3, 8, 1)
    cheap = cheapest_povm(optimal_povm(states, priors))
    again = pickle.loads(pickle.dumps(cheap))
    assert isinstance(again, OptimalPOVM)
    assert_certified(again, states, priors, 1e-9)
    assert check_optimality(again, states, priors).optimal
    assert naimark_circuit(again) == naimark_circuit(cheap)


@pytest.mark.parametrize("solve", [optimal_povm, unambiguous_povm, STRATEGIES[-1]])
def test_a_budget_gives_up_what_its_gap_says(solve):
    povm = solve(library.trine().copies(2), [0.5, 0.3, 0.2])
    successes = []
    for budget in range(3):
        cheap = cheapest_povm(povm, max_gates=budget, coupling_map=in_line(3))
        table, edges = achieved(cheap)
        assert len(edges) <= budget
        assert_close(np.trace(table) + cheap.gap, povm.success_probability, 1e-9)
        if solve is unambiguous_povm:
            assert_close(table[:, :3].sum(), np.trace(table), 1e-10)
        else:
            assert_close(table[:, 3:].sum(), povm.inconclusive_probability, 1e-9)
        successes.append(np.trace(table))
    assert successes[0] < successes[1] <= successes[2] + 1e-9


def test_without_a_gate_the_trine_gets_its_best_projective_measurement():
    cheap = cheapest_povm(optimal_povm(library.trine()), max_gates=0)
    assert_close(cheap.success_probability, (1 + 3**0.5 / 2) / 3, 1e-9)
    assert "certified" not in str(cheap)
    assert Experiment(cheap, seed=1).run().agrees


@pytest.mark.parametrize(
    "povm",
    [
        lambda: max_confidence_povm(library.six_state()),
        lambda: exclusion_povm(["00", "01", "10", "11"]),
        lambda: optimal_povm(library.bb84(), method="sdp"),
    ],
)
def test_solvers_return_a_projective_optimum_where_there_is_one(povm):
    effects = povm().effects
    assert_close(effects @ effects, effects, 1e-9)


def test_solvers_return_a_corner_of_a_non_unique_optimum():
    povm = optimal_povm(library.symmetric(7), method="sdp")
    assert len(povm.identified) == 3
    assert_close(povm.success_probability, 2 / 7, 1e-9)


def test_refusals():
    with pytest.raises(TypeError, match="naimark_circuit"):
        cheapest_povm(POVM.from_kets(["0", "1"]))
    with pytest.raises(ValueError, match="max_gates"):
        cheapest_povm(optimal_povm(ZERO_PLUS), max_gates=-1)
    with pytest.raises(ValueError, match="limit is 7"):
        cheapest_povm(optimal_povm(ZERO_PLUS.copies(8)))


def test_a_results_povm_keeps_its_bounds_within_a_budget():
    povm = constrained_povm(["0", "+"], max_error=0.01)
    returned = Experiment(povm).run().povm
    assert returned.gap == povm.gap
    cheap = cheapest_povm(returned, max_gates=0)
    table, edges = achieved(cheap)
    assert (cheap.strategy, edges) == ("constrained", [])
    assert table[0, 1] + table[1, 0] <= 0.01 + 1e-9
    assert_close(np.trace(table), cheapest_povm(povm, max_gates=0).success_probability, 1e-9)
    assert_close(np.trace(table) + cheap.gap, povm.success_probability, 1e-9)


def test_bounds_that_are_not_known_are_never_replaced_by_others():
    povm = constrained_povm(["0", "+"], max_error=0.01)
    named = Experiment(povm.effects, ["0", "+"], strategy="constrained").run().povm
    assert_close(cheapest_povm(named).effects, povm.effects, 1e-9)
    with pytest.raises(ValueError, match=r"does not record its bounds.*Solve the problem again"):
        cheapest_povm(named, max_gates=0)


def test_only_the_pretty_good_measurement_is_called_so():
    povm = pretty_good_povm(["0", "+", "1"], [0.6, 0.3, 0.1])
    same, other = cheapest_povm(povm), cheapest_povm(povm, max_gates=0)
    assert (same.strategy, same.gap) == ("pretty good", None)
    assert_close(np.trace(achieved(same)[0]), 0.735, 5e-4)
    assert (other.strategy, achieved(other)[1]) == ("minimum error", [])
    assert "take the place of the pretty good" in other.reason
    assert_close(other.success_probability, 0.45 + 0.45**0.5 / 2, 1e-9)
    assert_certified(other, povm.ensemble.matrices, povm.ensemble.priors, 1e-9)


def test_a_users_inconclusive_effect_is_not_counted_as_an_answer():
    first, second = optimal_povm(["0", "+"]).effects
    own = Experiment([first, second / 2, second / 2], ["0", "+"]).run().povm
    assert_close(cheapest_povm(own).effects, own.effects, 1e-9)


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_a_bound_on_the_error_is_met_by_a_coin_for_any_number_of_qubits(qubits):
    povm = constrained_povm(Ensemble(["0", "+"]).copies(qubits), max_error=0.01)
    table, edges = achieved(cheapest_povm(povm, max_gates=0))
    assert not edges
    assert table[0, 1] + table[1, 0] <= 0.01 + 1e-9
    # Reading each qubit in Z names "+" for certain unless all give 0.
    assert np.trace(table) > (1 - 0.5**qubits) / 2


@pytest.mark.parametrize("rate", [0.2, 0.2 + 1e-12])
def test_the_circuit_does_not_depend_on_which_optimum_the_solver_returned(rate):
    povm = fixed_inconclusive_povm(library.tetrahedron(), rate=rate)
    assert len(assert_as_good(cheapest_povm(povm), povm)) == 1
