"""Every example in the README, the manual and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import qiskit_qdisc
from qiskit_qdisc.__main__ import main
from tests.oracles import ROOT, assert_close, run_python, sdp

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    pattern = rf"^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.usefixtures("service")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for code in blocks(page, "python"):
        if "__main__" in code:
            (tmp_path / "script.py").write_text(code, encoding="utf-8")
            subprocess.run([sys.executable, "script.py"], check=True, timeout=300)
        else:
            exec(compile(code, page.name, "exec"), names)

    def without_samples(text):
        """Sampled figures differ between releases of Aer."""
        return [
            line if "ideal" in line else re.sub(r"\d+", "0", line) for line in text.splitlines()
        ]

    if shown := "".join(blocks(page, "text")):
        printed = capsys.readouterr().out
        if "empirical" in shown:
            assert without_samples(printed) == without_samples(shown)
        else:
            assert printed == shown


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,) = blocks(ROOT / "docs" / "command.md", "sh")
    assert [main(shlex.split(line)[1:]) for line in commands.splitlines()] == [0] * 6
    pyplot.close("all")


def test_the_strategy_of_the_developers_page_takes_one_module_and_its_export(tmp_path):
    package = shutil.copytree(ROOT / "qiskit_qdisc", tmp_path / "qiskit_qdisc")
    (module,) = blocks(ROOT / "docs" / "development.md", "py")
    (package / "strategies" / "penalized.py").write_text(module, encoding="utf-8")
    for folder, source in ((package / "strategies", "penalized"), (package, "strategies")):
        with (folder / "__init__.py").open("a") as init:
            init.write(f"from .{source} import penalized_povm\n")
    code = """
import os, sys
sys.path.insert(0, sys.argv[1])
os.chdir(sys.argv[1])
from qiskit_qdisc import ExperimentResult, cheapest_povm, penalized_povm
from qiskit_qdisc.cli import main

assert main("0 + --strategy penalized=3 --save result.json".split()) == 0
saved = ExperimentResult.load("result.json").povm
for povm in penalized_povm(["0", "+"], cost=3), saved, cheapest_povm(saved):
    print(povm.strategy, povm.success_probability - 3 * povm.error_probability)
"""
    lines = [line.split() for line in run_python(code, tmp_path).splitlines()[-3:]]
    states = np.array([[[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]])
    best = sdp(np.array([*(states - 3 * states[::-1]) / 2, np.zeros((2, 2))]))
    assert [name for name, _ in lines] == ["penalized"] * 3
    assert_close([float(value) for _, value in lines], best, 1e-6)


def test_docstrings():
    names = {"np": np, **{name: getattr(qiskit_qdisc, name) for name in qiskit_qdisc.__all__}}
    modules = pkgutil.walk_packages(qiskit_qdisc.__path__, "qiskit_qdisc.")
    results = [doctest.testmod(importlib.import_module(m.name), globs=names) for m in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 30


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+)\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
