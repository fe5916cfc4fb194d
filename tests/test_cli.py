import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from sionna_gscl import sim

COMMAND = [sys.executable, "-m", "sionna_gscl"]


def wait_for_counts(process, path):
    while process.poll() is None and not (path.exists() and sim.read_results(path)):
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", "numpy"),
        ("require --help", "scipy numba"),
        ("simulate --code nr-uci --n 40 --k 12 --ebno 2 --max-frames 10", ""),
        ("require --n 8 --k 4 --target-tep .3 --target-uep .1 --max-frames 99", ""),
    ],
)
def test_no_framework_is_loaded(line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "sionna_gscl", *line.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"\| +([\w.]+)$", imports, re.MULTILINE))
    assert "sionna_gscl.cli.parser" in loaded
    assert not loaded & {"tensorflow", "keras", "torch", "sionna", "matplotlib", *unwanted.split()}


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
    assert (
        sim.read_results("s.csv")[0].configuration.name == "(64,20), 5G polar + CRC6, SCL-4, AWGN"
    )
    assert run("plot r.csv s.csv --out both.svg")[0] == 0
    assert "SCL-4" in (tmp_path / "both.svg").read_text("utf-8")


def test_calibrate(run):
    _, out, _ = run("calibrate --n 64 --k 48 --ebno 6 --target-uep 6e-4 --max-frames 2e5 --seed 1")
    threshold, tep = re.search(r"threshold = (\S+) .* TEP of (\S+)\.", out).groups()
    assert (float(threshold), float(tep)) == pytest.approx((0.1, 7.71e-2), rel=0.04)


def test_require_saves_an_answer_that_can_be_drawn_and_extended(run):
    link = "--code pac --n 32 --k 16 --channel rayleigh --device cpu --out r.csv"
    status, out, err = run(f"require {link} --target-tep .05 --target-uep 1e-5 --max-frames 5e3")
    assert (status, err) == (0, "")
    ebno, threshold = re.search(r"Eb/N0 = (\S+) dB with threshold = (\S+)", out).groups()
    assert run("plot r.csv")[0] == 0
    run(f"simulate {link} --ebno {ebno} --thresholds {threshold} --max-frames 2e4 --label mine")
    (row,) = sim.read_results("r.csv")
    assert (row.frames, row.configuration.label, row.configuration.channel) == (
        20_000,
        "mine",
        "rayleigh",
    )
    assert 0.03 < row.tep < 0.06


def test_target_undetected(run):
    _, _, err = run(
        "simulate --n 32 --k 16 --list-size 8 --stop-ratio 1 --ebno 1 --thresholds 0.1 "
        "--target-undetected 30 --batch-size 100 --seed 1 --out r.csv"
    )
    assert not err
    assert 30 <= sim.read_results("r.csv")[0].undetected < 40


@pytest.mark.parametrize("line", ["design --n 8 --k 4", "design --help", "simulate --help"])
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_screen_without_greek_letters(line, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    said = subprocess.check_output([*COMMAND, *line.split()], env=environment).decode(encoding)
    assert "gamma" in said


def test_the_last_words_of_native_code_get_through_but_not_tensorflows_chatter(monkeypatch):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL", raising=False)
    chatter = (
        "WARNING: All log messages before absl::InitializeLog() is called are written to STDERR\n"
        "I0000 00:00:1798090000.1    42 cpu_feature_guard.cc:227] This binary is optimized\n"
        "2026-12-24 05:00:00.1: E external/cuda_fft.cc:477] Unable to register cuFFT factory\n"
    )
    last_words = "F0000 00:00:1798090000.2    42 gpu.cc:1] Check failed\nIllegal instruction\n"
    script = f"""
import os
from sionna_gscl import cli
from sionna_gscl.cli import design
design.run = lambda _: (os.write(2, {(chatter + last_words).encode()}), os.kill(os.getpid(), 9))
cli.main(["design"])
"""
    crash = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (crash.returncode, crash.stderr) == (-9, last_words)


def test_a_lost_scheduler_gives_one_line(tmp_path):
    distributed = pytest.importorskip("distributed")
    out = tmp_path / "r.csv"
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        line = f"simulate --n 8 --k 4 --ebno 2 --max-frames 1e12 --batch-size 999 --out {out}"
        command = [*COMMAND, *line.split(), "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        wait_for_counts(process, out)
    (said,) = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert "scheduler is lost" in said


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
        ("simulate --n 8 --k 4", "--ebno"),
        ("simulate --n 8 --k 4 --ebno 1 --max-frames 0.5", "--max-frames"),
        ("simulate --n 8 --k 4 --ebno 1 --thresholds nan", "NaN"),
        ("simulate --n 8 --k 4 --ebno 1 --out no/r.csv", "folder"),
        ("simulate --n 8 --k 4 --ebno 1 --out .", "untouched"),
        ("calibrate --n 8 --k 4 --ebno 1 --target-uep 2", "--target-uep must"),
        ("calibrate --n 64 --k 48 --ebno 0 --target-uep 1e-9 --max-frames 100", "every frame"),
        ("calibrate --n 8 --k 4 --ebno 1 --target-uep 1e-9 --list-size 1", "Raise --max-frames"),
        ("require --n 8 --k 4 --target-tep 1e-9 --target-uep 1e-9", "Raise --max-frames"),
        ("require --n 8 --k 4 --target-tep 0 --target-uep 1e-9", "--target-tep must"),
        ("simulate --n 8 --k 4 --ebno 1 --stop-ratio 9", "--list-size"),
        ("simulate --n 8 --k 4 --ebno 1 --target-undetected 0", "--target-undetected must"),
        ("simulate --n 8 --k 4 --ebno 1 --thresholds 99", "--precision double."),
        ("simulate --n 8 --k 4 --ebno 1 --channel rice", "rayleigh"),
        ("reproduce --batch-size 1e12", "--batch-size"),
    ],
)
def test_a_mistake_gives_one_line(run, line, message):
    status, out, err = run(line)
    assert status != 0
    assert (re.sub(r"\Acode: .*\n", "", out), err.count("\n")) == ("", 1)
    assert message in err
    assert "_" not in err.replace(os.getcwd(), "")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_continues(run, tmp_path, monkeypatch, stop):
    monkeypatch.delenv("TF_CPP_MIN_LOG_LEVEL", raising=False)
    line = "simulate --n 8 --k 4 --ebno 2 --thresholds 0.2 --batch-size 20000 --seed 1"
    with subprocess.Popen(
        [*COMMAND, *f"{line} --max-frames 1e12 --out r.csv".split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for_counts(process, tmp_path / "r.csv")
        process.send_signal(stop)
        said = process.stderr.read().decode().splitlines()
    assert [text[:24] for text in said] == ["sionna-gscl: interrupted"] * (stop == signal.SIGINT)
    line += f" --max-frames {sim.read_results('r.csv')[0].frames + 50_000}"
    run(f"{line} --out r.csv")
    run(f"{line} --out unbroken.csv")
    assert sim.read_results("r.csv") == sim.read_results("unbroken.csv")


def test_calibrate_says_when_its_answer_was_not_counted(run):
    line = "calibrate --code pac --n 16 --k 6 --ebno 4 --max-frames 2e4 --seed 1 --target-uep"
    assert "own claim" in run(f"{line} 1e-6")[1]
    assert "own claim" not in run(f"{line} 0.2")[1]
