import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

from qiskit_qdisc import ExperimentResult
from qiskit_qdisc.__main__ import main
from tests.oracles import assert_close, run_python


@pytest.fixture
def figures(capsys):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    "command", [[sys.executable, "-m", "qiskit_qdisc"], [Path(sys.executable).with_name("qdisc")]]
)
def test_without_arguments_it_runs_the_papers_example(command):
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not done.stderr
    for part in ("0.676923076923", "ancilla", "empirical", "Confusion matrix"):
        assert part in done.stdout


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("trine", 2 / 3),
        ("six-state", 1 / 3),
        ("symmetric 5", 0.4),
        ("mirror_symmetric 2pi/3 0.4", 0.4 + 0.2 * 3**0.5),
        ("+ - --priors 0.9 0.1", 1),
        ("0,0 --priors 1/4,3/4", 0.75),
        ("-+ -r", 0.5 + 2**0.5 / 4),
    ],
)
def test_names_labels_and_priors(figures, words, expected):
    assert_close(figures(*words.split(), "--shots", 10)["predicted"], expected, 1e-9)


def test_a_seed_repeats_the_output(figures):
    assert figures("--seed", 1) == figures("--seed", 1) != figures("--seed", 2)


def test_qasm_is_a_program_that_explains_its_bits(capsys):
    importer = pytest.importorskip("qiskit_qasm3_import")
    assert main(["trine", "--qasm"]) == 0
    program = capsys.readouterr().out
    assert importer.parse(program).num_nonlocal_gates() == 1
    assert "// bits 10, 11 answer state 2" in program


@pytest.mark.usefixtures("fakes")
def test_a_fake_device_with_a_saved_result_and_a_picture(figures, tmp_path):
    saved, picture = tmp_path / "r.json", tmp_path / "r.png"
    shown = figures(
        "trine", "--backend", "fake_manila", "--parallel", 2, "--save", saved, "--plot", picture
    )
    pyplot.close("all")
    assert len(shown["qubits"]) == 2
    assert ExperimentResult.load(saved).mitigated == shown["mitigated"]
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("service")
def test_a_real_backend_and_an_earlier_job(figures):
    first = figures("trine", "--backend", "ibm_offline", "--shots", 200)
    again = figures("--job", first["job_id"])
    assert again["backend"] == "ibm_offline"
    assert (again["empirical"], again["job_id"]) == (first["empirical"], "offline0")


def test_a_missing_account_is_one_line(service, monkeypatch, capsys):
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    def no_account():
        raise AccountNotFoundError("text that might quote an account")

    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", no_account)
    assert main(["--job", "abc"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "save_account" in line
    assert "quote" not in line


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("1,0 0,1", "looks like kets"),
        ("trin", "'trin' is neither"),
        ("symmetric", "takes 1 number"),
        ("symmetric 2.5", "integer"),
        ("0 1 --priors 0.5", "1 prior"),
        ("0 1 --priors 1 1", "sum to 1"),
        ("0 1 --priors a b", "'a' is not a number"),
        ("0 1 --priors 1.1 -0.1", "negative"),
        ("0 00", "dimension"),
        ("--shots 0", "at least 1"),
        ("--shots many", "--shots"),
        ("--nonsense", "--nonsense"),
        ("--backend FakeFezz", "FakeFez|ibm"),
        ("--save missing/r.json", "cannot be written"),
        ("--plot r.doc", "picture format"),
        ("--save a.png --plot ./a.png", "same file"),
        ("trine --job abc", "cannot be combined"),
        ("--qasm --json", "cannot be combined"),
    ],
)
def test_a_mistake_is_one_line_and_exit_code_2(capsys, words, message):
    assert main(words.split()) == 2
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert any(part in line for part in message.split("|"))
    assert not output.out


def test_a_failed_plot_leaves_the_old_picture_whole(tmp_path, monkeypatch):
    def half_written(_, file, **__):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (picture := tmp_path / "r.png").write_bytes(b"old")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", half_written)
    assert main(["trine", "--shots", "1e2", "--plot", str(picture)]) == 2
    pyplot.close("all")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_that_cannot_take_unicode(encoding):
    code = """
from qiskit_qdisc import *
from qiskit_qdisc.__main__ import main
povm = optimal_povm({"\\u03c8": "0", "b": "+"})
print(povm, Experiment(povm).run(), check_optimality(POVM.from_kets(["1", "0"]), ["0", "+"]))
print([gamma_candidate(["0", "+"], subset=[0, 1])])
main(["trine"])
"""
    printed = run_python(code, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert "?" not in printed
    assert all(part in printed for part in ("3 sigma", r"\u03c8", "Gamma", "-| Ry("))
