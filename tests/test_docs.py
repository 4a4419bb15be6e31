"""Every example in the README, the manual and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import qiskit_qdisc
from qiskit_qdisc.__main__ import main
from tests.oracles import ROOT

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

    for shown in blocks(page, "text"):
        assert without_samples(capsys.readouterr().out) == without_samples(shown)


def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (commands,) = blocks(ROOT / "docs" / "command.md", "sh")
    assert [main(shlex.split(line)[1:]) for line in commands.splitlines()] == [0] * 6
    pyplot.close("all")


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
