"""Counting rare errors by splitting, against closed forms, exact posteriors and plain counting."""

import functools
import itertools
import math
import warnings
from unittest import mock

import numpy as np
import pytest
from framework import tensor
from links import one_bit_rates
from scipy.stats import norm
from sionna.phy import config

from sionna_gscl import GSCLDecoder, nr_code, pac_code, sim
from sionna_gscl.sim.link.channels import NAMED
from sionna_gscl.sim.results.intervals import runs_interval
from sionna_gscl.sim.run.splitting import Splitting

RUN = {"rare": 8, "max_frames": 1000, "seed": 1, "progress": False}
simulate = functools.partial(sim.simulate, **RUN)


def one_noisy_bit(b, z, ebno_db, llr_scale=1.0):
    mean = 4 * 10 ** (ebno_db / 10)
    llr = (2 * b - 1) * mean + math.sqrt(2 * mean) * z
    return llr > 0, llr_scale * abs(llr[:, 0])


ONE_BIT = sim.NoiseLink(one_noisy_bit, k=1, n=1, noise_size=1)


def assert_near(result, truth, factor):
    low, high = result.uep_rare_interval
    assert low < result.uep_rare < high < factor**2 * low
    assert truth / factor < result.uep_rare < truth * factor


def test_rates_down_to_1e_12_agree_with_the_closed_form():
    for result in simulate(ONE_BIT, [6, 12], [-np.inf, 0, 10, 25]):
        assert_near(result, one_bit_rates(result.ebno_db, result.threshold)[1], 1.2)
    assert result.uep_rare < 1e-12


def test_the_interval_holds_the_truth(seeds):
    runs = [simulate(ONE_BIT, 6, 25, seed=seed)[0].uep_rare_interval for seed in seeds(20)]
    assert np.mean([low < one_bit_rates(6, 25)[1] < high for low, high in runs]) >= 17 / 20


@pytest.mark.filterwarnings("ignore:.*contradict")
def test_no_ratio_is_trusted():
    link = sim.NoiseLink(functools.partial(one_noisy_bit, llr_scale=3), 1, 1, 1)
    (result,) = simulate(link, 6, 75, max_frames=100_000)
    assert_near(result, one_bit_rates(6, 25)[1], 1.2)
    assert result.uep_posterior < 1e-9 * result.uep_rare


def test_errors_of_a_single_payload_count_by_its_share():
    def function(b, z, ebno_db):
        return b * (z < 5), abs(z[:, 0] - 5) * 3

    (result,) = simulate(sim.NoiseLink(function, 1, 1, 1), 0)
    assert_near(result, norm.sf(5) / 2, 1.25)


@pytest.mark.parametrize("channel", [name for name in NAMED if not NAMED[name].has_ties])
@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.no_framework
def test_every_channel_agrees_with_plain_counting(channel):
    few = {"hypotheses": 8} if hasattr(NAMED[channel], "hypotheses") else {}
    link = sim.CodeLink(pac_code(6, 16), 2, channel=channel, **few)
    for result in simulate(link, 4, [-np.inf, 0.3], max_frames=10**6, target_undetected=300):
        assert_near(result, result.uep, 1.25)


@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.no_framework
def test_a_crc_whose_list_often_has_no_valid_word():
    link = sim.CodeLink(nr_code(12, 28), 1)
    (result,) = simulate(link, 4, 0.1, max_frames=10**6, target_undetected=300)
    assert result.erasures > 20 * result.undetected
    assert_near(result, result.uep, 1.25)


def test_a_list_of_1_whose_errors_nearly_all_fail_the_crc():
    """70 million plain frames gave 917 and 276 errors at 7 dB. At 9 dB all chains got stuck."""
    loose, strict, *deeper = simulate(sim.CodeLink(nr_code(12, 40), 1), [7, 9], [-np.inf, 0.1])
    assert_near(loose, 917 / 7e7, 1.35)
    assert_near(strict, 276 / 7e7, 1.35)
    assert all(result.uep_rare_interval[1] < 1e-7 for result in deeper)


def test_frames_without_a_valid_decision_are_searched_for_the_few_that_pass():
    def checked(b, z, ebno_db):
        is_wrong = z[:, 0] > 4.5
        log_ratio = np.where(z[:, 1] > 3.3, 5, -np.inf)
        return b != is_wrong[:, None], np.where(is_wrong, log_ratio, 4 + 3 * (4.5 - z[:, 0]))

    (result,) = simulate(sim.NoiseLink(checked, 1, 1, 2), 0)
    assert_near(result, norm.sf(4.5) * norm.sf(3.3), 1.25)


@pytest.mark.no_framework
def test_the_chains_get_past_the_ratios_that_pile_up_at_an_adaptive_lists_stop():
    """Scored by its own ratios, this list gave no estimate."""
    (adaptive,) = simulate(sim.CodeLink(pac_code(22, 64), 8, stop_ratio=12), 7, 0)
    (fixed,) = simulate(sim.CodeLink(pac_code(22, 64), 8), 7, 0)
    assert fixed.uep_rare < 1e-9
    assert_near(adaptive, fixed.uep_rare, 1.5)


@pytest.mark.no_framework
def test_an_exact_decoder_agrees_with_its_posterior_near_1e_9():
    link = sim.CodeLink(pac_code(6, 16))
    (result,) = simulate(link, 6, 1.6, max_frames=100_000)
    assert 1e-10 < result.uep_posterior < 1e-8
    assert_near(result, result.uep_posterior, 1.25)


def test_a_noise_link_around_a_block_is_an_ordinary_link_too():
    code = pac_code(6, 16)
    decoder = GSCLDecoder(code, return_log_ratio=True)

    def function(b, z, ebno_db):
        amplitude = math.sqrt(2 * 6 / 16 * 10 ** (ebno_db / 10))
        z += amplitude * (2.0 * code.encode(b) - 1)
        return decoder(tensor(2 * amplitude * z))

    link = sim.NoiseLink(function, 6, 16, 16)
    (result,) = simulate(link, 3, 0.3, max_frames=200_000, is_exact=True)
    assert result.posterior_status == "unbiased"
    assert_near(result, result.uep_posterior, 1.15)
    draws = []
    for _ in range(2):
        config.seed = 3
        draws.append(link(5, 3.0)[2])
    np.testing.assert_array_equal(*draws)


def interrupted_after(runs):
    run, calls = Splitting.run, itertools.count()

    def counted(*arguments):
        if next(calls) == runs:
            raise KeyboardInterrupt
        return run(*arguments)

    return mock.patch.object(Splitting, "run", counted)


def test_runs_are_saved_and_continued(tmp_path):
    saved = {"out": tmp_path / "r.csv", "label": "bit"}
    with interrupted_after(5), pytest.raises(KeyboardInterrupt):
        simulate(ONE_BIT, 6, 25, **saved)
    (row,) = sim.read_results(saved["out"])
    assert (len(row.rare_runs), row.uep_rare, row.as_dict()["uep_rare_low"]) == (5, None, None)
    with interrupted_after(4):
        simulate(ONE_BIT, 6, 25, **saved, rare=9, seed=None)
    results = simulate(ONE_BIT, 6, [25, 5], **saved, rare=9)
    assert results == simulate(ONE_BIT, 6, [25, 5], label="bit", rare=9)
    (longer,) = simulate(ONE_BIT, 6, 25, **saved, rare=False, max_frames=2000)
    assert sim.read_results(saved["out"])[0] == longer
    assert longer.uep_rare == results[0].uep_rare == longer.as_dict()["uep_rare"]


def test_calibration_goes_by_the_rare_count_and_loses_no_run(tmp_path):
    link = sim.NoiseLink(functools.partial(one_noisy_bit, llr_scale=1.5), 1, 1, 1)
    run = RUN | {"is_exact": True, "out": tmp_path / "r.csv", "label": "bit"}
    with interrupted_after(5), pytest.raises(KeyboardInterrupt):
        sim.calibrate(link, 7, 1e-9, **run)
    with interrupted_after(3):
        answer = sim.calibrate(link, 7, 1e-9, **run | {"seed": None})
    assert answer.uep_rare_interval[1] <= 1e-9
    assert 0.7e-9 < one_bit_rates(7, answer.threshold / 1.5)[1] < 1.05e-9
    assert sim.read_results(run["out"]) == [answer]
    assert not list(tmp_path.glob(".*.runs"))


@pytest.mark.parametrize(("ebno_db", "other"), [(8, {"seed": 2}), (7, {"max_frames": 2000})])
def test_another_search_leaves_the_runs_of_an_interrupted_one(ebno_db, other, tmp_path):
    run = RUN | {"out": tmp_path / "r.csv", "label": "bit"}
    with interrupted_after(5), pytest.raises(KeyboardInterrupt):
        sim.calibrate(ONE_BIT, 7, 1e-6, **run)
    sim.calibrate(ONE_BIT, ebno_db, 1e-6, **run | other)
    with interrupted_after(3):
        assert sim.calibrate(ONE_BIT, 7, 1e-6, **run | {"seed": None}).seeds == (1,)
    assert not list(tmp_path.glob(".*.runs"))


def test_the_kept_runs_of_a_link_that_has_since_changed_are_not_used(tmp_path):
    run = RUN | {"out": tmp_path / "r.csv", "label": "bit"}
    with interrupted_after(7), pytest.raises(KeyboardInterrupt):
        sim.calibrate(ONE_BIT, 7, 1e-9, **run)
    changed = sim.NoiseLink(functools.partial(one_noisy_bit, llr_scale=1.5), 1, 1, 1)
    assert one_bit_rates(7, sim.calibrate(changed, 7, 1e-9, **run).threshold / 1.5)[1] < 1.05e-9


def test_errors_that_splitting_misses_but_plain_frames_show_leave_no_number():
    def with_a_sudden_fault(b, z, ebno_db):
        b_hat, log_ratio = one_noisy_bit(b, z[:, :1], ebno_db)
        return b_hat ^ (z[:, 1:] > 4.75), log_ratio

    link, run = sim.NoiseLink(with_a_sudden_fault, 1, 1, 2), RUN | {"max_frames": 5e6, "seed": 2}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (result,) = sim.simulate(link, 9, 25, **run)
    assert result.undetected > 2
    assert runs_interval(result.rare_runs)[1] < 1e-9
    assert result.uep_rare is None
    assert any("the plain frames show" in str(warning.message) for warning in caught)
    with pytest.raises(ValueError, match="the plain frames show"):
        sim.calibrate(link, 9, 1e-9, **run)


def test_a_subclass_of_a_noise_link_is_not_bypassed():
    class Unsure(sim.NoiseLink):
        def __call__(self, batch_size, ebno_db):
            b, b_hat, log_ratio = super().__call__(batch_size, ebno_db)
            return b, b_hat, 0 * log_ratio + 0.5

    link = Unsure(one_noisy_bit, 1, 1, 1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*contradict")
        assert simulate(link, 6, 1, rare=False)[0].tep == 1
    with pytest.raises(ValueError, match="cannot steer"):
        simulate(link, 6, 1)


@pytest.mark.no_framework
def test_the_least_ebno_goes_by_the_rare_count():
    link = sim.NoiseLink(functools.partial(one_noisy_bit, llr_scale=1.5), 1, 1, 1)
    answer = sim.required_ebno(link, 1e-2, 1e-9, **RUN | {"max_frames": 100_000})
    least = 10 * math.log10((norm.isf(1e-2) + norm.isf(1e-9)) ** 2 / 8)
    assert 0 < answer.ebno_db - least < 0.15


@pytest.mark.no_framework
def test_the_command(run):
    line = "simulate --code pac --n 16 --k 6 --ebno 6 --thresholds 1.6 --max-frames 1e3 --out r.csv"
    status, out, err = run(f"{line} --rare --seed 1")
    (result,) = sim.read_results("r.csv")
    assert (status, err, len(result.rare_runs)) == (0, "", 16)
    assert "rare UEP" in out
    assert f"{result.uep_rare:.2e}" in out
    assert "--rare must be at least 8" in run(f"{line} --rare 3")[2]


def test_chains_that_cannot_move_give_no_number():
    def quantised(b, z, ebno_db):
        b_hat, log_ratio = one_noisy_bit(b, z, ebno_db)
        return b_hat, np.minimum(log_ratio, 2)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (result,) = simulate(sim.NoiseLink(quantised, 1, 1, 1), 14, 1)
    assert result.uep_rare is result.uep_rare_interval is None
    assert any("stopped moving" in str(warning.message) for warning in caught)


def test_runs_that_disagree_give_no_interval():
    assert runs_interval([1e-9] * 7 + [1e-7]) is None
    assert runs_interval([0.0] * 8) is runs_interval([1e-9] * 7 + [math.inf]) is None
    low, high = runs_interval([1e-9, 2e-9] * 4)
    assert (low, high) == pytest.approx((1.5e-9 / 1.347, 1.5e-9 * 1.347), rel=1e-3, abs=0)


def own_randomness(rng):
    def function(b, z, ebno_db):
        return one_noisy_bit(b, z + 0.1 * rng().normal(size=z.shape), ebno_db)

    return sim.NoiseLink(function, 1, 1, 1)


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (own_randomness(lambda: config.np_rng), "randomness of its own"),
        (own_randomness(lambda: np.random.default_rng(0)), "randomness of its own"),
        (sim.NoiseLink(lambda b, z, ebno_db: (b, z[:, 0] > 0), 1, 1, 1), "return_log_ratio"),
        (sim.NoiseLink(one_noisy_bit, 1, 1, 10**9), "only up to"),
        (sim.CodeLink(pac_code(6, 16), channel="hard"), "share one ratio"),
    ],
)
def test_what_cannot_be_counted_is_refused(link, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simulate(link, 3)
