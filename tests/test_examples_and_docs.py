import re
import runpy
import shlex
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from framework import IS_TORCH

from sionna_gscl.cli.parser import parse_arguments

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

keras_only = pytest.mark.skipif(IS_TORCH, reason="it is written for TensorFlow")


@pytest.fixture
def run_script(monkeypatch, tmp_path, capsys):
    def run(path, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend((ROOT / path).parent)
        monkeypatch.setattr(sys, "argv", [path, *map(str, arguments)])
        runpy.run_path(str(ROOT / path), run_name="__main__")
        return capsys.readouterr().out

    return run


def numbers(pattern, text):
    return [float(number) for number in re.findall(pattern, text)]


@keras_only
def test_quick_start(run_script):
    out = run_script("examples/quick_start.py", 4000)
    teps, ueps = numbers(r"TEP (\S+),", out), numbers(r"UEP (\S+)", out)
    assert teps == sorted(teps)
    assert ueps[0] == teps[0] > 5 * ueps[2]


def test_strong_codes(run_script):
    plain, crc, pac = numbers(r"TEP (\S+)", run_script("examples/strong_codes.py", 30_000))
    assert plain > 10 * crc > 10 * pac


@pytest.mark.no_framework
def test_blind_detection(run_script):
    out, beside_others = run_script("examples/blind_detection.py", 5000).split("Other users")
    before, after = np.reshape(numbers(r"  (\d\.\S+)", beside_others), (-1, 2)).T
    assert after[0] > 0.995 * before[0] > 0.9  # our own messages
    assert before[1:].max() > 0.5 > 0.02 > after[1:].max()
    missed, false_alarms, bounds = np.reshape(numbers(r"  (\d\.\S+)", out), (12, 3)).T
    assert np.all(false_alarms <= 1.4 * bounds + 1e-3)
    assert false_alarms[1] > 0.1 > 10 * false_alarms[3]
    assert missed[3] < missed[0]  # at one bound, the test misses fewer than the CRC alone
    assert missed[10] < missed[6] / 2


@keras_only
def test_train_demapper(run_script, tmp_path):
    out = run_script("examples/train_demapper.py", 100_000)
    before, after = numbers(r"claims (\S+)", out)
    assert before < 10
    assert after == pytest.approx(300, rel=0.3)
    tep_before, tep_after = numbers(r"TEP (\S+)", out)
    assert tep_after < tep_before / 5
    assert (tmp_path / "demapper.png").exists()


def test_iterative_demapping(run_script, tmp_path):
    out = run_script("examples/iterative_demapping.py", 1000)
    first, _, last = map(float, re.search(r"5 dB: .*round (.*)", out)[1].split())
    assert last < first / 2
    assert (tmp_path / "iterations.png").exists()


def test_threshold_or_crc(run_script):
    out = run_script("examples/threshold_or_crc.py", 10_000)
    ueps = numbers(r"  UEP (\S+)", out)
    assert len(ueps) == 6
    assert ueps[3] > 1.5 * ueps[1]  # overconfident LLRs get errors past the threshold


@keras_only
def test_nr_control_link(run_script):
    out = run_script("examples/nr_control_link.py", 400)
    sionna, ours, tested = numbers(r"(\d+) undetected", out)
    assert sionna == pytest.approx(ours, abs=1)
    assert tested < ours


def test_retransmission(run_script):
    rows = [
        line.split() for line in run_script("examples/retransmission.py", 3000).splitlines()[1:]
    ]
    assert len(rows) == 5
    assert all(float(wrong) <= float(tolerated) for tolerated, _, wrong, _ in rows)
    assert float(rows[0][1]) > float(rows[-1][1])


def test_tdl_threshold(run_script, tmp_path, monkeypatch):
    monkeypatch.setattr("sionna_gscl.sim.link.interface.Steering.population", (2, 500))
    monkeypatch.setattr("sionna_gscl.sim.search.certifier._DEPTH_BELOW_TARGET", 5)
    out = run_script("examples/tdl_threshold.py", 1000, 5e-3)
    crc_teps, teps = np.reshape(numbers(r"TEP (\S+),", out), (3, 2)).T
    crc_ueps, ueps = numbers(r", UEP (\S+)", out), numbers(r"rare UEP (\S+)", out)
    assert "decided by 6 dB" in out
    assert max(crc_ueps) > 0.05 > 5e-3 > ueps[1] > max(ueps[0], ueps[2]) > 0
    assert all(teps >= crc_teps)
    assert (tmp_path / "tdl_threshold.png").exists()


def test_pucch(run_script, tmp_path):
    out = run_script("examples/pucch.py", 1500)
    rates = [numbers(rf"{x} ([\d.e+-]+)", out) for x in ("missed", "false alarms", "undetected")]
    with_crc, ours = np.reshape(rates, (3, 5, 2)).T
    assert np.all(ours.sum(0) < with_crc.sum(0) / [1.3, 10, 5])
    assert (tmp_path / "pucch.png").exists()


def test_unknown_channel(run_script, tmp_path):
    out = run_script("examples/unknown_channel.py", 30_000)
    claimed, counted = (
        np.reshape(numbers(rf"{x} ([\d.]+)", out), (2, 6)) for x in ("claimed", "counted")
    )
    assert counted[0, 3] > 2 * claimed[0, 3]
    assert counted[1, 0] == pytest.approx(claimed[1, 0], rel=0.2)
    assert counted[1, 1] == pytest.approx(claimed[1, 1], abs=3 * claimed[1, 1] ** 0.5)
    assert (tmp_path / "unknown_channel.png").exists()


@pytest.mark.no_framework
def test_unknown_channel_benchmark(run_script):
    out = run_script("benchmarks/unknown_channel.py", "--frames", 200)
    assert len(re.findall(r"\| \d+ / [\d.]+ \| \d+ / [\d.]+ \|", out)) == 17
    assert numbers(r"as long as (\S+)", out)[0] > 1


@keras_only
def test_speed_benchmark_measures_what_it_names(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import cases

    from sionna_gscl.engines.xla.engine import XlaEngine

    traces, call = [], XlaEngine.__call__
    monkeypatch.setattr(XlaEngine, "__call__", lambda *a, **k: traces.append(1) or call(*a, **k))
    for mode in (cases.SIONNA_NUMPY, cases.KERNELS, cases.LINK, cases.XLA):
        assert not traces
        case = cases.Case("paper", 8, 4, None if mode == cases.XLA else 2, 4.0, 4, mode)
        assert cases.timed(case, seconds=0).speed > 0
    assert traces


def test_a_timing_of_the_speed_benchmark_is_in_frames_a_second(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import cases

    clock = SimpleNamespace(perf_counter=count(step=0.25).__next__, process_time=count().__next__)
    monkeypatch.setattr(cases, "time", clock)
    monkeypatch.setattr(cases, "_prepared", lambda case: (list, 0, 0))
    timing = cases.timed(cases.Case("paper", 8, 4, 2, 4.0, batch_size=6), seconds=0.3)
    assert (timing.speed, timing.speed_per_cpu) == (2 * 6 / 0.75, 2 * 6 / 1)


def test_a_ratio_of_the_speed_benchmark_is_taken_turn_by_turn(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import speed

    def worker(*speeds):
        timings = (speed.Timing(x, 0, 0, 0) for x in speeds)
        return SimpleNamespace(time=lambda *_: next(timings)), None

    tables = speed.Tables(ROOT, seconds=0, turns=3)
    assert tables._in_turns(worker(30, 100, 120), worker(10, 20, 40)) == [100, 20, 3]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def as_case(page):
    needs_one = re.search(r"sionna\.|GSCL|Encoder|Demapper", "".join(blocks(page, "python")))
    return pytest.param(page, id=page.name, marks=() if needs_one else pytest.mark.no_framework)


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if blocks(page, "python")])
def test_the_code_in_the_docs_runs(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    other = "import (keras|tensorflow)" if IS_TORCH else "import torch"
    ours = [block for block in blocks(page, "python") if not re.search(other, block)]
    exec("\n".join(ours), {"__name__": "__main__"})


def test_the_commands_in_the_docs_parse():
    lines = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^sionna-gscl (.*)", lines, re.MULTILINE)
    names = {parse_arguments(shlex.split(line, comments=True)).command for line in commands}
    assert names == {"design", "simulate", "calibrate", "require", "plot", "reproduce", "check"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]
