"""Every labelled form, through every function that takes values by name."""

from collections import namedtuple

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import IGate, SGate, XGate

from qiskit_qdisc import (
    POVM,
    Ensemble,
    Experiment,
    ExperimentResult,
    Sweep,
    TomographyResult,
    check_optimality,
    closed_form,
    constrained_povm,
    optimal_batch,
    optimal_povm,
    optimal_probe,
)
from tests.oracles import assert_close

pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")

LABELS, PRIORS = ["H", "D", "R"], [0.4, 0.35, 0.25]
STATES = dict(zip(LABELS, "0+r", strict=True))
POVM_3 = optimal_povm(STATES, PRIORS)
COUNTS = np.array([[70, 20, 10], [25, 60, 15], [30, 25, 45]])


def objects(values):
    return np.fromiter(values, dtype=object)


# Each takes names and values, or the names of the rows, those of the columns, and an array.
LISTS = {
    "dict": lambda names, values: dict(zip(names, values, strict=True)),
    "named tuple": lambda names, values: namedtuple("Row", map(str.strip, names))(*values),
    "Series": lambda names, values: pd.Series(objects(values), names),
    "xarray": lambda names, values: xr.DataArray(objects(values), {"name": names}),
}
TABLES = {
    "DataFrame": lambda rows, columns, cells: pd.DataFrame(cells, rows, columns),
    "xarray": lambda rows, columns, cells: xr.DataArray(cells, {"a": rows, "b": columns}),
    "Series of pairs": lambda rows, columns, cells: pd.DataFrame(cells, rows, columns).stack(),
    **{
        f"{outer} of {inner}": lambda rows, columns, cells, outer=outer, inner=inner: LISTS[outer](
            rows, [LISTS[inner](columns, row) for row in cells]
        )
        for outer in ("dict", "named tuple", "Series")
        for inner in ("dict", "named tuple", "Series")
    },
}
SPELLINGS = {"exact": str, "other case": str.swapcase, "spaces": "{} ".format}


def prepared(*gates):
    circuit = QuantumCircuit(1)
    for gate in gates:
        getattr(circuit, gate)(0)
    return circuit


# The values in the states' order, and a function of them that shows their order.
BY_STATE = {
    "priors": (PRIORS, lambda v: optimal_povm(STATES, v).ensemble.priors),
    "from_bloch": (PRIORS, lambda v: Ensemble.from_bloch(np.eye(3), v, labels=LABELS).priors),
    "from_gram": (PRIORS, lambda v: Ensemble.from_gram(np.eye(3), v, labels=LABELS).priors),
    "batch": (PRIORS, lambda v: optimal_batch(STATES, v).gamma),
    "closed_form": ([0.8, 0.1, 0.1], lambda v: closed_form(STATES, v).identified),
    "check_optimality": (PRIORS, lambda v: check_optimality(POVM_3, STATES, v).upper_bound),
    "probe": (
        PRIORS,
        lambda v: optimal_probe({"H": IGate(), "D": SGate(), "R": XGate()}, v).povm.ensemble.priors,
    ),
    "labels": ([1, 2, 3], lambda v: list(map(int, Ensemble(STATES, labels=v).labels))),
    "classes": ([1, 1, 2], lambda v: POVM_3.ensemble.grouped(v).priors),
    "bounds": ([0.7, 0.1, 0.3], lambda v: constrained_povm(STATES, min_success=v).confusion),
    "preparations": (
        [prepared(), prepared("h"), prepared("h", "s")],
        lambda v: Experiment(POVM_3, preparations=v).predicted,
    ),
    "lost": (
        [10, 50, 200],
        lambda v: ExperimentResult.from_counts(POVM_3, COUNTS, lost=v).efficiency,
    ),
    "sweep": ([1, 2, 3], lambda v: Sweep(dict.fromkeys(LABELS, POVM_3), values=v).run().values),
}


@pytest.mark.parametrize("form", LISTS)
@pytest.mark.parametrize("function", BY_STATE)
def test_a_value_for_each_state_follows_its_name_or_is_reported(function, form):
    if (function, form) == ("labels", "dict"):
        assert Ensemble(STATES, labels=dict.fromkeys("abc")).labels == tuple("abc")
        return
    values, call = BY_STATE[function]
    expected = call(values)
    for spell in SPELLINGS.values():
        names = [spell(LABELS[j]) for j in (2, 0, 1)]
        assert_close(call(LISTS[form](names, [values[j] for j in (2, 0, 1)])), expected, 1e-9)
    foreign = LISTS[form](["one", "two", "three"], values)
    if form == "dict":
        with pytest.raises(ValueError, match="'one' is no state"):
            call(foreign)
    else:
        with pytest.warns(UserWarning, match="'one'.*by position"):
            assert_close(call(foreign), expected, 1e-9)


@pytest.mark.parametrize("form", LISTS)
def test_names_become_labels(form):
    make = LISTS[form]
    assert Ensemble(make(LABELS, list("0+r"))).labels == tuple(LABELS)
    assert Ensemble.from_bloch(make(LABELS, np.eye(3))).labels == tuple(LABELS)
    assert optimal_probe(make(["I", "S"], [IGate(), SGate()])).povm.ensemble.labels == ("I", "S")
    assert Sweep(make(LABELS, [POVM_3] * 3), shots=1).run().values.tolist() == LABELS
    with pytest.warns(UserWarning, match="keeps no names.*'D', 'A'"):
        POVM.from_kets(make(["D", "A"], ["+", "-"]))


def test_a_named_tuple_keeps_the_labels_of_its_states_as_keys():
    states = LISTS["named tuple"](["H", "D"], ["0", "+"])
    assert Ensemble(states, {"+": 0.75, "0": 0.25}).priors.tolist() == [0.25, 0.75]


KETS = np.array([[1, 0], [0.6, 0.8], [0.6, 0.8j]])
VECTORS = Ensemble(KETS).bloch_vectors


def by_label(ensemble):
    order = [list(map(str.strip, map(str.upper, ensemble.labels))).index(name) for name in LABELS]
    return ensemble.matrices[order], ensemble.priors[order]


def overlaps(ensemble):
    matrices, _ = by_label(ensemble)
    return np.einsum("iab,jbc,kca->ijk", matrices, matrices, matrices)


# The columns and the cells of a table whose rows are the states, a function of it, and its value.
BY_STATE_AND_COLUMN = {
    "counts": (
        LABELS,
        COUNTS,
        lambda t: ExperimentResult.from_counts(POVM_3, t).confusion,
        COUNTS / 100,
    ),
    "tomography": (
        LABELS,
        COUNTS,
        lambda t: TomographyResult.from_counts(POVM_3, t, STATES).frequencies,
        COUNTS / 100,
    ),
    "gram": (LABELS, KETS.conj() @ KETS.T, lambda t: overlaps(Ensemble.from_gram(t)), None),
    "bloch": (list("xyz"), VECTORS, lambda t: overlaps(Ensemble.from_bloch(t)), None),
    "stokes": (
        ["S2", "S3", "S1"],
        VECTORS,
        lambda t: by_label(Ensemble.from_bloch(t))[0],
        Ensemble(KETS).matrices,
    ),
    "kets": (["H", "V"], KETS, lambda t: by_label(Ensemble(t))[0], Ensemble(KETS).matrices),
    "priors": (
        ["x", "y", "z", "prior"],
        np.c_[VECTORS, PRIORS],
        lambda t: by_label(optimal_povm(t).ensemble)[1],
        PRIORS,
    ),
    "batch": (
        ["x", "y", "z", "prior"],
        np.c_[VECTORS, PRIORS],
        lambda t: optimal_batch(t).success_probability,
        optimal_povm(KETS, PRIORS).success_probability,
    ),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("form", TABLES)
@pytest.mark.parametrize("function", BY_STATE_AND_COLUMN)
def test_a_table_is_read_by_its_names(function, form, spelling):
    columns, cells, call, expected = BY_STATE_AND_COLUMN[function]
    if expected is None:
        expected = overlaps(Ensemble(KETS, labels=LABELS))
    spell, rows, order = SPELLINGS[spelling], [2, 0, 1], range(len(columns))[::-1]
    table = TABLES[form](
        [spell(LABELS[j]) for j in rows], [spell(columns[k]) for k in order], cells[rows][:, order]
    )
    assert_close(call(table), expected, 1e-9)


@pytest.mark.parametrize("function", ["counts", "tomography", "gram", "bloch", "kets"])
def test_columns_that_are_not_known_are_reported(function):
    columns, cells, call, _ = BY_STATE_AND_COLUMN[function]
    with pytest.warns(UserWarning, match="'one', 'two'"):
        call(pd.DataFrame(cells, LABELS, ["one", "two", "three"][: len(columns)]))


def test_names_on_more_axes_and_in_records():
    matrices = xr.DataArray(Ensemble(KETS).matrices, {"state": LABELS}, ("state", "row", "column"))
    priors = pd.Series(PRIORS, LABELS)[::-1]
    assert Ensemble(matrices, priors).priors.tolist() == PRIORS
    stacked = matrices.expand_dims(run=2)
    expected = optimal_povm(KETS, PRIORS).success_probability
    assert_close(optimal_batch(stacked, priors).success_probability, [expected] * 2)
    assert_close(optimal_batch(KETS, [{2: 0.25, 0: 0.4, 1: 0.35}]).success_probability, [expected])
    records = np.rec.fromarrays(VECTORS.T[::-1], names="z,y,x")
    assert_close(Ensemble(records).bloch_vectors, VECTORS)
    swapped = pd.DataFrame([[0.1, 0.7], [0.3, 0.1]], ["H", "V"], ["V", "H"])
    assert_close(Ensemble([swapped]).matrices, [[[0.7, 0.1], [0.1, 0.3]]])
    qutrits = pd.DataFrame(np.eye(3, dtype=complex), columns=list("abc"))
    with pytest.warns(UserWarning, match="not known"):
        assert Ensemble(qutrits).dim == 3


def test_columns_as_a_dataset_or_a_dict():
    table = pd.DataFrame(VECTORS, columns=list("xyz"))
    assert_close(Ensemble.from_bloch(table.to_xarray()).bloch_vectors, VECTORS)
    assert_close(Ensemble.from_bloch(table[:2].to_dict("list")).bloch_vectors, VECTORS[:2])
    with pytest.warns(UserWarning, match="If they name columns"):
        Ensemble.from_bloch((table / 2).to_dict("list"))


def test_levels_and_coordinates_are_followed():
    matrix = pd.DataFrame([[0.2, 0.1], [0.1, 0.8]], ["V", "H"], ["V", "H"])
    stack = xr.DataArray([matrix], {"a": ["V", "H"], "b": ["V", "H"]}, ("state", "a", "b"))
    for states in ([matrix], stack):
        assert_close(Ensemble(states).matrices, [[[0.8, 0.1], [0.1, 0.2]]])
    columns = xr.DataArray(KETS.T[::-1], {"pol": ["V", "H"], "state": LABELS})
    assert_close(Ensemble(columns).bloch_vectors, VECTORS)
    by_coordinate = xr.DataArray(PRIORS[::-1], {"label": ("i", LABELS[::-1])}, "i")
    by_column = pd.DataFrame({"label": LABELS, "prior": PRIORS})[::-1]
    for priors in (by_coordinate, by_column):
        assert Ensemble(STATES, priors).priors.tolist() == PRIORS
    renamed = Ensemble(STATES, labels={"R": "right", "D": "diagonal", "H": "flat"})
    assert renamed.labels == ("flat", "diagonal", "right")
    floors = pd.Series({"R": 0.8, "H": None})
    assert constrained_povm(STATES, min_success=floors).confusion[2, 2] > 0.8 - 1e-9
