from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix

from qiskit_qdisc import Ensemble, check_optimality, closed_form, optimal_batch, optimal_povm
from tests.oracles import assert_close

pd = pytest.importorskip("pandas")

STATES, PRIORS = {"a": "0", "b": "1", "c": "+"}, {"c": 0.6, "a": 0.3, "b": 0.1}
SUCCESS = 0.785410


class Xarray:
    dims = ("state",)

    def to_pandas(self):
        return pd.Series(PRIORS)


@pytest.mark.parametrize("states", [STATES, pd.Series(STATES)], ids=["dict", "Series"])
@pytest.mark.parametrize(
    "priors",
    [
        pd.Series(PRIORS),
        pd.Series(PRIORS).to_frame(),
        pd.DataFrame([PRIORS]),
        namedtuple("Priors", PRIORS)(**PRIORS),
        Xarray(),
        pd.Series([0.3, 0.1, 0.6]),
    ],
)
def test_priors_follow_their_labels(states, priors):
    assert_close(optimal_povm(states, priors).success_probability, SUCCESS, 1e-6)


def test_every_door_follows_labels():
    priors = pd.Series(PRIORS)
    assert_close(float(closed_form(STATES, priors).success_probability), SUCCESS, 1e-6)
    batch = optimal_batch(STATES, pd.DataFrame([PRIORS] * 3))
    assert_close(batch.success_probability, [SUCCESS] * 3, 1e-6)
    table = pd.DataFrame({"z": [1, -1, 0], "x": [0, 0, 1], "y": 0}, index=list("abc"))
    ensemble = Ensemble.from_bloch(table, priors)
    assert_close(ensemble.matrices, Ensemble(STATES).matrices)
    assert (ensemble.labels, ensemble.priors.round(9).tolist()) == (tuple("abc"), [0.3, 0.1, 0.6])
    shuffled = [Ensemble(STATES), Ensemble(dict(reversed(STATES.items())))]
    assert_close(optimal_batch(shuffled, priors).success_probability, SUCCESS, 1e-6)
    counted = pd.DataFrame({"sent": list("aaabcccccc")}).value_counts(normalize=True)
    named = namedtuple("States", STATES)(**STATES)
    assert_close(optimal_povm(named, counted).success_probability, SUCCESS, 1e-6)


def test_an_index_that_sorting_left_behind_is_no_label():
    table = pd.DataFrame({"state": list("01+"), "prior": [0.3, 0.1, 0.6]}).sort_values("prior")
    few = [DensityMatrix.from_label(label) for label in table.state]
    assert_close(optimal_povm(list(table.state), table.prior).success_probability, SUCCESS, 1e-6)
    with pytest.warns(UserWarning, match=r"by position.*dict\(priors\)"):
        assert_close(optimal_povm(few, table.prior).success_probability, SUCCESS, 1e-6)
    assert_close(
        optimal_povm(dict(enumerate("01+")), table.prior).success_probability, SUCCESS, 1e-6
    )


def test_columns_of_one_table_are_paired_by_its_index():
    table = pd.DataFrame({"state": list("01+"), "prior": [0.3, 0.1, 0.6]}, index=[7, 1, 4])
    povm = optimal_povm(table.state, table.prior.sort_values())
    assert povm.ensemble.labels == tuple("01+")
    assert_close(povm.success_probability, SUCCESS, 1e-6)


def test_labels_that_do_not_match_are_never_silent():
    with pytest.raises(ValueError, match="each label"):
        Ensemble(STATES, pd.Series({"a": 0.3, "b": 0.1, "d": 0.6}))
    with pytest.warns(UserWarning, match="paired by position"):
        Ensemble(STATES, pd.Series({"x": 0.3, "y": 0.1, "z": 0.6}))
    with pytest.raises(ValueError, match="'a' stands more than once"):
        Ensemble(["0", "1", "+"], {"a": 0.5, "b": 0.5}, labels=["a", "a", "b"])
    with pytest.warns(UserWarning, match="another order"):
        check_optimality(optimal_povm(STATES), dict(reversed(STATES.items())))


class Moment:
    def __init__(self, size):
        self.size = size

    def __len__(self):
        return self.size

    def __getitem__(self, index):
        return [object()] * self.size


class Circuit:
    """Built like Cirq's: NumPy takes it for a ragged list."""

    def __len__(self):
        return 2

    def __getitem__(self, index):
        return [Moment(1), Moment(2)][index]

    def __iter__(self):
        return iter([Moment(1), Moment(2)])


@pytest.mark.parametrize(
    ("states", "error", "message"),
    [
        (["0", Circuit()], TypeError, "state 1 is a tests Circuit.*NumPy"),
        (Circuit(), TypeError, "not tests Circuit"),
        ([Path("a.npy"), np.eye(2) / 2], TypeError, "state 0 is the file name 'a.npy'"),
        (["a.npy"], ValueError, "file name 'a.npy'"),
        ("states.npy", TypeError, "file name 'states.npy'"),
        (Path("states"), TypeError, "file name 'states'"),
    ],
)
def test_foreign_objects_and_file_names_are_called_what_they_are(states, error, message):
    with pytest.raises(error, match=message):
        Ensemble(states)
