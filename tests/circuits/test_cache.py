"""No circuit depends on what was asked for before."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

from qiskit_qdisc import POVM, Experiment, naimark_circuit, pretty_good_povm
from qiskit_qdisc.circuits import (
    AnsatzSearch,
    SynthesisTask,
    all_pairs,
    dilate,
    line,
    shortest,
    shortest_circuits,
)
from tests.families import random_effects, random_kets
from tests.measurements import TETRAHEDRON, generic, in_line
from tests.oracles import edges_of


@pytest.fixture(autouse=True)
def empty_cache():
    """Also afterwards, since some tests here fill the cache from a disabled search."""
    shortest._cached_search.cache_clear()
    yield
    shortest._cached_search.cache_clear()


def assert_independent_of_order(requests):
    alone = []
    for request in requests:
        shortest._cached_search.cache_clear()
        alone.append(shortest_circuits(*request))
    assert alone[0] != alone[1]
    assert [shortest_circuits(*request) for request in requests] == alone


def test_a_circuit_for_a_device_is_not_handed_out_for_another_coupling():
    povm = pretty_good_povm(random_kets(np.random.default_rng(0), 7, 2))
    device = CouplingMap([*in_line(8), (0, 2)])
    device.make_symmetric()
    Experiment(povm, backend=GenericBackendV2(8, coupling_map=device, seed=0))
    circuit = naimark_circuit(povm, coupling_map=in_line(8))
    assert set(edges_of(circuit)) <= set(in_line(3))


def test_only_the_edges_at_the_width_of_the_circuit_count():
    def triangle_or_line(width):
        return all_pairs(width) if width <= 3 else line(width)

    task = SynthesisTask.on_full_space(dilate(generic([1] * 5, 2)))
    assert_independent_of_order([(task, triangle_or_line), (task, line)])


def test_tasks_that_differ_only_outside_their_subspace_are_told_apart(monkeypatch):
    monkeypatch.setattr(AnsatzSearch, "shortest", lambda *_: [])
    task = SynthesisTask.on_span(generic([1] * 4, 4), np.eye(4, 3, dtype=complex))
    assert_independent_of_order([(task, line), (replace(task, full_dilation=None), line)])


def test_changing_a_circuit_changes_neither_it_nor_a_product_when_asked_again():
    pair = random_effects(np.random.default_rng(1), [1] * 4, 4)
    product = POVM([np.kron(a, b) for a in pair for b in TETRAHEDRON])
    for povm in (POVM(pair), product):
        task = SynthesisTask.on_full_space(dilate(povm))
        circuits = shortest_circuits(task, all_pairs)
        expected = [circuit.stored() for circuit in circuits]
        circuits.pop(0).gates.clear()
        assert [circuit.stored() for circuit in shortest_circuits(task, all_pairs)] == expected
    after_the_factor = naimark_circuit(product)
    shortest._cached_search.cache_clear()
    assert naimark_circuit(product) == after_the_factor
