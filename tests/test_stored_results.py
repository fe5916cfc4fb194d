"""Results files of each format. They must open in every later version, so never regenerate them."""

import pickle
import re
import shutil
from pathlib import Path

import pytest
from links import judged

from sionna_gscl import pac_code, sim
from sionna_gscl.cli import main

FIXTURES = Path(__file__).parent / "fixtures"

# How the first rows of each file were made, with 2,000 frames at 4 dB, and their names.
RUNS = {
    1: {"--n 64 --k 48": "(64,48), polar with γ = 5, exact, AWGN, code ID 1e06"},
    2: {
        "--n 64 --k 48": "(64,48), polar with γ = 5, exact, AWGN, code ID 1e06",
        "--code pac --n 32 --k 16": "(32,16), PAC, exact, AWGN",
        "--code pac --n 32 --k 16 --list-size 8 --stop-ratio 7.5": (
            "(32,16), PAC, adaptive SCL-8, AWGN, stop at 7.5 nats, version 0.2"
        ),
        "--code nr-uci --n 40 --k 12 --list-size 4": "(40,12), 5G UCI, SCL-4, AWGN",
        "--code nr-dci --n 108 --k 16 --list-size 4": "(108,16), 5G DCI, SCL-4, AWGN, code ID f285",
        "--n 64 --k 48 --channel rayleigh": (
            "(64,48), polar with γ = 5, exact, Rayleigh, code ID 1e06"
        ),
    },
}


@pytest.mark.parametrize("version", RUNS)
def test_every_run_opens_and_continues(version, tmp_path, capsys):
    out = shutil.copy(FIXTURES / f"results_{version}.csv", tmp_path)
    stored, runs = sim.read_results(out), RUNS[version]
    *names, own_link = (row.configuration.name for row in stored[::2])
    assert (names, own_link) == (list(runs.values()), "=own link")

    def rows_after(frames):
        for link in runs:
            line = f"simulate {link} --ebno 4 --thresholds -inf,0.05 --max-frames {frames}"
            assert main([*line.split(), "--out", out]) == 0
        return sim.read_results(out)

    assert rows_after(2000)[: len(stored)] == stored
    assert ("a new run starts beside them" in capsys.readouterr().err) == (version == 2)
    rows = rows_after(2100)
    # Lists have a guard now, and adaptive ones other stages, so they start rows of their own.
    added = [(row.configuration.decoder, row.frames) for row in rows[len(stored) :]]
    lists = ["adaptive list 8"] * 2 + ["list 4"] * 4 if version == 2 else []
    assert added == [(decoder, 2100) for decoder in lists]
    for new, old in zip(rows, stored, strict=False):
        if old is stored[-1] or "list" in old.configuration.decoder:
            assert new == old
            continue
        assert (new.frames, new.batches, new.seeds) == (2100, 2, old.seeds)
        assert 0 <= new.erasures - old.erasures <= 100
        assert 0 <= new.undetected - old.undetected <= 100
        assert new.posterior_sum >= old.posterior_sum


def test_format_4_opens_and_continues(tmp_path):
    out = shutil.copy(FIXTURES / "results_4.csv", tmp_path)
    stored = sim.read_results(out)
    assert stored == pickle.loads((FIXTURES / "results_4.pickle").read_bytes())
    assert [(row.configuration.name, row.configuration.parameters) for row in stored] == [
        ("(32,16), PAC, exact, Rayleigh", {}),
        ("(32,16), PAC, exact, Rayleigh, 4 gains", {"gains": 4}),
        ("CRC", {"verdict": "passed"}),
    ]
    run = {"max_frames": 2100, "out": out, "progress": False}
    for gains in None, 4:
        sim.simulate(sim.CodeLink(pac_code(16, 32), channel="rayleigh", gains=gains), 4, **run)
    sim.simulate(judged(), 4, n=1, verdict="passed", label="CRC", **run)
    for new, old in zip(sim.read_results(out), stored, strict=True):
        assert (new.configuration, new.frames, new.batches) == (old.configuration, 2100, 2)
        assert 0 <= new.undetected - old.undetected <= 100


def test_rows_of_both_formats_may_stand_in_one_table(tmp_path):
    old, new = (FIXTURES / f"results_{version}.csv" for version in (1, 2))
    padded = [f"{line[:-1]},,,,1\n" for line in old.read_text("utf-8").splitlines()[1:]]
    (both := tmp_path / "both.csv").write_text(new.read_text("utf-8") + "".join(padded), "utf-8")
    assert sim.read_results(both) == sim.read_results(new) + sim.read_results(old)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: re.sub(r",(\d)(\d{3}(\.\d+)?)(?=,)", r',"\1,\2"', text),
        lambda text: text.replace(",", ";").replace(";4.0;", ";4,0;").replace(";2000;", ";2.000;"),
    ],
    ids=["thousands in sums", "only some decimal commas"],
)
def test_separators_of_thousands_are_not_taken_for_points_nor_the_reverse(resave, tmp_path):
    stored = FIXTURES / "results_2.csv"
    (path := tmp_path / "r.csv").write_text(resave(stored.read_text("utf-8")), "utf-8")
    assert sim.read_results(path) == sim.read_results(stored)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",channel,", ",canal,", "'channel' is missing"),
        (",2\n", ",99\n", "version is 99; upgrade"),
        ("8.027927528929615", '"8,027,927,528,929,615"', "line 2, the counts or sums exceed"),
    ],
)
def test_damage_is_never_read_as_something_else(old, new, message, tmp_path):
    text = (FIXTURES / "results_2.csv").read_text("utf-8")
    (path := tmp_path / "r.csv").write_text(text.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=message):
        sim.read_results(path)
