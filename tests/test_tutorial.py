"""The notebook in examples/ runs, and shows what its text says."""

import re
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

TUTORIAL = Path(__file__).parent.parent / "examples/tutorial.ipynb"


@pytest.mark.parametrize("state", ["stored", "executed"])
def test_the_tutorial_shows_what_it_says(state, tmp_path):
    notebook = nbformat.read(TUTORIAL, as_version=4)
    if state == "executed":
        nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    text = "".join(output.text for output in outputs if output.get("name") == "stdout")

    assert 1e-6 < float(re.search(r"claims a UEP of (\S+)\.", text)[1]) <= 1e-5
    claimed, counted = np.array(re.findall(r"claimed (\d+), counted (\d+)", text), float).T
    usual = counted / claimed
    assert usual[-1] > 1.3 * usual[0] > 3
    claimed, counted = np.array(re.findall(r"(\d\.\de-\d+)  (\S+) \(", text), float).T
    assert counted / claimed == pytest.approx([1] * 4, abs=0.5)
    assert float(re.search(r"counted UEP is (\S+)\.", text)[1]) < 1e-5
    assert "image/png" in outputs[-1].data


def test_the_tutorials_links_lead_somewhere():
    targets = re.findall(r"\]\((\.\./[^)#]+)", TUTORIAL.read_text("utf-8"))
    assert targets
    assert all((TUTORIAL.parent / target).exists() for target in targets)
