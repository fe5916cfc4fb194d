"""The verdict on a decoder's claims, and what the searches allow for, on links of one bit."""

import functools
import warnings

import numpy as np
import pytest
from links import one_bit, one_bit_rates
from scipy.special import expit
from sionna.phy import config

from sionna_gscl import sim

RUN = {"n": 1, "is_exact": True, "progress": False}


def statuses(link, ebno_db, frames, seeds):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runs = [sim.simulate(link, ebno_db, max_frames=frames, seed=s, **RUN) for s in range(seeds)]
    return [result.posterior_status for (result,) in runs]


@pytest.mark.parametrize(("ebno_db", "frames"), [(0, 5000), (6, 2000), (9, 2000)])
def test_a_true_link_is_refused_in_fewer_than_1_run_of_50(ebno_db, frames):
    assert statuses(one_bit, ebno_db, frames, 200).count("contradicted") < 4


def too_sure_of_large_ratios(batch_size, ebno_db):
    """Its totals are nearly right, but above 3 nats it claims too little."""
    ratio = config.np_rng.uniform(0, 12, batch_size)
    true_ratio = np.minimum(ratio, 3 + 0.6 * (ratio - 3))
    is_wrong = config.np_rng.random(batch_size) < expit(-true_ratio)
    return np.zeros((batch_size, 1)), is_wrong[:, None], ratio


def test_errors_among_large_ratios_are_seen_and_the_verdict_is_shared():
    assert set(statuses(too_sure_of_large_ratios, 0, 50_000, 20)) == {"contradicted"}
    with pytest.warns(UserWarning, match="contradict"):
        results = sim.simulate(too_sure_of_large_ratios, 0, [0, 17], max_frames=50_000, **RUN)
    assert results[0].undetected < 1.15 * results[0].posterior_sum
    assert [result.posterior_status for result in results] == ["contradicted"] * 2


@pytest.mark.parametrize("llr_scale", [1.05, 1.15, 1.3])
def test_a_departure_too_small_to_see_is_allowed_for_or_named(llr_scale):
    link, silent_misses = functools.partial(one_bit, llr_scale=llr_scale), 0
    for seed in range(20):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                answer = sim.calibrate(link, 5, 1e-5, max_frames=10_000, seed=seed, **RUN)
            except ValueError:
                continue
        silent_misses += not caught and one_bit_rates(5, answer.threshold / llr_scale)[1] > 1e-5
    assert silent_misses <= 2


def test_many_errors_leave_little_to_allow_for_and_none_are_said_to_be_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        answer = sim.calibrate(one_bit, 5, 1e-7, max_frames=200_000, seed=1, **RUN)
    assert 0.4e-7 < one_bit_rates(5, answer.threshold)[1] < 1e-7
    with pytest.warns(UserWarning, match="Only 0 .*do not rule out"):
        answer = sim.calibrate(one_bit, 11, 1e-10, max_frames=2000, seed=1, **RUN)
    assert answer.uep_posterior_interval[1] < 1e-11
