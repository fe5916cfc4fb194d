"""The verdict on a decoder's claims, and what the searches certify, on links of one bit."""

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


@pytest.mark.parametrize("llr_scale", [1, 1.05])
def test_an_answer_that_no_count_shows_is_said_to_rest_on_the_claim(llr_scale):
    link = functools.partial(one_bit, llr_scale=llr_scale)
    with pytest.warns(UserWarning, match="rests on the decoder's claim.*rare=True.*max_frames"):
        answer = sim.calibrate(link, 5, 1e-7, max_frames=20_000, seed=1, **RUN)
    assert 0.9e-7 < answer.uep_posterior_interval[1] <= 1e-7
    assert (one_bit_rates(5, answer.threshold / llr_scale)[1] < 1e-7) == (llr_scale == 1)


@pytest.mark.filterwarnings("ignore:.*contradict")
@pytest.mark.parametrize("llr_scale", [1, 1.05, 1.15, 1.3])
def test_where_the_frames_suffice_the_count_certifies(llr_scale):
    link, misses = functools.partial(one_bit, llr_scale=llr_scale), 0
    for seed in range(20):
        answer = sim.calibrate(link, 5, 1e-3, max_frames=10_000, seed=seed, **RUN)
        assert answer.uep_interval[1] <= 1e-3
        misses += one_bit_rates(5, answer.threshold / llr_scale)[1] > 1e-3
    assert misses <= 2


def test_a_count_that_would_erase_every_frame_leaves_the_answer_to_the_claim():
    def two_kinds(batch_size, ebno_db):
        """One frame in a hundred is fairly sure, and the first of those is wrong."""
        place = np.arange(batch_size)
        return 0 * place[:, None], place[:, None] == 0, np.where(place % 100, -np.inf, 4.0)

    with pytest.warns(UserWarning, match="rests on the decoder's claim"):
        assert sim.calibrate(two_kinds, 0, 5e-4, max_frames=10_000, **RUN).tep < 0.995
