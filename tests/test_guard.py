"""Lists on a word whose stretches have faded apart."""

import itertools

import numpy as np
import pytest
from framework import IS_TORCH, arrays
from scipy import stats
from scipy.special import expit

from sionna_gscl import GSCLDecoder, NumpyDecoder, nr_code, pac_code, polar_code, sim
from sionna_gscl.codes.families.rankings import ranked_5g
from sionna_gscl.engines.cpu.ranks import ranks_of_sets
from sionna_gscl.engines.schedule import Schedule

PAC = pac_code(64, 128)
CRC = polar_code(ranked_5g(75, 128), 128, crc="CRC11")


def faded(code, frames, gains, ebno_db):
    rng = np.random.default_rng(5)
    b = rng.integers(0, 2, (frames, code.k))
    power = rng.exponential(size=(frames, gains)) if gains else np.ones((frames, 1))
    power = power[:, np.arange(code.n) * power.shape[1] // code.n]
    a = np.sqrt(2 * code.k / code.n * 10 ** (ebno_db / 10) * power)
    return b, 2 * a * (a * (2.0 * code.encode(b) - 1) + rng.standard_normal(a.shape))


def with_and_without_guard(code, llr, monkeypatch, **options):
    guarded = NumpyDecoder(code, return_log_ratio=True, **options)(llr)
    with monkeypatch.context() as patch:
        patch.setattr(Schedule, "is_guarded", False)
        return guarded, NumpyDecoder(code, return_log_ratio=True, **options)(llr)


@pytest.mark.parametrize(
    ("code", "gains", "ebno_db", "options"),
    [
        (PAC, 4, 8, {"list_size": 32, "stop_ratio": 14}),
        (PAC, 2, 14, {"list_size": 8}),
        (CRC, 4, 10, {"list_size": 8}),
        (pac_code(93, 256), 7, 9, {"list_size": 8}),
        (polar_code(ranked_5g(128, 256), 256), 4, 10, {"list_size": 8, "stop_ratio": 14}),
    ],
)
def test_the_claim_holds(code, gains, ebno_db, options, monkeypatch):
    b, llr = faded(code, 20_000, gains, ebno_db)
    holds, lost = [], []
    for b_hat, ratio in with_and_without_guard(code, llr, monkeypatch, **options):
        is_wrong = (b_hat != b).any(1)
        counts = [(is_wrong[ratio >= t].sum(), expit(-ratio[ratio >= t]).sum()) for t in (4.6, 9)]
        holds.append(all(count <= 2 * claim + 5 for count, claim in counts))
        lost.append(np.sum(is_wrong | (ratio < 4.6)))
    assert holds == [True, False]
    assert lost[0] <= 1.8 * lost[1]


@pytest.mark.parametrize("code", [PAC, nr_code(40, 300, "dci"), nr_code(70, 100), nr_code(20, 90)])
def test_awgn_frames_are_left_alone_whatever_the_rate_matching(code, monkeypatch):
    _, llr = faded(code, 5000, 0, 1.5)
    llr[:50] = np.sign(llr[:50]) * 0.7  # equal sizes leave only rounding to compare
    (b_hat, ratio), (plain_b_hat, plain) = with_and_without_guard(
        code, llr, monkeypatch, list_size=2
    )
    np.testing.assert_array_equal(b_hat, plain_b_hat)
    np.testing.assert_array_equal(ratio[:50], plain[:50])
    assert np.all(ratio <= plain)
    assert np.mean(ratio != plain) < 3e-3


def test_only_frames_that_fail_an_f_test_are_changed(monkeypatch):
    _, llr = faded(PAC, 2000, 0, 3)
    llr[:, :32] *= np.linspace(0.2, 1, len(llr))[:, None]
    chance = stats.f_oneway(*np.split(abs(llr), 16, axis=1), axis=1).pvalue
    (_, ratio), (_, plain) = with_and_without_guard(PAC, llr, monkeypatch, list_size=2)
    assert 5e-4 < chance[ratio != plain].max() < 1.01e-3


def test_a_burst_of_erasures_between_certain_bits_is_not_trusted():
    b, _ = faded(PAC, 200, 0, 0)
    llr = np.where(PAC.encode(b), np.inf, -np.inf)
    llr[:, :64] = 0
    b_hat, ratio = NumpyDecoder(PAC, 2, return_log_ratio=True)(llr)
    assert (b_hat != b).any(1).mean() > 0.9
    assert ratio.max() < 0


def test_candidates_and_hypotheses_are_guarded_too():
    _, llr = faded(PAC, 300, 4, 8)
    decoder = NumpyDecoder(PAC, 4, return_log_ratio=True)
    ratio = decoder(llr)[1]
    np.testing.assert_array_equal(decoder.candidates(llr)[1][:, 0], ratio)
    one = decoder.over_hypotheses(llr[:, None], np.zeros((300, 1)))[1]
    np.testing.assert_allclose(one, ratio, 1e-4, 1e-3)


@pytest.mark.skipif(IS_TORCH, reason="only Sionna 1 has the graph")
def test_the_graph_agrees_with_the_kernels(as_on_a_gpu, monkeypatch):
    code = polar_code(ranked_5g(36, 64), 64, crc="CRC6", punctured=[0, 1])
    llr = np.vstack([faded(code, 300, 4, 10)[1], faded(code, 100, 0, 3)[1]])
    options = {"list_size": 2, "stop_ratio": 6, "precision": "double"}  # so not in 16 bits
    (_, ratio), (_, plain) = with_and_without_guard(code, llr, monkeypatch, **options)
    assert np.sum(ratio < plain - 1) > 10
    in_graph = arrays(GSCLDecoder(code, return_log_ratio=True, **options)(llr))[1]
    np.testing.assert_allclose(in_graph, ratio, 1e-3, 5e-3)


def test_ranks_against_counting_the_span():
    matrix = np.random.default_rng(0).integers(0, 2, (40, 12), np.uint8)
    matrix[:, 7], matrix[:, 2], matrix[:32, 9:] = matrix[:, 0] ^ matrix[:, 11], 0, 0
    for chosen, rank in enumerate(ranks_of_sets(matrix, 4)):
        columns = matrix[:, [j for j in range(12) if chosen >> j // 3 & 1]]
        factors = itertools.product((0, 1), repeat=columns.shape[1])
        assert len({(columns @ np.array(x, int) % 2).tobytes() for x in factors}) == 2**rank


def test_a_guarded_list_is_another_decoder_in_results():
    links = sim.CodeLink(PAC, 8), sim.CodeLink(pac_code(16, 32))
    assert [dict(link.configuration("").parameters) for link in links] == [{"guard": 1}, {}]
