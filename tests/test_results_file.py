import contextlib
import csv
import errno
import io
import itertools
import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from links import one_bit

from sionna_gscl import sim
from sionna_gscl.files.writing import locked
from sionna_gscl.sim.results import file as results_file
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run import saving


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


@pytest.mark.parametrize("limit", [{"max_frames": 100}, {"max_frames": 9000, "target_errors": 200}])
def test_all_thresholds_of_a_point_count_the_same_frames_whatever_its_past(out, limit):
    simulate(thresholds=[0, 2], out=out, max_frames=700)
    simulate(thresholds=[2], out=out, batch_size=130, max_frames=1500, seed=5)
    with pytest.warns(UserWarning, match="not a probability"):
        simulate(thresholds=[1e-9], out=out, batch_size=None, **limit)
    rows = {row.threshold: row for row in sim.read_results(out) if row.ebno_db == 1.5}
    assert len({(row.frames, row.errors, row.history) for row in rows.values()}) == 1
    assert (rows[1e-9].erasures, rows[1e-9].undetected) == (0, rows[0].undetected)
    assert rows[0].frames >= 1500


def test_frames_that_cannot_be_drawn_again_are_pointed_out(out):
    simulate(out=out)
    with pytest.warns(UserWarning, match="not all seen the same frames"):
        simulate(lambda batch_size, ebno_db: one_bit(batch_size, 0), [1, 2], out=out)


@pytest.mark.no_framework
def test_a_file_of_any_size_is_read_and_continued(out):
    run = {"label": "x" * 100_000, "thresholds": np.arange(350) / 10, "out": out}
    results = simulate(**run, max_frames=10)
    assert out.stat().st_size > 64 * 2**20
    assert simulate(lambda **_: pytest.fail("simulated again"), **run, max_frames=10) == results


def test_a_large_file_of_another_kind_is_refused_by_its_head(out):
    with out.open("wb") as file:
        file.write(b"text\n" * 2**18)
        file.truncate(2**36)  # sparse
    with pytest.raises(ValueError, match="lacks the header"):
        sim.read_results(out)
    out.unlink()


def test_a_save_works_out_only_the_rows_that_have_changed(out, saves_after_each_batch):
    simulate(thresholds=range(50), out=out, label="earlier")
    as_dict = Result.as_dict
    with mock.patch.object(Result, "as_dict", autospec=True, side_effect=as_dict) as worked_out:
        simulate(out=out)
    assert worked_out.call_count == 2 * 2 * 4  # points, thresholds and batches


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_runs_share_a_file_where_there_are_no_locks(out, code, monkeypatch):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(code, os.strerror(code))))
    test_simultaneous_runs_share_a_file(out)


def test_configurations_are_kept_apart(out):
    for frozen, list_size in (([0, 1], None), ([0, 2], None), ([0, 1], 1)):
        simulate(sim.AwgnLink(frozen, 4, list_size), n=None, is_exact=None, out=out)
    assert [result.frames for result in sim.read_results(out)] == [2000] * 12


def test_a_label_renames_the_saved_run_of_a_built_in_link(out, capsys):
    class Changed(sim.AwgnLink):
        pass

    def labels_after(label, seed=None, kind=sim.AwgnLink):
        simulate(kind([0, 1], 4), n=None, is_exact=None, out=out, label=label, seed=seed)
        return [result.configuration.label for result in sim.read_results(out)[::4]]

    assert labels_after("", seed=1) == [""]
    before = [(result.erasures, result.seeds) for result in sim.read_results(out)]
    assert labels_after("a") == labels_after("") == ["a"]
    assert labels_after("b", seed=1) == ["b"]
    assert [(result.erasures, result.seeds) for result in sim.read_results(out)] == before
    assert "Relabelled 'a' as 'b'" in capsys.readouterr().err
    assert labels_after("again", seed=2) == ["b", "again"]
    assert labels_after("c", seed=1) == ["c", "again"]
    assert labels_after("mine", seed=1, kind=Changed) == ["c", "again", "mine"]
    with pytest.warns(UserWarning, match="give its seed"):
        assert labels_after("d") == ["c", "again", "mine", "d"]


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


@contextlib.contextmanager
def open_in_a_spreadsheet(path):
    """As on Windows, where such a file can be read but not replaced."""
    replace = Path.replace

    def refuse(source, target):
        if Path(target) == path:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    with mock.patch.object(Path, "replace", refuse):
        yield


@contextlib.contextmanager
def locked_by_another_run(path):
    with mock.patch.object(results_file, "_LOCK_SECONDS", 0.01), locked(path):
        yield


def blocking_at(call, stack, obstacle):
    """A link that meets `obstacle` in the middle of the run."""
    calls = itertools.count(1)

    def link(**arguments):
        if next(calls) == call:
            stack.enter_context(obstacle)
        return one_bit(**arguments)

    return link


@pytest.fixture
def saves_after_each_batch(monkeypatch):
    monkeypatch.setattr(saving, "_SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(saving, "_RUNNING_PER_SAVING", 0)


@pytest.mark.parametrize("obstacle", [open_in_a_spreadsheet, locked_by_another_run])
def test_a_blocked_file_loses_no_counts(out, obstacle, saves_after_each_batch):
    with contextlib.ExitStack() as stack:
        with pytest.warns(UserWarning, match=r"new counts .*results\.unsaved-"):
            results = simulate(blocking_at(3, stack, obstacle(out)), out=out)
        with pytest.raises(OSError, match="Cannot write"):
            simulate(out=out)
    (spare,) = out.parent.glob("results.unsaved-*.csv")
    assert results == sim.read_results(spare) == simulate()
    assert [row.frames for row in sim.read_results(out)] == [1000, 1000]

    simulate(lambda **_: pytest.fail("simulated again"), out=out)
    assert sim.read_results(out) == results
    assert not spare.exists()


def test_a_file_that_is_closed_in_time_gets_all_the_counts(out, saves_after_each_batch):
    with contextlib.ExitStack() as stack:
        blocked = blocking_at(2, stack, open_in_a_spreadsheet(out))

        def link(batch_size, ebno_db):
            if ebno_db == 12:
                stack.close()
            return blocked(batch_size=batch_size, ebno_db=ebno_db)

        with pytest.warns(UserWarning, match="meanwhile"):
            simulate(link, out=out)
    assert sim.read_results(out) == simulate()
    assert list(out.parent.glob("*.csv")) == [out]


def test_a_spreadsheet_that_saves_during_the_run_keeps_its_edits_and_we_our_counts(out):
    def link(**arguments):
        out.write_text("My notes\n")
        return one_bit(**arguments)

    with pytest.warns(UserWarning, match="untouched.*new counts"):
        results = simulate(link, out=out)
    (spare,) = out.parent.glob("results.unsaved-*.csv")
    assert (out.read_text(), sim.read_results(spare)) == ("My notes\n", results)
    assert simulate(out=spare, max_frames=3000) == simulate(max_frames=3000)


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
        lambda text: text.replace(",4\n", ",5\n"),
        lambda text: text[:-30],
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
    assert sim.read_results(out)[0].configuration.label == label
