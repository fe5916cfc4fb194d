"""A DCI beside those of other users."""

import pickle

import numpy as np
import pytest
import reference as ref
from framework import arrays
from scipy.special import logsumexp

import sionna_gscl as gscl
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import Options

OURS, K, N = 0x4601, 2, 40
PRIORS = {"no_codeword_prior": 0.2, "other_user_prior": 0.9}


def received(code, frames, esno_db, seed=0):
    rng, no = np.random.default_rng(seed), 10 ** (-esno_db / 10)
    bits = rng.integers(0, 2, (frames, code.k))
    y = 2.0 * code.encode(bits) - 1 + rng.normal(0, np.sqrt(no / 2), (frames, code.n))
    return bits, (4 * y / no).astype("f4")


def bits_of(rnti):
    return [int(bit) for bit in f"{rnti:016b}"]


@pytest.fixture(scope="module")
def mixed():
    """Frames for us, for two neighbours and for a stranger, from hopeless to clean."""
    codes = [gscl.nr_code(K, N, "dci", OURS ^ flip) for flip in (0, 1, 0x8000, 0x1234)]
    return np.vstack([received(c, 2, db, db + 9)[1] for c in codes for db in (-9, -2, 3)])


def enumerated(llr, bits):
    """The ratio of each [frames, words] payload, from the sums over all 2^18 DCIs and the noise."""
    llr, ours = llr.astype(float), gscl.nr_code(K, N, "dci", OURS)
    everyone = gscl.nr_code(K, N, "dci", None).encode(ref.all_words(K + 16)).astype(float)
    rows = ref.all_words(K + 16)
    is_ours = (rows[:, K:] == bits_of(OURS)).all(1)
    np.testing.assert_array_equal(everyone[is_ours], ours.encode(rows[is_ours, :K]))
    weights, result = np.log(is_ours + 9 / 2**16), np.empty(bits.shape[:2])
    for frame, scores in enumerate(llr @ everyone.T):
        noise = np.log(0.25 * 2.0 ** (K - N)) + np.logaddexp(0, llr[frame]).sum()
        for place, payload in enumerate(bits[frame]):
            is_it = is_ours & (rows[:, :K] == payload).all(1)
            others = np.logaddexp(logsumexp((scores + weights)[~is_it]), noise)
            result[frame, place] = scores[is_it][0] - others
    return result


def test_the_ratio_is_that_of_enumeration(mixed, cpu_only):
    code = gscl.nr_code(K, N, "dci", OURS)
    decoder = gscl.GSCLDecoder(code, cpu_only=cpu_only, return_log_ratio=True, **PRIORS)
    b_hat, log_ratio = arrays(decoder(mixed))
    assert decoder.is_exact
    ref.assert_accurate(log_ratio, enumerated(mixed, b_hat[:, None])[:, 0], "single")


def test_so_are_the_ratios_of_a_whole_list(mixed):
    """No real list holds every word of a DCI, so this one is made by enumeration."""
    code, llr = gscl.nr_code(K, N, "dci", OURS), mixed[1::4].astype(float)
    scores = llr @ code.encode(ref.all_words(K)).T
    payloads, scores = ref.all_words(K)[np.argsort(-scores)], -np.sort(-scores)
    within = scores - np.transpose([logsumexp(np.delete(scores, i, 1), 1) for i in range(2**K)])
    decoder = Decoder(code, Options(precision="double", **PRIORS))
    with np.errstate(all="ignore"):
        competitors = decoder._competitors(NumpyBackend(), llr)
        log_ratio = competitors.in_ratios(payloads @ code.outer_generator() % 2 > 0, within)
    np.testing.assert_allclose(log_ratio, enumerated(llr, payloads), atol=1e-8)


def test_the_first_candidate_is_the_decision(mixed):
    code = gscl.nr_code(K, N, "dci", OURS)
    decoder = gscl.NumpyDecoder(code, 8, return_log_ratio=True, **PRIORS)
    np.testing.assert_array_equal(decoder.candidates(mixed)[1][:, 0], decoder(mixed)[1])


def test_certain_and_unreadable_frames():
    code = gscl.nr_code(K, N, "dci", OURS)
    ours, theirs = (gscl.nr_code(K, N, "dci", r).encode([1, 0]) for r in (OURS, OURS + 1))
    llr = np.where([ours, theirs, ours], np.inf, -np.inf)
    llr[2, 0] = np.nan
    for list_size in (None, 8):
        decoder = gscl.NumpyDecoder(code, list_size, other_user_prior=0.5, return_log_ratio=True)
        ratios = decoder(llr)[1]
        assert ratios[0] > 1e3
        assert ratios[1:].tolist() == [-np.inf] * 2


@pytest.mark.parametrize("stop_ratio", [None, 12])
def test_a_neighbour_is_kept_out_at_little_cost(stop_ratio):
    code, neighbour = (gscl.nr_code(39, 432, "dci", rnti) for rnti in (OURS, 0xC601))
    test = {"threshold": gscl.threshold_for(1e-3, 432), "no_codeword_prior": 0.5}
    before = gscl.NumpyDecoder(code, 32, stop_ratio=stop_ratio, **test)
    after = gscl.NumpyDecoder(code, 32, stop_ratio=stop_ratio, other_user_prior=0.5, **test)
    theirs, ours = received(neighbour, 300, -4)[1], received(code, 300, -7)[1]
    assert np.sum(~before(theirs)[1]) > 100
    assert after(theirs)[1].all()
    assert after(ours)[1].sum() <= before(ours)[1].sum() + 2


def test_the_code_of_all_users_reads_the_rnti():
    encoder = gscl.NRPolarEncoder(20, 108, "dci", rnti=None)
    decoder = pickle.loads(pickle.dumps(gscl.Polar5GGSCLDecoder(encoder, list_size=8)))
    assert (encoder.k, encoder.rnti, decoder.code) == (36, None, encoder.code)
    for rnti in (0, OURS, 0xFFFF):
        one_user = gscl.nr_code(20, 108, "dci", rnti)
        bits, llr = received(one_user, 5, 6)
        whole = np.hstack([bits, np.tile(bits_of(rnti), (5, 1))])
        np.testing.assert_array_equal(decoder(llr), whole)
        np.testing.assert_array_equal(encoder(whole), one_user.encode(bits))


def test_the_posterior_in_the_code_of_all_users():
    code = gscl.nr_code(1, N, "dci", None)
    bits, llr = received(code, 4, -3)
    scores = llr.astype(float) @ code.encode(ref.all_words(17)).T
    expected = np.sum(llr * code.encode(bits), 1) - logsumexp(scores, 1)
    ref.assert_accurate(gscl.NumpyDecoder(code).log_posterior(llr, bits), expected, "single")


def test_only_one_users_dci_has_other_users():
    for code in (gscl.nr_code(20, 64), gscl.nr_code(20, 108, "dci", None), gscl.pac_code(4, 8)):
        with pytest.raises(ValueError, match="DCI"):
            gscl.NumpyDecoder(code, 8, other_user_prior=0.5)
    with pytest.raises(ValueError, match="other_user_prior must be at least 0 and below 1"):
        gscl.NumpyDecoder(gscl.nr_code(20, 108, "dci"), 8, other_user_prior=1)
