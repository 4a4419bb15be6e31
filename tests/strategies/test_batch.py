import io
import os
import pickle
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby

import numpy as np
import pytest

from qiskit_qdisc import library, optimal_batch, optimal_povm
from qiskit_qdisc.solvers.qubit import compiled_rows
from qiskit_qdisc.strategies.minimum_error import batch as batch_module
from tests.families import FAMILIES, four_outcomes, members
from tests.oracles import ROOT, assert_close, run_python

STATES, PRIORS = four_outcomes()


@pytest.fixture(params=["compiled", "interpreted"])
def _either_kernel(request, monkeypatch):
    assert compiled_rows() is not None
    if request.param == "interpreted":
        monkeypatch.setattr(batch_module, "compiled_rows", lambda: None)


@pytest.fixture
def _small_chunks(monkeypatch):
    monkeypatch.setattr(batch_module, "COMPILED_CHUNK", 16)
    monkeypatch.setattr(batch_module, "INTERPRETED_CHUNK", 16)


def assert_row(batch, index, states, priors):
    single = optimal_povm(states, priors)
    assert_close(batch.success_probability[index], single.success_probability)
    assert_close(batch.gamma[index], single.gamma)
    assert tuple(np.flatnonzero(batch.identified[index])) == single.identified
    assert 0 <= batch.gap[index] <= 1e-12


def random_priors(*shape):
    return np.random.default_rng(0).dirichlet(np.full(4, 20), shape)


@pytest.mark.usefixtures("_either_kernel")
@pytest.mark.parametrize("family", FAMILIES)
def test_agrees_with_single_calls_on_the_hard_families(family):
    problems = sorted(members(family, 150), key=lambda problem: len(problem[1]))
    for _, group in groupby(problems, key=lambda problem: len(problem[1])):
        states, priors = map(np.array, zip(*group, strict=True))
        batch = optimal_batch(states, priors)
        for row in range(len(batch)):
            assert_row(batch, row, states[row], priors[row])


@pytest.mark.usefixtures("_either_kernel", "_small_chunks")
@pytest.mark.parametrize(
    ("of_states", "of_priors"),
    [((), ()), ((), (3, 5)), ((7,), ()), ((3, 1), (5,)), ((3, 5), (3, 5)), ((), (0,))],
)
def test_broadcasting(of_states, of_priors):
    count = int(np.prod(of_states))
    states = library.random_ensemble(4 * count, seed=0).matrices.reshape(*of_states, 4, 2, 2)
    priors = np.asfortranarray(random_priors(*of_priors))
    batch = pickle.loads(pickle.dumps(optimal_batch(states, priors)))
    assert batch.gap.shape == batch.shape == np.broadcast_shapes(of_states, of_priors)
    assert not batch.gamma.flags.writeable
    assert "ensemble" in str(batch)
    for index in np.ndindex(batch.shape):
        row = (
            np.broadcast_to(states, (*batch.shape, 4, 2, 2))[index],
            np.broadcast_to(priors, (*batch.shape, 4))[index],
        )
        assert_row(batch, index, *row)
        assert_close(batch[index].effects, optimal_povm(*row).effects)


def test_other_forms_of_input():
    ensembles = [library.mirror_symmetric(2, p) for p in (0.2, 0.45)]
    assert optimal_batch(ensembles).identified.sum(axis=1).tolist() == [3, 2]
    single = np.array([e.matrices for e in ensembles], dtype=np.complex64)
    assert_row(optimal_batch(single), 1, single[1], None)
    assert optimal_batch({"a": "0", "b": "+"}, [[0.5, 0.5]])[0].ensemble.labels == ("a", "b")
    by_label = optimal_batch({"a": "0", "b": "0"}, {"b": [0.7, 0.4], "a": [0.3, 0.6]})
    assert_close(by_label.success_probability, [0.7, 0.6])
    many = library.symmetric(101)
    assert_row(optimal_batch(many), (), many, None)


def test_the_trine_has_three_outcomes_on_nine_percent_of_its_priors():
    priors = np.random.default_rng(0).dirichlet(np.ones(3), 400_000)
    outcomes = optimal_batch(library.trine(), priors).identified.sum(axis=1)
    assert set(outcomes) == {2, 3}
    assert 0.085 < np.mean(outcomes == 3) < 0.095


@pytest.mark.usefixtures("_either_kernel", "_small_chunks")
@pytest.mark.parametrize(
    ("in_states", "value", "message"),
    [
        (True, np.nan, "state 2 holds NaN"),
        (True, np.inf, "state 2 holds NaN"),
        (True, np.eye(2), "state 2 has trace 2"),
        (True, [[0.5, 0.4], [0, 0.5]], "state 2 is not Hermitian"),
        (True, np.diag([1.2, -0.2]), "state 2 has the negative eigenvalue"),
        (False, -0.01, "prior 2 is negative"),
        (False, np.nan, "prior 2 holds NaN"),
        (False, np.inf, "prior 2 holds NaN"),
        (False, 0.9, "the priors sum to"),
    ],
)
def test_a_bad_row_is_named(in_states, value, message):
    states, priors = np.tile(STATES, (5, 6, 1, 1, 1)), np.tile(PRIORS, (5, 6, 1))
    (states if in_states else priors)[3, 4, 2] = value
    with pytest.raises(ValueError, match=rf"Row \(3, 4\): {message}"):
        optimal_batch(states, priors)


@pytest.mark.usefixtures("_either_kernel", "_small_chunks")
def test_roundings_give_one_warning():
    priors = np.tile(PRIORS, (30, 1))
    priors[[7, 21]] *= 0.99
    with pytest.warns(UserWarning, match=r"2 rows, such as row 7.*0.99") as caught:
        batch = optimal_batch(STATES, priors)
    assert len(caught) == 1
    assert_row(batch, 21, STATES, PRIORS)


def test_an_uncertified_row_is_named(monkeypatch):
    monkeypatch.setattr(batch_module, "compiled_rows", lambda: None)
    monkeypatch.setattr("qiskit_qdisc.solvers.qubit.pivoting.MAX_PIVOTS", 2)
    with pytest.raises(RuntimeError, match=r"Row 1: .*could not certify"):
        optimal_batch(STATES, [[1, 0, 0, 0], PRIORS])


@pytest.mark.parametrize(
    ("states", "priors", "message"),
    [
        (STATES, np.ones((5, 3)) / 3, "4 states"),
        (np.tile(STATES, (3, 1, 1, 1)), random_priors(5), "does not broadcast"),
        (np.ones((2, 2, 3, 3)), None, "qubit"),
        (["00", "11"], None, "single-qubit"),
        (STATES, np.broadcast_to(PRIORS, (10**10, 4)), "limit"),
    ],
)
def test_bad_shapes(states, priors, message):
    with pytest.raises(ValueError, match=message):
        optimal_batch(states, priors)


def test_later_changes_to_the_input_never_give_a_wrong_row():
    small, large = random_priors(10), random_priors(200_000)
    batches = [optimal_batch(STATES, priors) for priors in (small, large)]
    small[3] = large[3] = [1, 0, 0, 0]
    assert_close(batches[0][3].success_probability, batches[0].success_probability[3])
    with pytest.raises(ValueError, match="was changed"):
        batches[1][3]


def test_broadcast_inputs_are_not_expanded(monkeypatch):
    monkeypatch.setattr(batch_module, "_cores", lambda: 2)
    states, priors = np.tile(STATES, (1000, 1, 1, 1, 1)), random_priors(1000)
    compiled_rows()
    tracemalloc.start()
    batch = optimal_batch(states, priors)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert batch.shape == (1000, 1000)
    assert peak - held < 0.1 * 1000 * states.nbytes


def test_calls_from_several_threads():
    priors = random_priors(6, 40_000)
    with ThreadPoolExecutor(6) as pool:
        parts = list(pool.map(lambda part: optimal_batch(STATES, part).gamma, priors))
    assert (np.array(parts) == optimal_batch(STATES, priors).gamma).all()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.usefixtures("_small_chunks")
@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_progress_goes_only_to_a_terminal(monkeypatch, stream, shown):
    monkeypatch.setattr("qiskit_qdisc._support.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", output := stream())
    optimal_batch(STATES, random_priors(50))
    assert ("50 of 50" in output.getvalue()) == shown


@pytest.mark.usefixtures("_small_chunks")
def test_an_interrupt_stops_the_remaining_chunks(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    calls, solve = [], compiled_rows()
    monkeypatch.setattr(batch_module, "_cores", lambda: 2)
    monkeypatch.setattr(
        batch_module, "compiled_rows", lambda: lambda *a: calls.append(1) or solve(*a)
    )
    monkeypatch.setattr(batch_module.Progress, "advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        optimal_batch(STATES, random_priors(4000))
    assert len(calls) < 10


def test_without_numba_a_large_batch_names_the_extra_once():
    code = """
import sys, warnings
sys.modules["numba"] = None
from qiskit_qdisc import optimal_batch
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for rows in (10, 11_000, 11_000):
        batch = optimal_batch(["0", "1"], [[0.5, 0.5]] * rows)
        print(len(caught), batch.success_probability.min())
print(caught[0].message)
"""
    *lines, message = run_python(code).splitlines()
    assert lines == ["0 1.0", "1 1.0", "1 1.0"]
    assert "[fast]" in message


def test_only_the_first_use_compiles():
    compiled_rows()
    code = """
from qiskit_qdisc.solvers.qubit import compiled_rows
print(len(compiled_rows().stats.cache_misses))
"""
    assert run_python(code) == "0\n"


def test_an_install_with_nowhere_to_cache_still_compiles(tmp_path):
    # Files in the place of the cache folders block them for root too, which permissions do not.
    package = shutil.copytree(
        ROOT / "qiskit_qdisc", tmp_path / "qiskit_qdisc", ignore=lambda *_: ["__pycache__"]
    )
    blocker = package / "solvers" / "qubit" / "__pycache__"
    blocker.touch()
    env = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocker))
    code = """
import sys
sys.path.insert(0, sys.argv[1])
import qiskit_qdisc
from qiskit_qdisc.solvers.qubit import compiled_rows
assert qiskit_qdisc.__file__.startswith(sys.argv[1])
print(qiskit_qdisc.optimal_batch(["0", "1"]).success_probability, len(compiled_rows().signatures))
"""
    assert run_python(code, tmp_path, env=env) == "1.0 1\n"


def test_a_damaged_cache_is_replaced(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = """
from qiskit_qdisc._support import compile_cached
from tests.strategies.test_batch import doubled
compiled = compile_cached(doubled, "float64(float64)", [])
print(compiled(2.0), len(compiled.stats.cache_misses))
"""
    assert run_python(code, env=env) == "4.0 1\n"
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:-40])
    assert run_python(code, env=env) == "4.0 1\n"
    assert run_python(code, env=env) == "4.0 0\n"


def doubled(value):
    return 2 * value


@pytest.mark.parametrize("shape", [(5, 3), (5, 2), (4, 5, 2), (2, 2)])
def test_kets_in_bulk(shape):
    kets = np.random.default_rng(0).normal(size=(*shape, 4)).view(complex)
    kets /= np.linalg.norm(kets, axis=-1, keepdims=True)
    for form in (kets, kets[..., None], kets.tolist()):
        batch = optimal_batch(form)
        assert batch.shape == shape[:-1]
        for index in np.ndindex(batch.shape):
            assert_row(batch, index, kets[index], None)
    assert_close(optimal_batch([["0", "1"], ["0", "0"]]).success_probability, [1, 0.5])
