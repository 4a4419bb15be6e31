"""What a user's type checker makes of the package."""

import re
import subprocess
import sys

import pytest

from tests.oracles import ROOT
from tests.test_docs import PAGES, blocks

MISTAKES = {
    'optimal_povm(3.5, priors="abc", method="sdpp")': ["Argument 1", '"priors"', '"method"'],
    'Experiment("hello", qubits="x")': ["Argument 1", '"qubits"'],
    'Experiment(optimal_povm(["0"])).run("sampler")': ["Argument 1"],
    'optimal_povm(["0"]).gap = 0.0': ["read-only"],
    'optimal_povm(["0"]).efects': ['has no attribute "efects"'],
}


@pytest.fixture(scope="module")
def complaints(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typing")
    for page in PAGES:
        code = "\n".join(blocks(page, "python"))
        (folder / f"page_{page.stem}.py").write_text(code, encoding="utf-8")
    lines = ["from qiskit_qdisc import Experiment, optimal_povm", *MISTAKES]
    (folder / "mistakes.py").write_text("\n".join(lines), encoding="utf-8")
    (folder / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\ncheck_untyped_defs = True\n"
        "ignore_missing_imports = True\nallow_redefinition = True\n"
        "[mypy-dask.*,numba.*,sympy.*]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    command = [sys.executable, "-m", "mypy", "."]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stdout + done.stderr
    return re.findall(r"^(\w+)\.py:(\d+): error: (.*)", done.stdout, re.MULTILINE)


def test_the_examples_are_accepted(complaints):
    assert [complaint for complaint in complaints if complaint[0] != "mistakes"] == []


@pytest.mark.parametrize(("line", "call"), list(enumerate(MISTAKES, start=2)))
def test_mistakes_are_rejected(complaints, line, call):
    said = " ".join(text for *place, text in complaints if place == ["mistakes", str(line)])
    assert [part for part in MISTAKES[call] if part not in said] == []
