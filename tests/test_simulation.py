import functools

import numpy as np
import pytest
import reference as ref
from links import one_bit, one_bit_rates
from scipy.stats import binomtest
from sionna.phy import config
from sionna.phy.fec.polar.utils import generate_5g_ranking
from sionna.phy.utils import complex_normal

from sionna_gscl import pac_code, sim

simulate = functools.partial(sim.simulate, seed=1, progress=False)
EXACT = {"n": 1, "is_exact": True}

# (n, Eb/N0): TEP and UEP at each threshold, from an independent program's 2,000,000 frames.
THRESHOLDS = [-np.inf, 0, 0.05, 0.1]
REFERENCE = {
    (64, 4): [(9.6e-2, 9.6e-2), (1.06e-1, 8.4e-2), (3.02e-1, 1.60e-2), (6.49e-1, 1.57e-3)],
    (64, 6): [(8.8e-3, 8.8e-3), (8.8e-3, 8.7e-3), (2.75e-2, 2.44e-3), (7.71e-2, 5.98e-4)],
    (128, 6): [(1.8e-2, 1.8e-2), (1.8e-2, 1.7e-2), (1.54e-1, 1.06e-3), (6.75e-1, 1.62e-5)],
}


@pytest.mark.parametrize(("n", "ebno_db"), REFERENCE)
def test_reference_figures(n, ebno_db):
    link = sim.AwgnLink(ref.PAPER_64 if n == 64 else ref.PAPER_128, n)
    results = simulate(link, ebno_db, THRESHOLDS, max_frames=500_000)
    for result, (tep, uep) in zip(results, REFERENCE[n, ebno_db], strict=True):
        assert result.tep == pytest.approx(tep, rel=0.06)
        assert result.uep_posterior == pytest.approx(uep, rel=0.04)
        assert result.posterior_status == "unbiased"
    assert results[0].ml_bound == pytest.approx(results[0].tep, rel=1e-3)


def test_the_papers_decoder_gives_the_same_curves():
    merge, paper = (
        simulate(sim.AwgnLink(ref.PAPER_64, 64, size), 4, THRESHOLDS, max_frames=20_000)
        for size in (None, 32)
    )
    for a, b in zip(merge, paper, strict=True):
        assert (a.tep, a.uep) == pytest.approx((b.tep, b.uep), rel=0.01)


@pytest.mark.filterwarnings("ignore:.*contradict")  # a list of 1
def test_the_ml_bound_leaves_out_the_errors_of_a_short_list():
    frozen = generate_5g_ranking(32, 64)[0]
    (ml,), (sc,) = (
        simulate(sim.AwgnLink(frozen, 64, size), 2, max_frames=5000) for size in (None, 1)
    )
    assert 0 < sc.ml_bound < ml.tep < sc.tep
    assert not sc.configuration.is_exact


def test_a_crc_is_not_payload():
    frozen = generate_5g_ranking(7, 32)[0]
    link = sim.AwgnLink(frozen, 32, crc_degree="CRC6", precision="double")
    (result,) = simulate(link, 3, max_frames=50_000)
    weight = ref.encode([1, 1, 0, 0, 0, 0, 1], frozen, 32).sum()  # the only nonzero codeword
    assert result.configuration.k == 1
    assert result.tep == pytest.approx(one_bit_rates(3 + 10 * np.log10(weight / 32), 0)[0], 0.06)


def test_counts_by_hand():
    def link(batch_size, ebno_db):
        b_hat = np.reshape([0, 1, 0, 1, 1, 0], (2, 3, 1))
        return 0 * b_hat, b_hat, np.reshape([np.inf, 3.0, 1.0, 0.0, -np.inf, np.nan], (2, 3))

    complete, zero, strict = simulate(link, 0, [-np.inf, 0, 1], n=2, batch_size=2, max_frames=6)
    assert [(r.erasures, r.undetected) for r in (complete, zero, strict)] == [
        (2, 2),
        (2, 2),
        (4, 1),
    ]
    assert (strict.tep, strict.uep, strict.errors) == (5 / 6, 1 / 6, 3)
    assert strict.uep_posterior == pytest.approx(1 / (1 + np.exp(3)) / 6)
    assert strict.uep_interval == pytest.approx(tuple(binomtest(1, 6).proportion_ci()))
    assert (strict.posterior_status, strict.ml_bound) == ("approximate", None)


def test_rare_errors_need_not_occur():
    (result,) = simulate(one_bit, 6, 25, **EXACT, max_frames=200_000)
    low, high = result.uep_posterior_interval
    assert result.undetected == 0
    assert result.uep_interval == pytest.approx((0, 3.69 / 200_000), rel=1e-3)
    assert low < one_bit_rates(6, 25)[1] < high < 1.05 * low < 1e-8


def test_the_posterior_keeps_its_interval_near_the_end_of_the_range():
    link = sim.AwgnLink([0], 2, precision="double")
    (result,) = simulate(link, 21, 500 / (2 * np.log(2)), max_frames=100_000)
    low, high = result.uep_posterior_interval
    assert low < one_bit_rates(21, 500 / np.log(2))[1] < high < 1.5 * low


@pytest.mark.parametrize("ebno_db", [2, 8, 11])
def test_intervals_cover_the_truth_even_when_few_frames_carry_the_sum(ebno_db, seeds):
    runs = [simulate(one_bit, ebno_db, 2, **EXACT, max_frames=2000, seed=s)[0] for s in seeds(200)]
    tep, uep = one_bit_rates(ebno_db, 2)
    for rate, truth in (("tep", tep), ("uep", uep), ("uep_posterior", uep)):
        low, high = np.transpose([getattr(run, f"{rate}_interval") for run in runs])
        assert np.mean((low <= truth) & (truth <= high)) >= 0.92


@pytest.mark.parametrize("llr_scale", [0.5, 2.0])
def test_mis_scaled_llrs_are_noticed(llr_scale):
    link = functools.partial(one_bit, llr_scale=llr_scale)
    with pytest.warns(UserWarning, match="mis-scaled"):
        (result,) = simulate(link, 2, 1, **EXACT, max_frames=20_000)
    assert result.posterior_status == "contradicted"


def test_when_a_point_stops():
    low, high = simulate(one_bit, [0, 10], n=1, batch_size=100, max_frames=1234, target_errors=20)
    assert 20 <= low.errors < 40
    assert low.frames % 100 == 0
    assert high.frames == 1234


def test_a_point_stops_when_every_threshold_has_its_undetected_errors(tmp_path):
    run = {"n": 1, "batch_size": 100, "label": "bit", "out": tmp_path / "r.csv"}
    for target in (20, 50):
        loose, strict = simulate(one_bit, 0, [0, 3], target_undetected=target, **run)
        assert target <= strict.undetected < target + 5 < loose.undetected / 3
    assert simulate(one_bit, 0, [0, 3], n=1, batch_size=100, target_undetected=50)[1].frames == (
        strict.frames
    )


def test_results_as_rows_of_a_data_frame():
    (result,) = simulate(one_bit, 2, 1, **EXACT, max_frames=1000, label="bit")
    row = result.as_dict()
    assert (row["name"], row["n"], row["ebno_db"], row["frames"]) == ("bit", 1, 2, 1000)
    assert row["tep"] == (row["erasures"] + row["undetected"]) / 1000
    interval = binomtest(row["undetected"], 1000).proportion_ci()
    assert (row["uep_low"], row["uep_high"]) == pytest.approx(tuple(interval))
    assert row["uep_posterior_low"] < row["uep_posterior"] < row["uep_posterior_high"]


def test_no_noise_is_used_twice():
    draws = []

    def link(batch_size, ebno_db):
        draws.extend(np.asarray(complex_normal([1000])))
        return one_bit(batch_size, ebno_db)

    for seed in (0, 1):
        simulate(link, [1, 2], n=1, batch_size=1, max_frames=3, seed=seed)
    assert len(set(draws)) == len(draws) == 12_000


def test_sionnas_seed_is_obeyed_and_its_generators_are_handed_back():
    config.seed = 42
    first, second = (simulate(one_bit, 0, n=1, max_frames=500, seed=None) for _ in range(2))
    after = config.np_rng.random(), complex(complex_normal([1])[0])
    assert config.seed == 42
    config.seed = 42
    assert simulate(one_bit, 0, n=1, max_frames=500, seed=None) == first != second
    config.seed = 42
    assert after == (config.np_rng.random(), complex(complex_normal([1])[0]))


def test_a_link_that_repeats_its_noise_is_noticed():
    frames = one_bit(100, 0.0)
    with pytest.warns(UserWarning, match="same frames"):
        simulate(lambda **_: frames, 0, n=1, batch_size=100, max_frames=200)


def test_progress_bar(capsys):
    simulate(one_bit, 2, n=1, max_frames=10, progress=True)
    assert "2 dB" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": None}, "Give n"),
        ({"ebno_dbs": []}, "at least one"),
        ({"ebno_dbs": [np.nan]}, "NaN"),
        ({"thresholds": [500]}, "beyond"),
        ({"max_frames": 0}, "max_frames"),
        ({"batch_size": 10**12}, "limit"),
        ({"seed": -1}, "seed"),
        ({"out": "unnamed.csv"}, "label"),
        ({"mc_fun": lambda **kw: one_bit(**kw)[:2]}, "return_log_ratio"),
        ({"mc_fun": lambda **kw: (*one_bit(**kw)[:2], [True] * 5)}, "erasure flag"),
        ({"mc_fun": lambda **kw: (*one_bit(**kw)[:2], [1.0])}, "shapes"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"mc_fun": one_bit, "ebno_dbs": 0, "n": 1, "max_frames": 5} | change)


def test_counts_do_not_depend_on_the_number_of_threads(monkeypatch):
    import numba

    link, results = sim.CodeLink(pac_code(6, 16), 2, stop_ratio=6), []
    run = {"max_frames": 5500, "batch_size": 500, "rare": 8, "seed": 1, "progress": False}
    for count in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
        results.append(sim.simulate(link, 2, 0.2, target_errors=150, **run))
    assert results[0] == results[1]
    assert 500 < results[0][0].frames < 5500
