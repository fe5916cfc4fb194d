import csv
import errno
import functools
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from links import one_bit
from matplotlib.text import Text

from sionna_gscl import sim


def simulate(link=one_bit, thresholds=(-np.inf, 2), **changes):
    usual = {"n": 1, "is_exact": True, "label": "bit", "seed": 1, "progress": False}
    usual |= {"batch_size": 500, "max_frames": 2000}
    return sim.simulate(link, [1.5, 12], thresholds, **usual | changes)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results.csv"


def test_the_file_holds_the_results(out):
    results = simulate(out=out)
    assert sim.read_results(out) == results
    for row, result in zip(csv.DictReader(io.StringIO(out.read_text())), results, strict=True):
        for name in ("ebno_db", "threshold", "frames", "erasures", "undetected", "tep", "uep"):
            assert float(row[name]) == getattr(result, name)
        assert float(row["uep_posterior_high"]) == result.uep_posterior_interval[1]


@pytest.mark.parametrize("batches", [1, 4, 6])
def test_an_interrupted_run_continues_to_the_same_counts(out, batches):
    calls = []

    def link(**arguments):
        calls.append(None)
        if len(calls) == batches + 1:
            raise KeyboardInterrupt
        return one_bit(**arguments)

    with pytest.raises(KeyboardInterrupt):
        simulate(link, out=out)
    assert simulate(link, out=out, seed=None) == simulate()
    assert len(calls) == 8 + 1


def test_a_longer_run_draws_new_noise_whatever_the_batch_size(out):
    seen = []

    def link(**arguments):
        outputs = one_bit(**arguments)
        seen.extend(outputs[2])
        return outputs

    simulate(link, out=out, max_frames=700)
    results = simulate(link, out=out, batch_size=130, max_frames=1000)
    assert len(set(seen)) == len(seen)
    assert {result.frames for result in results} == {1000}


def test_a_threshold_added_later_sees_the_same_frames(out):
    simulate(out=out)
    assert simulate(thresholds=[2, 1], out=out) == simulate(thresholds=[2, 1])
    assert len(sim.read_results(out)) == 6


def test_configurations_are_kept_apart(out):
    for frozen, list_size in (([0, 1], None), ([0, 2], None), ([0, 1], 1)):
        simulate(sim.AwgnLink(frozen, 4, list_size), n=None, is_exact=None, out=out)
    assert [result.frames for result in sim.read_results(out)] == [2000] * 12


def test_a_full_disk_loses_nothing(out, monkeypatch):
    before = simulate(out=out, max_frames=1000)

    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def link(**arguments):
        monkeypatch.setattr(os, "fsync", no_space)
        return one_bit(**arguments)

    with pytest.raises(OSError, match="No space left.*intact"):
        simulate(link, out=out)
    monkeypatch.undo()
    assert sim.read_results(out) == before
    assert simulate(out=out) == simulate()


def test_simultaneous_runs_share_a_file(out):
    labels = ["a", "b", "c", "a", "b", "c"]
    with ThreadPoolExecutor(6) as pool:
        runs = list(pool.map(lambda label: simulate(label=label, out=out), labels))
    assert set(sim.read_results(out)) == {result for run in runs for result in run}
    assert len(sim.read_results(out)) == 12


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "name,value\na,1\n",
        lambda text: "My title\n" + text,
        lambda text: text.replace("\n", ",my note\n"),
        lambda text: text.replace(",2000,", ",2.0E+03,"),
        lambda text: text.replace(",1\n", ",2\n"),
        lambda text: text[:-20],
    ],
    ids=["foreign", "title", "column", "rounded", "newer", "cut"],
)
def test_a_file_that_is_not_as_we_wrote_it_is_left_alone(out, edit):
    simulate(out=out)
    out.write_text(edited := edit(out.read_text()))
    with pytest.raises(ValueError, match="untouched"):
        simulate(out=out, max_frames=3000)
    assert out.read_text() == edited


def german_excel(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text.replace(",", ";")).replace(";2000;", ";2.000;")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "resave",
    [
        german_excel,
        lambda text: re.sub(r",(\d+)(?=,)", r",\1.0", text),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("-inf", "#NAME?").replace(",2000,", ',"2,000",'),
        lambda text: "Run of May,,\n\n" + text.replace("\n", ",\n,,,\n"),
    ],
)
def test_a_file_that_a_spreadsheet_saved_again_is_read(out, resave, encoding):
    results = simulate(out=out)
    out.write_text(resave(out.read_text()), encoding, newline="\r\n")
    assert sim.read_results(out) == results


@pytest.mark.parametrize("label", ["=1+1", "-3 dB", "007", "TRUE", "Mar 5", "'x", "_$\\oops$, é;"])
def test_labels_stay_text(out, label):
    simulate(label=label, out=out)
    assert next(csv.DictReader(io.StringIO(out.read_text("utf-8"))))["label"].lstrip(
        "'"
    ) == label.lstrip("'")
    assert out.read_text("utf-8").splitlines()[1].lstrip('"')[0] in "'_"
    figure = sim.plot_results(sim.read_results(out), title=label)
    figure.savefig(io.BytesIO())
    assert [text.get_text() for text in figure.findobj(Text)].count(label) == 2


def test_what_the_plot_draws():
    results = simulate()
    with pytest.warns(UserWarning, match="mis-scaled"):
        wrong = simulate(functools.partial(one_bit, llr_scale=4), label="wrong")
    lines = sim.plot_results(results + wrong).axes[0].lines

    def drawn(value):
        return {(x.get_linestyle(), x.get_marker()) for x in lines if value in x.get_ydata()}

    assert drawn(results[1].tep) == {("-", "o")}
    assert drawn(results[1].uep) == {("--", "o")}
    assert drawn(results[1].uep_posterior) == {(":", ".")}
    assert drawn(results[3].uep_interval[1]) == {("None", "v")}
    assert drawn(wrong[1].uep) == {("--", "s")}
    assert drawn(wrong[1].uep_posterior) == drawn(0) == set()
