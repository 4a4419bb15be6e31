"""The command on users' files, other strategies and copies."""

import csv
import json
from pathlib import Path

import pytest

from qiskit_qdisc import POVM, Sweep, Tomography, optimal_povm, unambiguous_povm
from qiskit_qdisc.cli import main


@pytest.fixture
def qdisc(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("states.csv").write_text("label;x;y;z\n=1+1;0;0;1\n@b;1;0;0\n")

    def run(line, code=0):
        assert main(line.split()) == code
        printed = capsys.readouterr()
        return printed.err if code else printed.out

    return run


@pytest.mark.parametrize(
    ("options", "success"),
    [
        ("", 0.853553),
        ("--priors 1 0", 1),
        ("--copies 2", 0.933013),
        ("--strategy unambiguous --copies 2", 0.5),
        ("--strategy max-error=0.05", 0.584923),
        ("--strategy inconclusive=1/2", 0.477545),
        ("--strategy Unambiguous_Exclusion", 0.292893),
        ("--strategy ppt --copies 2", 0.933013),
        *(
            (f"--strategy {name}", 0.853553)
            for name in ("minimax", "pretty-good", "projective", "exclusion")
        ),
        ("--strategy max-confidence", 0.292893),
    ],
)
def test_a_file_is_solved(qdisc, options, success):
    figures = json.loads(qdisc(f"states.csv --json --seed 1 {options}"))
    assert figures["success_probability"] == pytest.approx(success, abs=1e-6)
    assert figures["empirical"] == pytest.approx(success, abs=0.03)


def test_saved_things_are_shown_again(qdisc):
    first = qdisc("states.csv --seed 1 --save result.json")
    assert first.endswith(qdisc("result.json --plot result.png"))
    sweep = Sweep([optimal_povm(["0", "+"]), optimal_povm(["0", "1"])], seed=1).run()
    tomography = Tomography(POVM.from_kets(["0", "1"]), seed=1).run()
    for result, rows in ((sweep, 2), (tomography, 6)):
        result.save("other.json")
        assert qdisc("other.json --plot other.svg") == f"{result}\n"
        assert json.loads(qdisc("other.json --json"))
        assert len(qdisc("--csv other.json").splitlines()) == 1 + rows
    unambiguous_povm(["0", "+"]).save("povm.json")
    assert "answer inconclusive" in qdisc("povm.json")


def test_a_label_stays_text_in_the_table(qdisc):
    printed = qdisc("states.csv --seed 1 --csv")
    qdisc("states.csv --seed 1 --csv figures.csv")
    assert (
        Path("figures.csv").read_text(encoding="utf-8-sig").splitlines()[0]
        == printed.splitlines()[0]
    )
    rows = list(csv.DictReader(printed.splitlines()))
    assert [row["label"] for row in rows] == ["'=1+1", "'@b"]
    assert float(rows[0]["answer =1+1"]) == pytest.approx(0.85, abs=0.03)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("missing.csv", "does not exist"),
        ("states.csv 0", "one file alone"),
        ("states.csv --csv states.csv", "same file"),
        ("states.csv --save ./states.csv", "same file"),
        ("--csv states.csv", "would overwrite the states"),
        ("states.csv --json --csv", "both print"),
        ("states.csv --strategy best", "Choose from"),
        ("states.csv --copies 0", "--copies"),
        ("states.csv --copies 100 --save result.json", "qubits"),
    ],
)
def test_mistakes_are_named_and_cost_no_file(qdisc, line, words):
    before = Path("states.csv").read_text()
    assert words in qdisc(line, 2)
    assert Path("states.csv").read_text() == before


def test_a_problem_too_large_for_a_circuit_still_gives_its_figures(qdisc):
    figures = json.loads(qdisc("0 + --copies 100 --json"))
    assert figures["error_probability"] == pytest.approx(2.0**-102, rel=1e-6, abs=0)
    assert len(qdisc("0 + --copies 100 --csv").splitlines()) == 3
