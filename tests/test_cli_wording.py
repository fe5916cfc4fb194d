"""What may be typed, and how the command words its answers."""

import math

import pytest

from sionna_gscl.cli.parser import parse_arguments
from sionna_gscl.cli.wording import in_flags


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


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("Raise max_frames, or batch_size.", "Raise --max-frames, or --batch-size."),
        ("above max_work = 4, so log_ratio is off", "above --max-work = 4, so the ratio is off"),
        ("seed must be at least 0", "--seed must be at least 0"),
        ("crc_degree must be one of", "--crc must be one of"),
        ('set precision="double" here or in sionna.phy.config.', "set --precision double."),
        ("Use stop_ratio=None, or seed=3.", "Use no --stop-ratio, or --seed 3."),
        ("the seed is out of range at n = 8", None),
        ("Drop --max-frames and frozen_pos.", None),
        ("Cannot read max_work.csv, runs/max_work or list_size: 'stop_ratio' is 'x'", None),
    ],
)
def test_messages_name_flags(python, command):
    parser = parse_arguments(["simulate", "--ebno", "1"]).parser
    assert in_flags(python, parser, typed=["--out", "list_size"]) == (command or python)
