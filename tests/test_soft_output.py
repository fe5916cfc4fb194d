"""`llr_app`, `log_posterior` and `candidates`, against enumeration."""

import functools

import numpy as np
import pytest
import reference as ref
from framework import arrays, value_and_gradient
from scipy.special import expit, logsumexp
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.polar import Polar5GEncoder

from sionna_gscl import NRPolarEncoder, Polar5GGSCLDecoder, PolarGSCLDecoder

FROZEN = [0, 1, 2, 3, 4, 8]
PRECODER = ref.random_precoder(16, np.random.default_rng(0))
CODES = ["plain", "crc", "precoded", "dci shortened", "dci repeated", "sionna punctured"]

one_of_each_kind = pytest.mark.on_xla(
    {"name": "plain", "precision": "single"},
    {"name": "crc", "precision": "double"},
    {"name": "precoded", "precision": "double"},
    {"name": "dci shortened", "precision": "single"},
)


@functools.cache
def codebook(name):
    """A way to make the decoder, and the code's messages and words."""
    if " " in name:
        encoder = {
            "dci shortened": lambda: NRPolarEncoder(4, 50, "dci", rnti=0xBEEF),
            "dci repeated": lambda: NRPolarEncoder(5, 140, "dci", rnti=1),
            "sionna punctured": lambda: Polar5GEncoder(4, 100, "downlink"),
        }[name]()
        messages = ref.all_words(encoder.k).astype("f4")
        return functools.partial(Polar5GGSCLDecoder, encoder), messages, arrays(encoder(messages))
    extra = {"crc": {"crc_degree": "CRC6"}, "precoded": {"precoder": PRECODER}}.get(name, {})
    messages = ref.all_words(4 if name == "crc" else 10).astype("f4")
    messages = arrays(CRCEncoder("CRC6")(messages)) if name == "crc" else messages
    words = ref.encode(messages, FROZEN, 16, extra.get("precoder"))
    return functools.partial(PolarGSCLDecoder, FROZEN, 16, **extra), messages, words


@functools.cache
def exact_decoder(name, cpu_only, precision):
    options = {"return_log_ratio": True, "return_llr_app": True}
    return codebook(name)[0](cpu_only=cpu_only, precision=precision, **options)


def awkward_frames(name, frames=120):
    """Which word was sent, and LLRs from noisy to large, with zeros and infinities."""
    _, messages, words = codebook(name)
    rng = np.random.default_rng(0)
    sent = rng.integers(len(words), size=frames)
    rate = np.log2(len(words)) / words.shape[1]
    llr = ref.awgn_llrs(words[sent], rng.uniform(-3, 6, frames), rate, rng)
    llr[: frames // 3] *= np.geomspace(1, 100, frames // 3)[:, None]
    extreme = rng.choice([0, 0, 1e6, 1e30, np.inf], llr.shape) * (2 * words[sent] - 1)
    is_extreme = (rng.random(llr.shape) < 3 / llr.shape[1]) & (np.arange(frames) % 2 > 0)[:, None]
    return sent, np.where(is_extreme, extreme, llr).astype("f4")


@one_of_each_kind
@pytest.mark.parametrize("name", CODES)
def test_llr_app(name, cpu_only, precision):
    _, messages, words = codebook(name)
    _, llr = awkward_frames(name)
    b_hat, log_ratio, llr_app = arrays(exact_decoder(name, cpu_only, precision)(llr))
    expected = ref.enumerate_llr_app(llr, words)
    ref.assert_accurate(llr_app, expected, precision)
    np.testing.assert_array_equal(np.isinf(llr_app), np.isinf(expected))
    ref.assert_accurate(log_ratio, ref.enumerate_ratio(llr, messages, words, b_hat)[0], precision)


@one_of_each_kind
@pytest.mark.parametrize("name", CODES)
def test_log_posterior_and_its_gradient(name, cpu_only, precision):
    _, messages, words = codebook(name)
    decoder, (asked, llr) = exact_decoder(name, cpu_only, precision), awkward_frames(name)
    asked[::3] = np.roll(asked, 1)[::3]  # words that were not sent, too
    value, gradient = value_and_gradient(lambda x: decoder.log_posterior(x, messages[asked]), llr)
    scores = ref.log_posteriors(llr, words)
    expected = scores[np.arange(len(llr)), asked] - logsumexp(scores, axis=1)
    ref.assert_accurate(value, expected, precision)
    slope = words[asked] - expit(ref.enumerate_llr_app(llr, words))
    np.testing.assert_allclose(gradient, slope * (expected > -np.inf)[:, None], atol=3e-4)


@pytest.mark.on_xla({"name": "precoded"}, {"name": "crc"})
@pytest.mark.parametrize("name", ["precoded", "crc", "dci repeated"])
def test_the_gradient_against_finite_differences(name, cpu_only):
    _, messages, words = codebook(name)
    decoder, n = exact_decoder(name, cpu_only, "double"), words.shape[1]
    llr = np.random.default_rng(0).normal(0, 4 / n**0.5, n)
    _, gradient = value_and_gradient(lambda x: 3 * decoder.log_posterior(x, messages[5]), llr)
    steps = llr + 1e-4 * np.stack([np.eye(n), -np.eye(n)])
    above, below = arrays(decoder.log_posterior(steps, np.tile(messages[5], (2, n, 1))))
    np.testing.assert_allclose(gradient, 3 * (above - below) / 2e-4, atol=1e-7)


def test_a_frame_without_a_decision_changes_no_other(cpu_only):
    _, messages, _ = codebook("plain")
    decoder, (sent, clean) = exact_decoder("plain", cpu_only, "single"), awkward_frames("plain")
    llr, bad = clean.copy(), [3, 9]
    llr[3, 7], llr[9] = np.nan, [np.inf] + [-np.inf] * 15

    def results(llr):
        def loss(x):  # whose slope is infinite at -inf
            return decoder.log_posterior(x, messages[sent]) ** 2

        return decoder(llr)[2], *value_and_gradient(loss, llr)

    llr_app, loss, gradient = arrays(results(llr))
    for ours, theirs in zip((llr_app, loss, gradient), arrays(results(clean)), strict=True):
        np.testing.assert_array_equal(np.delete(ours, bad, 0), np.delete(theirs, bad, 0))
    assert np.all(loss[bad] == np.inf)
    assert not gradient[bad].any()
    np.testing.assert_array_equal(llr_app[bad], np.where(np.isnan(llr), 0, llr)[bad])


def test_bits_that_fail_the_crc_are_impossible():
    make, messages, _ = codebook("crc")
    bits = messages[:2].copy()
    bits[1, -1] = 1 - bits[1, -1]
    value = arrays(make().log_posterior(np.zeros((2, 16)), bits))
    assert value.tolist() == pytest.approx([-4 * np.log(2), -np.inf], abs=1e-5)


def test_a_short_list_gives_the_stated_estimates(cpu_only):
    make, _, words = codebook("crc")
    rng = np.random.default_rng(1)
    llr = ref.awgn_llrs(rng.choice(words, 12), 0.0, 4 / 16, rng)
    decoder = make(list_size=32, cpu_only=cpu_only, precision="double", return_llr_app=True)
    bits, log_ratio = arrays(decoder.candidates(llr))
    counts = set()
    for i, llr_app in enumerate(arrays(decoder(llr)[1])):
        paths, x, scores, pruned = ref.final_list(llr[i], FROZEN, 16, 32, crc_length=6)
        valid = arrays(CRCDecoder(CRCEncoder("CRC6"))(paths.astype("f4"))[1])[:, 0]
        mass, pruned, count = np.exp(scores[valid]), np.exp(pruned), valid.sum()
        counts.add(min(count, 2))
        others = (1 - np.eye(count)) @ mass + pruned
        np.testing.assert_array_equal(bits[i, :count], paths[valid])
        np.testing.assert_allclose(log_ratio[i, :count], np.log(mass / others), atol=1e-9)
        assert np.all(log_ratio[i, count:] == -np.inf)
        ones = mass @ x[valid] + pruned * expit(llr[i].astype(float))
        zeros = mass @ (1 - x[valid]) + pruned * expit(-llr[i].astype(float))
        np.testing.assert_allclose(llr_app, np.log(ones / zeros), atol=1e-9)
    assert counts == {0, 1, 2}


@pytest.mark.on_xla(
    {"name": "crc", "precision": "single"}, {"name": "precoded", "precision": "double"}
)
@pytest.mark.parametrize("name", ["precoded", "crc"])
def test_a_full_list_holds_every_word_with_its_exact_ratio(name, cpu_only, precision):
    make, messages, words = codebook(name)
    _, llr = awkward_frames(name, 12)
    decoder = make(list_size=2048, cpu_only=cpu_only, precision=precision, return_llr_app=True)
    ref.assert_accurate(decoder(llr)[1], ref.enumerate_llr_app(llr, words), precision)
    bits, log_ratio = arrays(decoder.candidates(llr.reshape(3, 4, 16)))
    assert (bits.shape, log_ratio.shape) == ((3, 4, 2048, 10), (3, 4, 2048))
    bits, log_ratio = bits.reshape(12, 2048, 10), log_ratio.reshape(12, 2048)
    possible = np.isfinite(ref.log_posteriors(llr, words)).sum(1)
    np.testing.assert_array_equal((log_ratio > -np.inf).sum(1), possible)
    assert np.all(log_ratio[:, :-1] >= log_ratio[:, 1:] - 1e-3)
    for row in (0, 1, 2, 7):
        has = possible > row
        expected, _ = ref.enumerate_ratio(llr[has], messages, words, bits[has, row])
        ref.assert_accurate(log_ratio[has, row], expected, precision)


def test_the_first_5g_candidate_is_the_decision():
    make, _, _ = codebook("dci shortened")
    decoder = make(list_size=16, no_codeword_prior=0.5, return_log_ratio=True)
    _, llr = awkward_frames("dci shortened")
    for first, plain in zip(arrays(decoder.candidates(llr)), arrays(decoder(llr)), strict=True):
        np.testing.assert_allclose(first[:, 0], plain, rtol=1e-5, atol=1e-4)


@pytest.mark.filterwarnings("ignore:Exact decoding")
@pytest.mark.parametrize(
    ("options", "method", "arguments", "message"),
    [
        ({"list_size": 8}, "log_posterior", [np.zeros((2, 10))], "list_size=None"),
        ({"max_work": 1}, "log_posterior", [np.zeros((2, 10))], "Raise max_work"),
        ({}, "log_posterior", [np.zeros((2, 16))], "last dimension of bits must be 10"),
        ({}, "log_posterior", [np.zeros((3, 10))], "one word for each frame"),
        ({}, "log_posterior", [np.full((2, 10), -1)], "binary"),
        ({}, "candidates", [], "give a list_size"),
        ({"list_size": 8, "stop_ratio": 5}, "candidates", [], "no stop_ratio"),
    ],
)
def test_what_cannot_be_done_is_refused(options, method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(PolarGSCLDecoder(FROZEN, 16, **options), method)(np.zeros((2, 16)), *arguments)
