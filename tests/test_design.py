"""`sionna-gscl design`, and the options that name a code."""

import errno
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference as ref

from sionna_gscl import pac_code, polar_code, read_code
from sionna_gscl.cli import main
from sionna_gscl.cli.code_options import described_code
from sionna_gscl.cli.parser import parse_arguments


@pytest.fixture
def run(run):
    np.savetxt("mask.txt", [0, 1, 0, 1])
    Path("list.txt").write_text("1 2 3 5")
    return run


@pytest.mark.parametrize(
    ("size", "unused"), [("--n 32 --k 8", "|numba"), ("--n 128 --k 64", "")], ids=["short", "long"]
)
def test_design_loads_no_framework(size, unused):
    """Only the search for a long code's lightest words needs Numba."""
    line = f"-X importtime -m sionna_gscl design --code 5g {size} --crc 11"
    imports = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True)
    assert (imports.returncode, "sionna_gscl.cli.code_options" in imports.stderr) == (0, True)
    assert not re.search(rf"\| +(tensorflow|keras|sionna|torch{unused})$", imports.stderr, re.M)


def test_design_shows_what_the_constraint_costs(run):
    _, out, _ = run("design --n 128 --k 96 --out code.npy")
    for row in ("γ +7 +41", "list size +128 +2.41", "distance +2 +4", "work +1,072 +334,592"):
        assert re.search(row, out)
    assert np.load("code.npy").tolist() == ref.PAPER_128


@pytest.mark.parametrize(
    ("options", "frozen"),
    [
        ("--code 5g --n 32 --k 10 --crc crc6", [*range(7), 8, 9, 10, 12, 16, 17, 18, 20, 24]),
        ("--code rm --n 16 --k 11", [0, 1, 2, 4, 8]),
        ("--code rm --n 16 --k 5 --crc 6", [0, 1, 2, 4, 8]),
        ("--code pac --n 8 --k 4 --polynomial 1", [0, 1, 2, 4]),
        ("--code unconstrained --n 8 --k 4 --design-ebno -1.5", [0, 1, 2, 4]),
        ("--max-mixing-factor 0 --n 8 --k 4", [0, 1, 2, 3]),
        ("--code-file mask.txt --mask-ones info", [0, 2]),
        ("--code-file mask.txt --bit-reversed", [0, 1]),
        ("--code-file list.txt --n 8 --one-based", [0, 1, 2, 4]),
        ("--code-file list.txt --n 8 --zero-based", [1, 2, 3, 5]),
        ("--code-file list.txt --n 8 --zero-based --read-as info", [0, 4, 6, 7]),
    ],
)
def test_code_families(run, options, frozen):
    status, out, _ = run(f"design {options} --out code.txt")
    assert (status, "use it with --crc CRC6" in out) == (0, "--crc" in options)
    np.testing.assert_array_equal(np.loadtxt("code.txt"), frozen)


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ("--n 16 --k 8", r"\(16,8\), .* 4 dB .*paper's constraint γ ≤ 8.* weak: .* designed"),
        ("--code constrained --n 16 --k 8 --max-mixing-factor 2 --design-ebno 1", "1 dB .*≤ 2$"),
        ("--code 5g --n 32 --k 8 --crc 11", r"\(32,8\) with CRC11, by the 5G ranking"),
        ("--code pac --n 16 --k 8 --polynomial 0o13", "PAC code with the polynomial 13 "),
        ("--code nr-uci --n 40 --k 12", r"\(40,12\) with CRC6, the UCI"),
        ("--code nr-bch", r"\(864,32\) with CRC24C, the BCH"),
        ("--code-file list.txt --n 8", "list.txt read as frozen positions, counted from 1$"),
    ],
)
def test_the_first_line_says_where_the_code_came_from(run, options, line):
    assert re.search(line, run(f"design {options}")[1].splitlines()[0])


def test_a_simulation_says_so_too(run):
    options = "--code-file list.txt --n 8"
    first_line = run(f"design {options}")[1].splitlines()[0]
    assert run(f"simulate {options} --ebno 1 --max-frames 9")[1].splitlines()[0] == first_line


@pytest.mark.parametrize(
    ("options", "distance", "words"),
    [
        ("--code rm --n 32 --k 16", "8", "620"),
        ("--code pac --n 128 --k 64", "16", "3,120"),
        ("--code 5g --n 1024 --k 900 --crc 24C", r"at least \d+", "not counted"),
    ],
)
def test_the_distance_is_that_of_the_whole_code(run, options, distance, words):
    rows = f"minimum distance +{distance}\nwords at that distance +{words}\n"
    assert re.search(rows, run(f"design {options}")[1])


def test_a_pac_code_goes_through_a_file(run):
    made = run("design --code pac --n 32 --k 16 --polynomial 155 --out pac.json")[1]
    assert json.loads(Path("pac.json").read_bytes())["precoder"]["octal_polynomial"] == "155"
    run("design --code rm --n 32 --k 16 --out rm.txt")
    for options in ("pac.json", "rm.txt --polynomial 155"):
        read = run(f"design --code-file {options}")[1]
        assert read.splitlines()[3:-1] == made.splitlines()[3:-1]
    assert "own precoder" in run("design --code-file pac.json --polynomial 3")[2]
    assert "drop --bit-reversed" in run("design --code-file pac.json --bit-reversed")[2]


@pytest.mark.parametrize("typed", ["133", "0o133", "0b1011011", "0x5B", "0133"])
def test_a_polynomial_in_any_base_shows_its_taps(run, typed):
    out = run(f"design --code pac --n 32 --k 16 --polynomial {typed} --out pac.json")[1]
    assert "133 (octal), whose taps are 1011011" in out
    assert "whose taps are 1011011" in run("design --code-file pac.json")[1]
    assert read_code("pac.json") == pac_code(16, 32, 0o133)


@pytest.mark.parametrize(
    ("options", "again"),
    [
        ("--code pac --n 32 --k 10 --crc 6 --out a.json", "a.json"),
        ("--code nr-dci --n 60 --k 5 --out a.json", "a.json"),
        ("--code 5g --n 32 --k 10 --crc 11 --out a.json", "a.json --crc 11 --n 32 --k 10"),
        ("--code 5g --n 32 --k 10 --crc 11 --out a.txt", "a.txt --crc 11"),
    ],
)
def test_a_code_goes_through_a_file_whole(run, options, again):
    made = described_code(parse_arguments(f"design {options}".split()))[0]
    assert run(f"design {options}")[0] == run(f"design --code-file {again} --out b.json")[0] == 0
    assert read_code("b.json") == made


def test_the_command_punctures_shortens_and_takes_any_crc(run):
    Path("frozen.txt").write_text("0 1 2 4 8 14 15")
    parts = "--crc 0x13 --punctured 0 --shortened 14:1:15"
    out = run(f"design --code-file frozen.txt --n 16 --read-as frozen {parts} --out a.json")[1]
    assert re.match(r"code: \(13,5\) with CRC-0x13, .* 2 of its 16 bits shortened", out)
    assert read_code("a.json") == polar_code(
        [0, 1, 2, 4, 8, 14, 15], 16, crc=0x13, punctured=[0], shortened=[14, 15]
    )
    assert run("simulate --code-file a.json --crc 0b10011 --ebno 1 --max-frames 9")[0] == 0
    assert "drop --punctured and" in run("design --code-file a.json --punctured 1")[2]


@pytest.mark.filterwarnings("default:The polynomial 0x1021")  # which the command prints
def test_the_command_takes_the_width_of_a_crc(run):
    _, out, err = run("design --code 5g --n 32 --k 8 --crc 16-0x1021")
    assert ("with CRC16," in out, err) == (True, "")
    assert run("design --code 5g --n 32 --k 8 --crc 0x1021")[2].count("--crc CRC16-0x1021") == 1


def test_a_size_without_redundancy_is_explained(run):
    status, _, err = run("design --code nr-uci --n 31 --k 20")
    assert (status, "only the CRC protects them. Lower --k or raise --n." in err) == (0, True)


def test_a_full_disk_leaves_no_code_file(run, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in run("design --n 8 --k 4 --out code.txt")[2]
    assert sorted(os.listdir()) == ["list.txt", "mask.txt"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--n 64", "--n and --k"),
        ("--n 60 --k 30", "--n must be a power of two"),
        ("--n 108 --k 30 --code 5g", "nr-uci and nr-dci take other lengths"),
        ("--n 8192 --k 30", "4096"),
        ("--code designed --n 20 --k 4 --design-uep 2", "--design-uep must"),
        ("--code designed --n 20 --k 4 --design-list-size 3", "--design-list-size must"),
        ("--n 8 --k 0", "--k must be at least 1"),
        ("--n 64 --k 60 --crc CRC6", "do not fit"),
        ("--n 64 --k 30 --crc CRC5", "--crc must be one of CRC6, CRC11"),
        ("--n 64 --k 30 --design-ebno 99", "--design-ebno must"),
        ("--n 16 --k 6 --code rm", "[1, 5, 11, 15, 16]"),
        ("--n 16 --k 6 --code 5g", "32 to 1024"),
        ("--n 64 --k 6 --code 5g --max-mixing-factor 3", "only for --code constrained"),
        ("--n 8 --k 4 --polynomial 133", "only for --code pac"),
        ("--n 8 --k 4 --bit-reversed", "only for --code-file"),
        ("--n 8 --k 4 --code pac --polynomial 91", "--polynomial must be in octal"),
        ("--n 8 --k 4 --code pac --out code.txt", "end the name in .json"),
        ("--code nr-dci --n 108 --k 16 --crc 11", "drop --crc"),
        ("--code nr-dci --n 108 --k 16 --out code.txt", "end the name in .json"),
        ("--n 8 --k 4 --code pac --polynomial 1011011", "Write 0b1011011 if these are the taps"),
        ("--n 8 --k 4 --code pac --polynomial 0b12", "--polynomial must be"),
        ("--n 8 --k 4 --code pac --polynomial 0x0", "--polynomial must be at least 1"),
        ("--n 8 --k 4 --code pac --design-ebno 1", "--design-ebno is only for"),
        ("--n 8192 --k 1 --code rm", "4096"),
        ("--code-file list.txt", "give --n."),
        ("--code-file mask.txt --n 4 --k 3", "drop --k."),
        ("--code nr-bch --k 24", "32"),
        ("--code-file missing.txt", "missing.txt"),
        ("--code-file mask.txt --bit-reversed --crc 6", "--crc CRC6 takes all 2"),
        ("--n 8 --k 4 --out code.xlsx", ".json"),
        ("--n 8 --k 4 --out list.txt", "exists"),
    ],
)
def test_a_mistake_gives_one_line(run, options, message):
    status, out, err = run(f"design {options}")
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert sorted(os.listdir()) == ["list.txt", "mask.txt"]


def test_a_precoded_file_is_not_suspected_of_bit_reversal(capsys):
    path = Path(__file__).parent / "data/pac_128_64.json"
    assert main(["design", "--code-file", str(path)]) == 0
    out, err = capsys.readouterr()
    assert (err, "with its precoder" in out) == ("", True)
