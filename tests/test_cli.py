import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import reference as ref
from sionna.phy.fec.polar.utils import generate_5g_ranking

from sionna_gscl import mixing_factor, sim
from sionna_gscl.cli import main

COMMAND = [sys.executable, "-m", "sionna_gscl"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("line", ["--help", "simulate --help", "design --n 16 --k 8"])
def test_quick_commands_load_no_tensorflow(line):
    command = [sys.executable, "-X", "importtime", "-m", "sionna_gscl", *line.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "sionna_gscl.cli.parser" in imports
    assert not re.search(r"\| +(tensorflow|keras|sionna|numba)$", imports, re.MULTILINE)


def test_design_shows_what_the_constraint_costs(run):
    _, out, _ = run("design --n 128 --k 96 --out code.npy")
    for row in ("γ +7 +41", "list size +128 +2.41", "distance +2 +4", "work +1,072 +334,592"):
        assert re.search(row, out)
    assert np.load("code.npy").tolist() == ref.PAPER_128


@pytest.mark.parametrize(
    ("options", "frozen"),
    [
        ("--code 5g --n 32 --k 10 --crc crc6", generate_5g_ranking(16, 32)[0]),
        ("--code rm --n 16 --k 11", [0, 1, 2, 4, 8]),
        ("--code unconstrained --n 8 --k 4 --design-ebno -1.5", [0, 1, 2, 4]),
        ("--max-mixing-factor 0 --n 8 --k 4", [0, 1, 2, 3]),
        ("--code-file mask.txt --mask-ones info", [0, 2]),
    ],
)
def test_code_families(run, options, frozen):
    np.savetxt("mask.txt", [0, 1, 0, 1])
    assert run(f"design {options} --out code.txt")[0] == 0
    np.testing.assert_array_equal(np.loadtxt("code.txt"), frozen)


def test_simulate_and_plot(run, tmp_path):
    status, out, err = run(
        "simulate --n 64 --k 48 --max-mixing-factor 8 --ebno 4 6 --thresholds -inf 0 0.05 "
        "--max-frames 200000 --target-errors 1000 --seed 1 --out r.csv"
    )
    assert (status, err, len(out.splitlines())) == (0, "", 9)
    results = sim.read_results("r.csv")
    assert [result.threshold for result in results] == [-np.inf, 0, 0.05] * 2
    assert results[2].tep == pytest.approx(0.302, rel=0.05)
    run(
        "simulate --code 5g --n 64 --k 20 --crc CRC6 --list-size 4 "
        "--ebno -1 --max-frames 1e3 --out s.csv"
    )
    gamma = mixing_factor(generate_5g_ranking(26, 64)[0], 64)
    assert sim.read_results("s.csv")[0].configuration.name == f"(64,20), γ = {gamma}, CRC6, list 4"
    assert run("plot r.csv s.csv --out both.svg")[0] == 0
    assert "list 4" in (tmp_path / "both.svg").read_text("utf-8")


def test_calibrate(run):
    _, out, _ = run("calibrate --n 64 --k 48 --ebno 6 --target-uep 6e-4 --max-frames 2e5 --seed 1")
    threshold, tep = re.search(r"threshold = (\S+) .* TEP of (\S+)\.", out).groups()
    assert (float(threshold), float(tep)) == pytest.approx((0.1, 7.71e-2), rel=0.04)


def test_reproduce_with_both_decoders(run, tmp_path):
    assert run("reproduce --max-frames 200")[0] == 0
    assert run("reproduce --max-frames 200 --paper-decoder")[0] == 0
    for name, size in (("polar_128_96", 128), ("polar_64_48", 32)):
        results = sim.read_results(f"figures/{name}.csv")
        assert {r.configuration.decoder for r in results} == {"merge", f"list {size}"}
        assert (tmp_path / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("design --n 64", "--n and --k"),
        ("design --n 60 --k 30", "power of two"),
        ("design --n 64 --k 60 --crc CRC6", "do not fit"),
        ("design --n 64 --k 30 --crc CRC5", "CRC6, CRC11"),
        ("design --n 16 --k 6 --code rm", "[1, 5, 11, 15, 16]"),
        ("design --n 16 --k 6 --code 5g", "32 to 1024"),
        ("design --n 64 --k 6 --code 5g --max-mixing-factor 3", "only for --code constr"),
        ("design --code-file missing.txt", "missing.txt"),
        ("design --n 8 --k 4 --out code.xlsx", ".json"),
        ("simulate --n 8 --k 4", "--ebno"),
        ("simulate --n 8 --k 4 --ebno 1 --max-frames 0.5", "--max-frames"),
        ("simulate --n 8 --k 4 --ebno 1 --thresholds nan", "NaN"),
        ("simulate --n 8 --k 4 --ebno 1 --out no/r.csv", "folder"),
        ("simulate --n 8 --k 4 --ebno 1 --out .", "untouched"),
        ("calibrate --n 8 --k 4 --ebno 1 --target-uep 2", "target_uep"),
        ("calibrate --n 64 --k 48 --ebno 0 --target-uep 1e-9 --max-frames 100", "every frame"),
        ("plot missing.csv", "missing.csv"),
        ("plot r.csv --out r.csv", ".png"),
    ],
)
def test_a_mistake_gives_one_line(run, line, message):
    status, out, err = run(line)
    assert status != 0
    assert (re.sub(r"\Acode: .*\n", "", out), err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_continues(run, tmp_path, monkeypatch, stop):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL")
    line = "simulate --n 8 --k 4 --ebno 2 --thresholds 0.2 --batch-size 20000 --seed 1"
    with subprocess.Popen(
        [*COMMAND, *f"{line} --max-frames 1e12 --out r.csv".split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (
            (tmp_path / "r.csv").exists() and sim.read_results("r.csv")
        ):
            time.sleep(0.05)
        process.send_signal(stop)
        said = process.stderr.read().decode().splitlines()
    assert [text[:24] for text in said] == ["sionna-gscl: interrupted"] * (stop == signal.SIGINT)
    line += f" --max-frames {sim.read_results('r.csv')[0].frames + 50_000}"
    run(f"{line} --out r.csv")
    run(f"{line} --out unbroken.csv")
    assert sim.read_results("r.csv") == sim.read_results("unbroken.csv")
