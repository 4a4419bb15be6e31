"""Counts in the forms that laboratories and Qiskit give them, and trials without a click."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

from qiskit_qdisc import (
    POVM,
    ExperimentResult,
    TomographyResult,
    decode_counts,
    exclusion_povm,
    library,
    naimark_circuit,
    optimal_povm,
    unambiguous_povm,
)
from tests.oracles import assert_close

pd = pytest.importorskip("pandas")

from_counts = ExperimentResult.from_counts
TWO, TRINE = optimal_povm({"H": "0", "D": "+"}), optimal_povm(library.trine())
Z_COUNTS = [{"1": 25, "0": 975}, {"1": 975, "0": 25}, {"1": 500, "0": 500}, {"0": 500, "1": 500}]
CLICKS = 300 * np.eye(3, dtype=int) + 100


@pytest.mark.parametrize(
    "counts", [Z_COUNTS, pd.DataFrame(Z_COUNTS), pd.DataFrame(Z_COUNTS).rename(columns=int)]
)
@pytest.mark.parametrize("povm", [POVM.from_kets(["0", "1"]), optimal_povm({"a": "0", "b": "1"})])
def test_columns_in_the_order_that_get_counts_leaves(povm, counts):
    assert_close(TomographyResult.from_counts(povm, counts, list("01+r")).fidelity, 0.975, 1e-6)


def test_bit_strings_name_the_basis_states_of_a_basis():
    result = TomographyResult.from_counts(POVM.from_kets(["1", "0"]), Z_COUNTS, list("01+r"))
    assert_close(result.fidelity, 0.975, 1e-6)


def test_the_counts_never_decide_what_their_keys_mean():
    with pytest.warns(UserWarning, match="read as the answers' labels. As the effects' indices"):
        assert from_counts(optimal_povm(["1", "0"]), [{"0": 9}, {"1": 9}]).empirical == 0
    swapped = {1: {1: 14, 2: 86}, 2: {1: 85, 2: 15}}
    assert_close(from_counts(optimal_povm({1: "0", 2: "+"}), swapped).empirical, 0.145)


def test_integers_that_are_labels():
    counts = pd.DataFrame([[15, 85], [86, 14]], [45, 0], [0, 45])
    for states in ({0: "0", 45: "+"}, {45: "+", 0: "0"}):
        result = from_counts(optimal_povm(states), counts, lost=pd.Series({45.0: 100, 0: 0}))
        assert_close([result.empirical, result.efficiency], [0.855, 0.75])
    povm, bits = optimal_povm({1: "+", 0: "0"}, [0.1, 0.9]), pd.DataFrame([[96, 4], [55, 45]])
    titled = bits.rename_axis(index="sent", columns="detector")
    assert_close(from_counts(povm, titled).empirical, 0.909)
    with pytest.warns(UserWarning, match="by position"):
        from_counts(povm, bits)


def test_a_plain_list_of_losses_beside_reordered_rows_is_reported():
    with pytest.warns(UserWarning, match="order of the states"):
        from_counts(TWO, {"D": [15, 85], "H": [86, 14]}, lost=[100, 0])


@pytest.mark.parametrize("rows", [["d", "h"], ["D ", "H "]])
def test_rows_are_found_however_they_are_typed(rows):
    counts = pd.DataFrame([[85, 515], [510, 90]], rows)
    assert_close(from_counts(TWO, counts).empirical, 1025 / 1200)


def test_rows_that_were_shuffled_are_reported():
    with pytest.warns(UserWarning, match=r"\['1', '0'\].*by position"):
        from_counts(TWO, pd.DataFrame([[510, 90], [85, 515]])[::-1])


@pytest.mark.parametrize(
    "povm",
    [
        optimal_povm(["0", "+"]),
        optimal_povm(["0", "+", "1"], [0.45, 0.1, 0.45]),
        TRINE,
        unambiguous_povm(["1", "+"]),
        optimal_povm(library.trine().copies(2)),
    ],
)
def test_what_qiskit_gives_for_the_naimark_circuit(povm):
    measurement, circuits = naimark_circuit(povm), []
    for state in povm.ensemble:
        circuit = QuantumCircuit(*measurement.qregs, *measurement.cregs)
        circuit.prepare_state(state.to_statevector(), measurement.qregs[0])
        circuits.append(circuit.compose(measurement))
    bits = [pub.data.outcome for pub in StatevectorSampler(seed=1).run(circuits).result()]
    expected = [decode_counts(measurement, row) for row in bits]
    dicts = [row.get_counts() for row in bits]
    in_hex = [{hex(key): n for key, n in row.get_int_counts().items()} for row in bits]
    for counts in (
        bits,
        dict(zip(povm.ensemble.labels, bits, strict=True)),
        dicts,
        in_hex,
        pd.DataFrame(dicts).fillna(0),
    ):
        assert from_counts(povm, counts).answer_counts[0].tolist() == np.array(expected).tolist()


def test_tables_that_say_that_their_columns_are_the_states():
    log = pd.DataFrame({"sent": list("HHHHDD"), "answer": list("HHHDDD")})
    by_bit = pd.DataFrame({"H": {"0": 3, "1": 1}, "D": {"0": 0, "1": 2}})
    rows = [pd.Series({"H": 0, "D": 2}, name="D"), pd.Series({"H": 3, "D": 1}, name="H")]
    for counts in (rows, pd.crosstab(log.answer, log.sent), log.value_counts(), by_bit):
        assert from_counts(TWO, counts).confusion.tolist() == [[0.75, 0.25], [0, 1]]


def test_the_rows_name_the_answers_of_states_without_labels():
    povm = optimal_povm(TWO.ensemble.matrices)
    counts = pd.DataFrame([[90, 510], [515, 85]], ["H", "D"], ["D", "H"])
    result = from_counts(povm, counts, lost={"D": 600, "H": 0})
    assert_close([result.empirical, result.efficiency], [1025 / 1200, 0.75])


def test_strategy_says_what_bare_effects_mean():
    povm = exclusion_povm(library.trine())
    counts = 50 - 50 * np.eye(3)
    result = from_counts(povm.effects, counts, povm.ensemble, strategy="exclusion")
    assert_close([result.empirical, result.predicted], 1)


def test_dropped_inconclusive_answers_are_reported():
    with pytest.warns(UserWarning, match="no key for the answer 'inconclusive'"):
        from_counts(unambiguous_povm(TWO.ensemble), {"H": {"H": 290}, "D": {"D": 300}})


@pytest.mark.parametrize(
    ("counts", "lost", "words"),
    [
        ([[0.85, 0.15], [0.15, 0.85]], None, "0.85.*not frequencies.*Shot noise"),
        ([[509.5, 90], [-3, 515]], None, r"\[1\]\[0\] is -3.*background"),
        ({"H": {"H": 0.9}, "D": {"D": 1}}, None, "'H' under 'H' is 0.9"),
        (pd.DataFrame([{"H": 5}, {"D": 5}]), None, r"fillna\(0\)"),
        ({"H": {"H": 5, "none": 3}, "D": {"D": 5}}, None, "'none', which is no answer.*lost="),
        ({"H": {"H": 5}, "V": {"D": 5}}, None, "'V' is no state"),
        ({"H": {"H": 5}}, None, "no shots for state 1"),
        ([{0: 5, 1: 1, 2: 3}, {1: 5}], None, "'2', which is no answer"),
        (pd.DataFrame(np.ones((3, 2)), ["H", "D", "All"]), None, "'All' is no state"),
        ([[5, 1, 3], [1, 5, 3]], None, "lost="),
        ([[5, 1], [1, 5]], 12, "for each state"),
        ([[5, 1], [1, 5]], [1, -1], "lost for 'D' is -1"),
        ([[5, 1], [1, 5]], {"H": 1}, "'D' is missing"),
    ],
)
def test_what_is_refused(counts, lost, words):
    with pytest.raises(ValueError, match=words):
        from_counts(TWO, counts, lost=lost)


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({"0": 5, "1": 3}, "a row for each state"),
        (pd.DataFrame({"sent": ["H", "D"], "H": [5, 1], "D": [1, 5]}), r"set_index\('sent'\)"),
    ],
)
def test_counts_of_another_kind(counts, words):
    with pytest.raises(TypeError, match=words):
        from_counts(TWO, counts)


def test_a_polariser_that_loses_half_the_photons_beats_nothing(tmp_path):
    from_counts(TRINE, CLICKS, lost=[600] * 3).save(tmp_path / "r.json")
    result = ExperimentResult.load(tmp_path / "r.json")
    assert_close([result.empirical, result.efficiency], [2 / 3, 0.5])
    assert result.to_dict()["efficiency"] == result.efficiency
    assert "beats" not in str(result)
    assert "rests on fair sampling" in str(result)
    assert "0.3333" in str(result)


def test_a_claim_that_survives_the_losses_is_made():
    text = str(from_counts(TRINE, 10 * CLICKS, lost=[60] * 3))
    assert "counted as failures the rate is 0.6601, which still beats 0.6220" in text
    assert "rests on" not in text


def test_without_lost_the_assumption_is_stated():
    result = from_counts(TRINE, CLICKS)
    assert result.efficiency is None
    assert "assumed that no trial was discarded" in str(result)
    assert "discarded" in str(from_counts(TWO, [[510, 90], [85, 515]]))
    whole = from_counts(TRINE, CLICKS, lost=0)
    assert whole.efficiency == 1
    assert "discarded" not in str(whole)


def test_the_efficiency_is_weighted_by_the_priors():
    povm = optimal_povm(["0", "+"], [0.8, 0.2])
    result = from_counts(povm, [[95, 5], [400, 600]], lost=[100, 0])
    assert_close(result.efficiency, 0.8 * 0.5 + 0.2)


def test_a_version_4_file_opens():
    result = ExperimentResult.load(Path(__file__).parent / "fixtures" / "counts_v4.json")
    assert_close([result.empirical, result.efficiency], [2 / 3, 0.5])
