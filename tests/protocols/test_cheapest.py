import pickle

import numpy as np
import pytest

from qiskit_qdisc import (
    POVM,
    Experiment,
    OptimalPOVM,
    cheapest_povm,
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
