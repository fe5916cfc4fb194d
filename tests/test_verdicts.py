"""Links that accept or erase each frame themselves, as a CRC does."""

import numpy as np
import pytest
from links import judged, one_bit, one_bit_rates
from sionna.phy import config
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.mapping import BinarySource

from sionna_gscl import sim

RUN = {"n": 1, "max_frames": 20_000, "seed": 1, "progress": False}


@pytest.mark.parametrize("dtype", [bool, np.float32, int])
@pytest.mark.parametrize("verdict", ["passed", "erased"])
def test_a_verdict_is_counted_and_claims_nothing(verdict, dtype):
    (result,) = sim.simulate(judged(verdict, dtype), 0, verdict=verdict, **RUN)
    tep, uep = one_bit_rates(0, 2)
    assert (result.tep, result.uep) == (pytest.approx(tep, 0.05), pytest.approx(uep, 0.15))
    assert (result.uep_posterior, result.uep_posterior_interval) == (None, None)
    assert (result.posterior_status, result.posterior_sum) == ("no claim", 0)


def test_sionnas_crc_passes_one_random_word_in_64():
    encoder = CRCEncoder("CRC6")
    source, decoder = BinarySource(), CRCDecoder(encoder)

    def link(batch_size, ebno_db):
        b = source([batch_size, 30])
        jammed = (source([batch_size, 1]) * source([batch_size, 1])) * source([batch_size, 36])
        return b, *decoder((encoder(b) + jammed) % 2)

    (result,) = sim.simulate(link, 0, verdict="passed", **RUN | {"n": 36})
    assert result.tep_interval[0] < 1 / 4 < result.tep_interval[1]
    assert result.uep == pytest.approx(1 / 4 / 64, rel=0.3)


@pytest.mark.parametrize(("says", "verdict"), [("passed", "erased"), ("erased", "passed")])
def test_no_mix_up_passes_silently(says, verdict, tmp_path):
    link, out = judged(says), tmp_path / "r.csv"
    with pytest.raises(ValueError, match="means the opposite"):
        sim.simulate(link, 0, verdict=verdict, out=out, label="a", **RUN)
    assert sim.read_results(out) == []
    for ebno_db, run in (20, {}), (0, {"batch_size": 5, "max_frames": 300}):
        with pytest.warns(UserWarning, match="means the opposite"):
            sim.simulate(link, ebno_db, verdict=verdict, **RUN | run)
    strict, run = judged(says, threshold=7), {"batch_size": 10, "max_frames": 1000}
    with pytest.warns(UserWarning, match="means the opposite"):
        sim.simulate(strict, 0, verdict=verdict, **RUN | run)


@pytest.mark.parametrize(("ebno_db", "threshold"), [(20, 2), (0, 9), (0, -1), (-20, 0.1)])
def test_a_strict_or_idle_verdict_is_no_mix_up(ebno_db, threshold):
    (result,) = sim.simulate(judged(threshold=threshold), ebno_db, verdict="passed", **RUN)
    assert result.tep == pytest.approx(one_bit_rates(ebno_db, threshold)[0], abs=0.01)


@pytest.mark.parametrize("search", [sim.simulate, lambda *a, **k: sim.calibrate(*a, 0.5, **k)])
@pytest.mark.parametrize(
    ("dtype", "ebno_db", "batch_size"),
    [(bool, 0, None), (float, 0, None), (np.float32, 20, None), (float, 0, 1)],
)
def test_a_verdict_is_never_taken_for_a_ratio(search, dtype, ebno_db, batch_size):
    with pytest.raises(ValueError, match=r'verdict="passed".*CRC status.*verdict="erased"'):
        search(judged(dtype=dtype), ebno_db, batch_size=batch_size, **RUN)


def test_a_ratio_that_is_often_0_or_1_is_still_a_ratio():
    def quantised(batch_size, ebno_db):
        return *[np.zeros((batch_size, 1))] * 2, 1.0 * config.np_rng.integers(0, 3, batch_size)

    run = RUN | {"batch_size": 1, "max_frames": 90}
    with pytest.warns(UserWarning, match="contradict"):
        (result,) = sim.simulate(quantised, 0, 2, **run)
    assert result.erasures == pytest.approx(60, abs=13)


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        (judged(), {"verdict": True}, '"passed" or "erased"'),
        (judged(), {"thresholds": [0.1]}, "leave out the thresholds"),
        (judged(), {"rare": True}, "has none"),
        (one_bit, {}, "leave verdict out"),
    ],
)
def test_refusals(link, options, message):
    with pytest.raises(ValueError, match=message):
        sim.simulate(link, 0, **RUN | {"verdict": "passed"} | options)


def test_it_is_stored_continued_and_drawn_beside_a_ratio(tmp_path):
    run = RUN | {"batch_size": 5000, "verdict": "passed", "label": "CRC"}
    sim.simulate(judged(), [0, 2], out=(out := tmp_path / "r.csv"), **run | {"max_frames": 5000})
    results = sim.simulate(judged(), [0, 2], out=out, **run)
    assert results == sim.read_results(out) == sim.simulate(judged(), [0, 2], **run)
    figure = sim.plot_results(results + sim.simulate(one_bit, [0, 2], 3, label="ours", **RUN))
    entries = [text.get_text() for text in figure.legends[0].texts]
    assert entries[:2] == ["CRC, no threshold", "ours, $T = {3}$"]
    assert [row.uep for row in results] in [list(x.get_ydata()) for x in figure.axes[0].lines]
    for kind in "ebno", "tradeoff":
        legend = sim.plot_results(results, kind=kind).legends[0]
        assert not [text for text in legend.texts if "posterior" in text.get_text()]


def test_the_least_ebno_of_a_verdict():
    answer = sim.required_ebno(judged(), 0.1, 0.01, verdict="passed", **RUN)
    assert answer.threshold == -np.inf
    assert 0.08 < one_bit_rates(answer.ebno_db, 2)[0] < 0.1 or 0.007 < answer.uep < 0.01
    assert all(one_bit_rates(answer.ebno_db, 2) < [0.1, 0.01])
