"""`design_code`, and the theory that it rests on."""

from pathlib import Path

import numba
import numpy as np
import pytest
import reference as ref

import sionna_gscl as gscl
from sionna_gscl.sim.search.design import search
from sionna_gscl.sim.search.design.columns import without_idle_bits
from sionna_gscl.sim.search.design.forecast import Forecast
from sionna_gscl.sim.search.design.goal import Goal, decoded, measured_risk
from sionna_gscl.sim.search.design.precoders import tuned_code
from sionna_gscl.sim.search.design.profiles import best_profile
from sionna_gscl.sim.search.design.rate_matching import rate_matchings


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(search, "_ROUNDS", ((3, 1), (2, 1)))


def design(k, n, **options):
    return gscl.design_code(k, n, progress=False, **options)


def weights(code):
    return np.bincount(code.encode(ref.all_words(code.k)).sum(1).astype(int), minlength=code.n + 1)


def risk(goal, code, ebno_db, batches):
    rng = np.random.default_rng(1)
    outcomes = [decoded(goal, [code], ebno_db, rng)[0] for _ in range(batches)]
    return measured_risk(goal, *map(np.hstack, zip(*outcomes, strict=True)))


@pytest.mark.parametrize("n", [9, 11, 13, 16])
def test_the_spectra_against_enumeration(n):
    u = ref.all_words(16)[1:].astype(int)
    x = u @ ref.kronecker(16) % 2
    for matching in rate_matchings(n):
        is_possible = ~x[:, list(matching.shortened)].any(1)
        expected = np.zeros((16, n + 1))
        places = u[is_possible].argmax(1), x[is_possible][:, matching.sent].sum(1).astype(int)
        np.add.at(expected, places, 1)
        np.testing.assert_array_equal(matching.spectra, expected)
        assert not expected[matching.sent, 0].any()  # so no payload is lost to puncturing


@pytest.mark.parametrize(("k", "n", "list_size", "ebno_db"), [(40, 60, 32, 4), (48, 128, 8, 2.5)])
def test_the_forecast_is_near_the_simulated_risk(k, n, list_size, ebno_db):
    goal, rng = Goal(k, n, list_size, 1e-5), np.random.default_rng(0)
    forecast = Forecast(goal, rate_matchings(n)[-1], ebno_db, rng)
    is_info = best_profile(forecast)
    ratio = forecast.risk(is_info[None])[0] / risk(
        goal, tuned_code(forecast, is_info, rng), ebno_db, 2
    )
    assert 0.6 < ratio < 1.8
    assert forecast.risk(is_info[None]) < forecast.risk(forecast.most_reliable[None])


def test_tuning_removes_light_words():
    goal, rng = Goal(14, 40, 32, 1e-5), np.random.default_rng(0)
    forecast = Forecast(goal, rate_matchings(40)[-1], 4.5, rng)
    is_info = best_profile(forecast)
    expected = forecast.spectrum(is_info)
    harms, tuned = forecast.neighbours.harms(expected), weights(tuned_code(forecast, is_info, rng))
    assert expected.sum() == pytest.approx(2**14 - 1)
    assert harms[1:] @ tuned[1:] < 0.8 * harms @ expected


def test_a_list_that_only_looks_safe_is_found_out():
    goal, rng = Goal(64, 128, 32, 1e-5), np.random.default_rng(0)
    log_ratio = rng.normal(30, 8, 200_000)
    is_wrong = rng.random(len(log_ratio)) < 1 / (1 + np.exp(log_ratio))
    honest = measured_risk(goal, is_wrong, log_ratio)
    is_wrong[np.argsort(log_ratio)[-30:]] = True  # sure of itself, and wrong
    assert honest < 2e-3
    assert measured_risk(goal, is_wrong, log_ratio) > goal.price * 20 / len(log_ratio) > 5e-3


def test_it_beats_the_standard_in_counted_errors_on_fresh_noise():
    ours, theirs = (
        gscl.sim.simulate(
            gscl.sim.CodeLink(code, 32, stop_ratio=12, device="cpu"),
            3.0,
            nats / (70 * np.log(2)),
            max_frames=50_000,
            seed=9,
            progress=False,
        )[0]
        for code, nats in ((design(30, 70), 3.5), (gscl.nr_code(30, 70), 2.0))
    )
    assert ours.undetected < theirs.undetected
    assert ours.tep_interval[1] < theirs.tep_interval[0]


@pytest.mark.parametrize(
    ("k", "n", "distance"),
    [(1, 16, 16), (16, 17, 2), (11, 16, 4), (14, 19, 3), (2, 33, 22), (2, 72, 48), (4, 75, 40)],
)
def test_extreme_sizes_get_the_best_distance(k, n, distance):
    code = design(k, n)
    assert (code.k, code.n) == (k, n)
    assert weights(code)[0] == 1
    assert np.flatnonzero(weights(code))[1] == distance


def test_no_sent_bit_is_always_zero():
    assert design(3, 35, list_size=2).generator.any(0).all()
    idle = gscl.polar_code([0, 1, 2, 3, 4, 7], 8)  # both rows, 5 and 6, are 0 at 3 and 7
    code = without_idle_bits(idle)
    assert (code.n, code.shortened_pos, code.generator.any(0).all()) == (8, (3, 7), True)
    np.testing.assert_array_equal(code.generator, idle.generator[:, [0, 1, 2, 4, 5, 6, 0, 1]])


def test_a_seed_repeats_on_any_number_of_threads(tmp_path, capsys):
    code = gscl.design_code(10, 27, seed=3)
    assert "designing (27,10)" in capsys.readouterr().err
    threads = numba.get_num_threads()
    try:
        numba.set_num_threads(1)
        assert design(10, 27, seed=3) == code != design(10, 27, seed=4)
    finally:
        numba.set_num_threads(threads)
    assert capsys.readouterr().err == ""
    gscl.write_code(tmp_path / "code.json", code)
    assert gscl.read_code(tmp_path / "code.json") == code


def test_the_command_designs_the_same_code(run):
    options = "--design-list-size 4 --design-uep 1e-4 --design-seed 2"
    status, out, err = run(f"design --code designed --n 24 --k 9 {options} --out code.json")
    assert (status, err, "(24,9), found by a search" in out) == (0, "", True)
    assert gscl.read_code("code.json") == design(9, 24, list_size=4, target_uep=1e-4, seed=2)


@pytest.mark.parametrize(
    ("out", "message"), [("old.json", "exists"), ("no/a.json", "its folder"), ("a.txt", ".json")]
)
def test_the_destination_is_checked_before_the_search(run, monkeypatch, out, message):
    monkeypatch.setattr(gscl, "design_code", lambda *_, **__: pytest.fail("it searched"))
    Path("old.json").write_text("mine")
    status, _, err = run(f"design --code designed --n 24 --k 9 --out {out}")
    assert (status, message in err) == (1, True)
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


def test_a_code_that_cannot_be_saved_is_printed(run, monkeypatch):
    def search_while_the_name_is_taken(k, n, **_):
        with open("a.json", "x") as file:
            file.write("mine")
        return gscl.pac_code(k, n)

    monkeypatch.setattr(gscl, "design_code", search_while_the_name_is_taken)
    status, out, err = run("design --code designed --n 16 --k 9 --out a.json")
    assert (status, "printed above" in err, Path("a.json").read_text()) == (1, True, "mine")
    Path("b.json").write_text(out)
    assert gscl.read_code("b.json") == gscl.pac_code(9, 16)


@pytest.mark.parametrize(
    ("k", "n", "options", "message"),
    [
        (4, 15, {}, "from 16 to 512"),
        (4, 10**9, {}, "from 16 to 512"),
        (0, 20, {}, "k must be at least 1"),
        (20, 20, {}, "no redundancy"),
        (8, 20, {"list_size": 3}, "power of two"),
        (99, 512, {"list_size": 2**20}, "too large"),
        (8, 20, {"target_uep": 0}, "target_uep must"),
        (8, 20, {"seed": -1}, "seed must"),
    ],
)
def test_bad_input_is_refused(k, n, options, message):
    with pytest.raises(ValueError, match=message):
        design(k, n, **options)
