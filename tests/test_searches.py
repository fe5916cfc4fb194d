"""`calibrate` and `required_ebno`, on links whose error rates are known."""

import collections
import functools
import math
import types
import warnings

import numpy as np
import pytest
import reference as ref
from links import one_bit, one_bit_rates
from scipy.stats import norm
from sionna.phy import config

from sionna_gscl import NumpyDecoder, pac_code, sim

QUIET = {"seed": 1, "progress": False}
calibrate = functools.partial(sim.calibrate, **QUIET)
require = functools.partial(sim.required_ebno, **QUIET)
EXACT = {"n": 1, "is_exact": True}


def never_called(**_):
    pytest.fail("the run began")


def least_ebno(tep, uep):
    """For one bit, whose LLR is normal with a variance of twice its mean."""
    return 10 * math.log10((norm.isf(tep) + norm.isf(uep)) ** 2 / 8)


def test_calibration_meets_the_target_and_no_more():
    result = calibrate(sim.AwgnLink([0], 2), 5, 1e-7, max_frames=200_000)  # one bit, sent twice
    tep, uep = one_bit_rates(5, 2 * result.threshold)
    assert 0.95e-7 < uep < 1e-7
    assert result.tep == pytest.approx(tep, rel=0.01)
    assert calibrate(one_bit, 5, 0.1, **EXACT, max_frames=1000).threshold == -np.inf


@pytest.mark.parametrize(("llr_scale", "is_exact"), [(1.0, False), (3.0, True)])
def test_calibration_counts_errors_where_the_ratio_is_not_trusted(llr_scale, is_exact):
    link = functools.partial(one_bit, llr_scale=llr_scale)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = calibrate(link, 2, 1e-3, n=1, is_exact=is_exact, max_frames=200_000)
        with pytest.raises(ValueError, match="Raise max_frames"):
            calibrate(link, 2, 1e-7, n=1, is_exact=is_exact, max_frames=20_000)
    assert 0.7e-3 < one_bit_rates(2, result.threshold / llr_scale)[1] < 1e-3


@pytest.mark.parametrize("target", [2e-2, 3e-3, 1e-5])
def test_calibration_where_ratios_tie(target):
    """Hard decisions on a (16,5) code, against every one of the 2^16 patterns of flips."""
    frozen, p = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 12], norm.sf(math.sqrt(2 * 5 / 16 * 10**0.4))
    words = ref.encode(ref.all_words(5), frozen, 16).astype(int) @ (1 << np.arange(16))
    weights = np.array([pattern.bit_count() for pattern in range(2**16)])
    distances = weights[np.arange(2**16)[:, None] ^ words]
    joint = np.sort(p**distances * (1 - p) ** (16 - distances) / 32, axis=1)
    right, wrong = joint[:, -1], joint[:, :-1].sum(1)

    def rates(threshold):
        is_accepted = np.log(right / wrong) >= threshold * 16 * math.log(2)
        return 1 - right[is_accepted].sum(), wrong[is_accepted].sum()

    link = sim.AwgnLink(frozen, 16, channel="hard")
    result = calibrate(link, 4, target, max_frames=100_000)
    tep, uep = rates(float(f"{result.threshold:g}"))
    assert (result.tep, result.uep_posterior) == pytest.approx((tep, uep), rel=0.04)
    assert uep < target < rates(result.threshold - 0.011 / (16 * math.log(2)))[1]


@pytest.mark.filterwarnings("ignore:.*rests on the decoder's claim")
def test_the_least_ebno_is_found_and_frames_are_spent_near_it():
    spent = collections.Counter()

    def link(batch_size, ebno_db):
        spent[round(float(ebno_db), 2)] += batch_size
        return one_bit(batch_size, ebno_db)

    with pytest.warns(UserWarning, match="rests on the decoder's claim"):
        result = require(link, 1e-2, 1e-9, **EXACT, max_frames=200_000)
    assert 0 < result.ebno_db - least_ebno(1e-2, 1e-9) < 0.12
    assert result.frames == 200_000
    assert result.tep_interval[1] < 1e-2
    assert result.uep_posterior_interval[1] < 1e-9
    assert spent.total() < 4 * 200_000
    assert sum(n for db, n in spent.items() if abs(db - result.ebno_db) > 0.2) < 0.15 * 200_000

    same = {**EXACT, "max_frames": 200_000, "batch_size": 200_000 // 64}
    assert calibrate(one_bit, result.ebno_db, 1e-9, **same) == result
    assert calibrate(one_bit, result.ebno_db - 0.05, 1e-9, **same).tep_interval[1] > 1e-2


def test_neither_the_search_nor_the_choice_of_threshold_flatters_a_link(seeds):
    link, misses = sim.AwgnLink([0], 2), 0  # one bit, sent twice
    for seed in seeds(20):
        result = require(link, 0.1, 0.01, max_frames=1000, seed=seed)
        tep, uep = one_bit_rates(result.ebno_db, 2 * result.threshold)
        misses += tep > 0.1 or uep > 0.01
        assert result.ebno_db < least_ebno(0.1, 0.01) + 2
    assert misses / len(seeds(20)) <= 3 / 20  # at 5%, more would have a chance of 1.6%


@pytest.mark.filterwarnings("ignore:.*contradict")
def test_nor_do_they_flatter_an_adaptive_list_of_several_stages(seeds):
    link, misses = sim.CodeLink(PAC, **ADAPTIVE), 0
    for seed in seeds(20):
        result = require(link, 0.2, 0.01, max_frames=1000, seed=seed)
        tep, uep = deployed(result, 10_000)
        misses += tep > 0.2 or uep > 0.01
    assert misses / len(seeds(20)) <= 3 / 20
    assert tep > 0.05
    shortest = sim.simulate(sim.CodeLink(PAC, 2), result.ebno_db, max_frames=5000, **QUIET)[0]
    adaptive = sim.simulate(link, result.ebno_db, max_frames=5000, **QUIET)[0]
    assert adaptive.errors < 0.7 * shortest.errors  # so the longer lists do run


def test_wrong_llrs_end_the_trust_at_every_point():
    link = functools.partial(one_bit, llr_scale=3)
    with pytest.warns(UserWarning, match="mis-scaled"):
        result = require(link, 1e-2, 1e-3, **EXACT, max_frames=100_000, batch_size=10_000)
    assert result.uep_interval[1] < 1e-3
    assert 0 < result.ebno_db - least_ebno(1e-2, 1e-3) < 0.4
    # At the answer too few errors would occur to give these LLRs away.
    with pytest.warns(UserWarning, match="mis-scaled"), pytest.raises(ValueError, match="counted"):
        require(link, 1e-4, 1e-12, **EXACT, max_frames=100_000)


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (functools.partial(calibrate, never_called, 3, 1e-5), "counted UEP.*368,887"),
        (functools.partial(require, never_called, 1e-2, 1e-5), "counted UEP.*368,887"),
        (functools.partial(require, never_called, 1e-5, 1e-9, is_exact=True), "TEP.*368,887"),
        (functools.partial(require, never_called, 1, 1e-3), "target_tep must lie"),
        (functools.partial(require, never_called, 0.1, 1e-40, is_exact=True), "single precision"),
    ],
)
def test_what_cannot_be_shown_is_refused_before_the_run(search, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        search(n=1, max_frames=368_886, out=tmp_path / "r.csv", label="mine")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("stuck_at", "message"), [(0, "error floor"), (20, "-20 dB meets")])
def test_a_link_that_ignores_ebno_ends_the_search(stuck_at, message):
    def link(batch_size, ebno_db):
        return one_bit(batch_size, stuck_at)

    with pytest.raises(ValueError, match=message):
        require(link, 1e-2, 1e-3, **EXACT, max_frames=2000)


def test_simulate_continues_a_saved_answer(tmp_path):
    link, out = sim.AwgnLink(ref.PAPER_64, 64), tmp_path / "r.csv"
    run = {"batch_size": 500, "progress": False}
    answers = [
        calibrate(link, 5, 1e-3, max_frames=4000, out=out, **run),
        require(link, 0.1, 1e-3, max_frames=4000, out=out, **run),
    ]
    assert sim.read_results(out) == answers
    for answer in answers:
        point = link, answer.ebno_db, answer.threshold
        assert sim.simulate(*point, max_frames=4000, out=out, **run) == [answer]
        longer = sim.simulate(*point, max_frames=5000, out=out, **run)
        assert longer == sim.simulate(*point, max_frames=5000, seed=1, **run)


def test_erasing_everything_is_no_answer_and_is_not_saved(tmp_path):
    link = sim.AwgnLink(ref.PAPER_64, 64)
    with pytest.raises(ValueError, match="erasing almost every frame"):
        calibrate(link, 0, 1e-9, max_frames=1000, out=tmp_path / "r.csv")
    assert sim.read_results(tmp_path / "r.csv") == []


ADAPTIVE = {"list_size": 32, "stop_ratio": 1}
PAC = pac_code(22, 64)


def deployed(result, frames):
    """The TEP and UEP of a decoder that is given the result's threshold, on other noise."""
    rng, mean = np.random.default_rng(7), 4 * PAC.k / PAC.n * 10 ** (result.ebno_db / 10)
    b = rng.integers(0, 2, (frames, PAC.k))
    llr = rng.normal((2.0 * PAC.encode(b) - 1) * mean, math.sqrt(2 * mean))
    b_hat, erased = NumpyDecoder(PAC, **ADAPTIVE, threshold=result.threshold)(llr)
    wrong = (b != b_hat).any(1)
    return np.mean(wrong | erased), np.mean(wrong & ~erased)


@pytest.mark.parametrize(
    "run",
    [
        lambda link: sim.simulate(link, 2.5, [0, 0.12], max_frames=50_000, **QUIET)[1],
        lambda link: calibrate(link, 2.5, 5e-4, max_frames=50_000),
        lambda link: require(link, 0.15, 5e-4, max_frames=50_000),
    ],
    ids=["simulate", "calibrate", "require"],
)
def test_a_threshold_above_the_stop_is_counted_as_it_is_deployed(run):
    link = sim.CodeLink(PAC, **ADAPTIVE)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*contradict")
        result = run(link)
        raised = sim.CodeLink(PAC, 32, stop_ratio=result.nats)
        same_frames = {"max_frames": 50_000, "batch_size": result.stretches[0].batch_size}
        (own,) = sim.simulate(raised, result.ebno_db, result.threshold, **same_frames, **QUIET)
    assert result.nats > 2
    assert result.configuration == link.configuration("")
    assert (result.erasures, result.undetected) == (own.erasures, own.undetected)
    tep, uep = deployed(result, 50_000)
    assert tep == pytest.approx(result.tep, rel=0.06)
    assert uep < 7e-4


@pytest.mark.parametrize("stop_ratio", [1, 12])
@pytest.mark.parametrize("place", ["held", "in a module", "made in each call"])
def test_an_own_link_whose_list_stops_below_the_threshold_is_pointed_out(stop_ratio, place):
    make = functools.partial(NumpyDecoder, PAC, 8, stop_ratio=stop_ratio, return_log_ratio=True)
    parts, module = {"decoder": make() if place == "held" else None}, types.ModuleType("receiver")
    module.receiver = make() if place == "in a module" else None

    def link(batch_size, ebno_db):
        llr = config.np_rng.normal(-2, 2, (batch_size, 64))
        decoder = parts["decoder"] or module.receiver or make()
        return np.zeros((batch_size, PAC.k)), *decoder(llr)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim.simulate(link, 4, [0, 0.2], n=64, max_frames=10, **QUIET)
        calibrate(link, 4, 1e-3, n=64, max_frames=10_000)
    assert sum("Raise stop_ratio" in str(w.message) for w in caught) == 2 * (stop_ratio == 1)
