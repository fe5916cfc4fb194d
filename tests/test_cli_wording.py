"""What may be typed, and how the command words its answers."""

import math
from pathlib import Path

import pytest

from sionna_gscl import sim
from sionna_gscl.cli import as_flag
from sionna_gscl.cli.parser import parse_arguments


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0:0.5:2", [0, 0.5, 1, 1.5, 2]),
        ("0:0.05:0.17", [0, 0.05, 0.1, 0.15]),
        ("-0.2:.1:0.1", [-0.2, -0.1, 0, 0.1]),
        ("3:-1:1 7:1:7", [3, 2, 1, 7]),
        ("-1,2.5, -3e-1 ,4", [-1, 2.5, -0.3, 4]),
        ("-inf,0:0.1:0.2", [-math.inf, 0, 0.1, 0.2]),
    ],
)
def test_ranges_and_lists(typed, values):
    options = parse_arguments(f"simulate --ebno {typed} --thresholds {typed}".split())
    assert options.ebno == options.thresholds == values


@pytest.mark.parametrize(
    "typed", ["0:4", "0:4:0.5", "0:0:4", "4:1:0", "0:1e-9:4", "0:1:inf", "nan:1:2", "1:2:3:4", "x"]
)
def test_a_range_that_is_not_one_is_refused(typed, capsys):
    with pytest.raises(SystemExit):
        parse_arguments(["simulate", "--ebno", typed])
    said = capsys.readouterr().err
    assert "--ebno" in said
    assert typed in said


SIMULATE = "simulate --n 8 --k 4 --ebno 1 --max-frames 10"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SIMULATE} --batch-size 1e12", ["--batch-size 1000000000000 is", "raise --max-frames."]),
        (f"{SIMULATE} --n 64 --k 32 --max-work 1", ["--max-work = 1", "the ratio"]),
        (f"{SIMULATE} --seed -1", ["--seed must be at least 0"]),
        (f"{SIMULATE} --crc 5x", ["--crc must be"]),
        (f"{SIMULATE} --thresholds 99", ["set --precision double."]),
        (f"{SIMULATE} --thresholds nan", ["--thresholds is NaN"]),
        (f"{SIMULATE} --design-ebno 99", ["--design-ebno must"]),
        (f"{SIMULATE} --n 8192", ["--n = 8192 is too large"]),
        (f"{SIMULATE} --code nr-uci --k 20", ["--n = 8 is too small"]),
        (f"{SIMULATE} --batch-size 1e12", ["at n = 8 the limit"]),  # a plain word stays
        ("calibrate --n 8 --k 4 --ebno 1 --target-uep 1e-9 --list-size 1", ["with --rare."]),
        ("design --n 16 --k 16 --code designed", ["--k = 16 leaves no redundancy"]),
    ],
)
def test_messages_name_flags(run, line, words):
    error = run(line)[2]
    assert [word for word in words if word not in error] == []


@pytest.mark.parametrize("name", ["max_work.csv", "runs/max_work", "list_size"])
def test_the_names_of_files_and_columns_stay(run, name):
    Path("runs").mkdir()
    run(f"{SIMULATE} --list-size 2 --stop-ratio 7.25 --out {name}")
    Path(name).write_text(Path(name).read_text("utf-8").replace(",7.25,", ",x,"), "utf-8")
    error = run(f"{SIMULATE} --out {name}")[2]
    assert f"Left {name} untouched: on line 2, 'stop_ratio' is 'x'" in error


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("stop_ratio", None, "no --stop-ratio"), ("seed", 3, "--seed 3"), ("frozen_pos", ..., None)],
)
def test_values_and_arguments_without_a_flag(name, value, words):
    assert as_flag(parse_arguments(SIMULATE.split()), name, value) == words


def test_python_gets_its_own_names_back_after_a_command(run):
    assert "--seed must" in run(f"{SIMULATE} --seed -1")[2]
    with pytest.raises(ValueError, match=r"^seed must"):
        sim.simulate(sim.AwgnLink([0], 2), 1, seed=-1)
