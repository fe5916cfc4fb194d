import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

from sionna_gscl.cli.parser import parse_arguments

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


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


def test_quick_start(run_script):
    out = run_script("examples/quick_start.py", 4000)
    teps, ueps = numbers(r"TEP (\S+),", out), numbers(r"UEP (\S+)", out)
    assert teps == sorted(teps)
    assert ueps[0] == teps[0] > 5 * ueps[2]


def test_cost_of_the_constraint(run_script, tmp_path):
    paper, standard = numbers(
        r"loses (\S+)%", run_script("examples/cost_of_the_constraint.py", 2000)
    )
    assert 16 < paper < 23
    assert standard < 2
    assert (tmp_path / "constraint.png").exists()


def test_threshold_or_crc(run_script):
    out = run_script("examples/threshold_or_crc.py", 10_000)
    ueps = numbers(r"  UEP (\S+)", out)
    assert len(ueps) == 6
    assert ueps[3] > 1.5 * ueps[1]  # overconfident LLRs get errors past the threshold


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


def test_list_estimate_benchmark(run_script):
    assert run_script("benchmarks/list_estimate.py", "--frames", 10_000).count("| exact |") == 2


def test_speed_benchmark_measures(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    import cases

    for mode in (cases.SIONNA_NUMPY, cases.CPU_ONLY, cases.LINK):
        result = cases.measure(cases.Case("paper", 64, 48, 2, 4.0, mode, 4), seconds=0)
        assert result.work == 464
        assert result.frames_per_second > 0


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_in_the_docs_runs(page, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "__main__"})


def test_the_commands_in_the_docs_parse():
    lines = "".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^sionna-gscl (.*)", lines, re.MULTILINE)
    names = {parse_arguments(shlex.split(line, comments=True)).command for line in commands}
    assert names == {"design", "simulate", "calibrate", "require", "plot", "reproduce"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
