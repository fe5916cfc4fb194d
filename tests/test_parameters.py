"""The column that holds all of a result's identity that has no other."""

import csv
import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from sionna_gscl import sim
from sionna_gscl.sim.results import Configuration, Result
from sionna_gscl.sim.results.file import ResultsFile

ITEMS = {"gains": 4, "grid": {"shape": [2, 12], "name": 'a "b"; “ü”', "spread": 3e-7}}


def having(parameters):
    return Configuration("mine", 32, False, parameters=parameters)


def saved(path, *parameters):
    point = {"ebno_db": 1.5, "threshold": 0.0, "frames": 10}
    rows = [Result(configuration=having(items), **point) for items in parameters]
    ResultsFile(path).save(rows, is_last=True)
    return rows


def test_equal_parameters_are_one_identity_however_they_were_given():
    grid = {"spread": 3e-7, "name": ITEMS["grid"]["name"], "shape": (2, np.int64(12))}
    one, other = having(ITEMS), having({"grid": grid, "gains": np.float32(4)})
    assert len({one, other, pickle.loads(pickle.dumps(one)), replace(one)}) == 1
    assert len({one, having({}), having(ITEMS | {"gains": 5})}) == 3
    one.parameters["grid"]["shape"].clear()
    assert one.parameters == dict(one.parameters) == ITEMS


def test_rows_that_differ_only_in_parameters_are_kept_apart(tmp_path):
    rows = saved(path := tmp_path / "r.csv", {}, ITEMS) + saved(path, {"gains": 4})
    assert sim.read_results(path) == rows
    cells = [row["parameters"] for row in csv.DictReader(path.read_text("utf-8").splitlines())]
    assert list(map(json.loads, cells)) == [{}, ITEMS, {"gains": 4}]


@pytest.mark.parametrize("delimiter", ";\t")
def test_parameters_come_through_a_spreadsheet(delimiter, tmp_path):
    rows = saved(path := tmp_path / "r.csv", {}, ITEMS)
    table = list(csv.reader(path.read_text("utf-8").splitlines()))
    with path.open("w", newline="") as file:
        cells = ([cell.replace("1.5", "1,5") for cell in row] for row in table)
        csv.writer(file, delimiter=delimiter).writerows(cells)
    assert sim.read_results(path) == rows


@pytest.mark.parametrize("cell", ["{gains: 4}", "[]", "4", '"{""gains"": NaN}"'])
def test_damaged_parameters_are_refused(cell, tmp_path):
    saved(path := tmp_path / "r.csv", {})
    path.write_text(path.read_text("utf-8").replace("{}", cell), "utf-8")
    with pytest.raises(ValueError, match=r"line 2, 'parameters' .* not a JSON object"):
        sim.read_results(path)
