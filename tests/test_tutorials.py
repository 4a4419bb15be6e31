import json
import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.oracles import ROOT

NOTEBOOKS = sorted((ROOT / "tutorials").glob("*.ipynb"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_runs_without_errors_or_warnings(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert not [output.text for output in outputs(notebook) if "Warning" in output.get("text", "")]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_is_committed_with_pictures_and_no_local_path(path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    pictures = [output.get("data", {}).pop("image/png", None) for output in outputs(notebook)]
    assert any(pictures)
    assert not re.search(r"(?<![\w.<])/\w+/\w+/|[A-Z]:\\\\\w+\\\\", json.dumps(notebook))
