"""5G NR as TS 38.212 sends it, and frames that hold no codeword."""

import csv
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from framework import arrays
from scipy.special import logsumexp
from scipy.stats import binom
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.polar import Polar5GEncoder
from sionna.phy.fec.polar.utils import generate_5g_ranking, generate_rm_code

from sionna_gscl import (
    NRPolarEncoder,
    NumpyDecoder,
    Polar5GGSCLDecoder,
    PolarGSCLDecoder,
    sim,
    weight_distribution,
)
from sionna_gscl.codes.crc import Crc
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.rankings import ranked_5g, ranking_5g, reed_muller

pytestmark = pytest.mark.filterwarnings("ignore:.*parity-check bits")

WORDS = list(csv.DictReader((Path(__file__).parent / "data/nr_words.csv").read_text().split()))


def test_the_standards_words_are_sent_and_decoded():
    assert len(WORDS) == 43
    for row in WORDS:
        encoder = NRPolarEncoder(
            int(row["k"]), int(row["n"]), row["message"], rnti=int(row["rnti"])
        )
        payload, word = (np.float32(list(row[name])) for name in ("payload", "codeword"))
        np.testing.assert_array_equal(encoder(payload), word, err_msg=str(row))
        decoder = Polar5GGSCLDecoder(encoder, return_crc_status=True, threshold=4 / len(word))
        b_hat, crc_status, erased = arrays(decoder(16 * word - 8))
        assert (b_hat.tolist(), crc_status, erased) == (payload.tolist(), True, False)


def small_block_words(k, n):
    table = "FFFFFFFF 4BA5A933 7D910E5A 6D26339C 71C7C3E0 7E0FFC00 731D8E64 6B44F5B0 7DC218EC"
    sequences = [int(text, 16) for text in f"{table} 4DA1B746 42F0FFFF".split()[:k]]
    return ref.all_words(k) @ [[m >> i % 32 & 1 for i in range(n)] for m in sequences] % 2


def test_the_weights_of_the_small_block_code():
    counts = np.bincount(nr_code(11, 32).encode(ref.all_words(11)).sum(1, dtype=int))
    assert counts[:13].tolist() == [1, *[0] * 9, 64, 0, 240]
    assert weight_distribution(nr_code(11, 32)) == counts.tolist()
    assert weight_distribution(nr_code(6, 32))[16] == 62  # a Reed-Muller code


@pytest.mark.parametrize(("k", "n"), [(3, 3), (4, 64), (6, 24), (8, 32), (11, 20), (11, 75)])
def test_a_small_uci_is_sent_and_decoded_exactly(k, n):
    code, payloads, words = nr_code(k, n), ref.all_words(k), small_block_words(k, n)
    np.testing.assert_array_equal(code.encode(payloads), words)
    llr = ref.awgn_llrs(words[-8:], 2.0, k / n, np.random.default_rng(0))
    b_hat, log_ratio = NumpyDecoder(code, return_log_ratio=True)(llr)
    expected, gap = ref.enumerate_ratio(llr, payloads, words, b_hat)
    ref.assert_accurate(log_ratio, expected, "single")
    assert gap.max() < 1e-4


def test_a_small_uci_in_the_layers_and_the_command(run):
    encoder, payloads = NRPolarEncoder(4, 40), ref.all_words(4).astype("f4")
    np.testing.assert_array_equal(Polar5GGSCLDecoder(encoder)(8 * encoder(payloads) - 4), payloads)
    out = run("simulate --code nr-uci --k 4 --n 40 --ebno 1 --max-frames 9 --out a.csv")[1]
    assert out.startswith("code: (40,4), the UCI of TS 38.212")
    assert sim.read_results("a.csv")[0].configuration.name.startswith("(40,4), 5G UCI, exact")


def test_our_tables_are_sionnas():
    for degree in ("CRC6", "CRC11", "CRC16", "CRC24A", "CRC24B", "CRC24C"):
        words = arrays(CRCEncoder(degree)(np.eye(50, dtype="f4")))
        np.testing.assert_array_equal(Crc.of(degree, words.shape[1]).generator, words)
    np.testing.assert_array_equal(ranking_5g(1024), generate_5g_ranking(0, 1024, sort=False)[0])
    for k, n in ((1, 32), (64, 128), (500, 512)):
        np.testing.assert_array_equal(ranked_5g(k, n), generate_5g_ranking(k, n)[0])
    for order in range(7):
        frozen, _, n, k, _ = generate_rm_code(order, 6)
        np.testing.assert_array_equal(reed_muller(k, n), frozen)


def test_sionnas_encoder_agrees_wherever_it_follows_the_standard():
    rng, differing = np.random.default_rng(0), []
    for _ in range(80):
        message = rng.choice(["uci", "dci"])
        k = int(rng.integers(20, 359 if message == "uci" else 141))
        n = int(rng.integers(k + 24, 1089 if message == "uci" else 577))
        theirs = Polar5GEncoder(k, n, "uplink" if message == "uci" else "downlink")
        ours = NRPolarEncoder(k, n, str(message))
        if not np.array_equal(ours.frozen_pos, theirs.frozen_pos):
            assert n < ours.n_polar and 16 * ours.k_polar <= 7 * n  # noqa: PT018 (punctured)
            differing.append((k, n))
            continue
        bits = rng.integers(0, 2, (4, k)).astype("f4")
        leading_ones = arrays(ours(0 * bits))  # all that Sionna's downlink lacks
        assert leading_ones.any() == (message == "dci")
        np.testing.assert_array_equal(arrays(ours(bits)) != leading_ones, arrays(theirs(bits)))
    assert len(differing) < 5
    assert set(NRPolarEncoder(24, 96).frozen_pos) != set(Polar5GEncoder(24, 96).frozen_pos)


@pytest.mark.parametrize(
    ("k", "n", "message", "rnti"),
    [
        pytest.param(12, 26, "uci", 0, id="shortened"),
        pytest.param(12, 50, "uci", 0, id="punctured"),
        pytest.param(12, 600, "uci", 0, id="repeated"),
        pytest.param(5, 50, "dci", 1234, id="dci-shortened"),
        pytest.param(7, 108, "dci", 65535, id="dci-punctured"),
        pytest.param(3, 1728, "dci", 7, id="dci-repeated"),
    ],
)
@pytest.mark.parametrize("prior", [0, 0.2])
@pytest.mark.on_xla(
    {"n": 26, "prior": 0.2, "precision": "double"}, {"n": 108, "prior": 0, "precision": "single"}
)
def test_ratio_against_enumeration(k, n, message, rnti, prior, cpu_only, precision):
    encoder, rng = NRPolarEncoder(k, n, message, rnti=rnti), np.random.default_rng(0)
    messages = ref.all_words(k).astype("f4")
    words = arrays(encoder(messages))
    llr = ref.awgn_llrs(rng.choice(words, 8), np.linspace(-2, 9, 8), k / n, rng)
    decoder = Polar5GGSCLDecoder(
        encoder, precision=precision, cpu_only=cpu_only,
        no_codeword_prior=prior, threshold=4 / n, return_log_ratio=True,
    )  # fmt: skip
    assert decoder.is_exact
    b_hat, erased, log_ratio = arrays(decoder(llr))
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, b_hat)
    if prior:  # each word's joint probability, against that of all 2^n words together
        chosen = np.log((1 - prior) / 2**k) + ref.log_posteriors(llr, words).max(1)
        expected = chosen - logsumexp(
            [chosen - expected, 0 * chosen + np.log(prior) - n * np.log(2)], 0
        )
    ref.assert_accurate(log_ratio, expected, precision)
    assert shortfall.max() == 0
    np.testing.assert_array_equal(erased, expected < 4 * np.log(2))


@pytest.mark.on_xla({"message": "uci"})
@pytest.mark.parametrize(("k", "n", "message"), [(12, 30, "uci"), (3, 60, "dci")])
def test_lists_follow_parity_checks_and_padding(k, n, message, cpu_only):
    encoder, rng = NRPolarEncoder(k, n, message), np.random.default_rng(0)
    bits = rng.integers(0, 2, (500, k)).astype("f4")
    llr = ref.awgn_llrs(arrays(encoder(bits)), 11 if k < 12 else 5, k / n, rng)
    ml = arrays(Polar5GGSCLDecoder(encoder, return_log_ratio=True, cpu_only=True)(llr))[0]
    listed = arrays(
        Polar5GGSCLDecoder(encoder, list_size=256 if cpu_only else 64, cpu_only=cpu_only)(llr)
    )
    assert np.mean((listed == ml).all(1)) > 0.9
    assert encoder.k_polar == k + (6 if message == "uci" else 24)


def test_the_inner_decoder_returns_the_masked_crc():
    encoder = NRPolarEncoder(12, 128, "dci", rnti=0x8001)
    decoder, payload = Polar5GGSCLDecoder(encoder), np.float32([1, 0, 0] * 4)
    word = arrays(encoder(payload))[decoder.ind_sub_int_inv]
    bits = arrays(decoder.polar_dec(8 * word - 4))[decoder.ind_iil_inv]
    expected = arrays(CRCEncoder("CRC24C")(np.append(np.ones(24, "f4"), payload)[None]))[0, 24:]
    assert np.flatnonzero(bits != expected).tolist() == [20, 35]


@pytest.mark.filterwarnings("ignore:.*adds no redundancy")  # the shortest lengths
def test_every_size_that_is_taken_makes_a_sound_code():
    rng = np.random.default_rng(0)
    for k, message in ((12, "uci"), (19, "uci"), (20, "uci"), (1, "dci"), (140, "dci")):
        shortest = {12: 21, 19: 28, 20: 31, 1: 36, 140: 164}[k]
        for n in (*range(shortest, shortest + 40), *rng.integers(shortest, 8193, 5)):
            code = nr_code(k, n, message)
            assert code.generator.shape == (k, n)
            assert not code.mother_generator()[:, list(code.shortened_pos)].any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 2, "n": 64}, "at least 3 bits"),
        ({"k": 11, "n": 16}, "the same word"),
        ({"k": 360, "n": 1088}, "two code blocks"),
        ({"k": 1013, "n": 1024}, "two code blocks"),
        ({"k": 12, "n": 20}, "too small.*at least 21"),
        ({"k": 5, "n": 35, "message": "dci"}, "too small.*at least 36"),
        ({"k": 20, "n": 8193}, "too large.*8192"),
        ({"k": 141, "n": 432, "message": "dci"}, "at most 140"),
        ({"k": 0, "n": 108, "message": "dci"}, "at least 1"),
        ({"k": 32, "n": 432, "message": "bch"}, "k = 32 and n = 864"),
        ({"k": 40, "n": 108, "message": "dci", "rnti": 65536}, "at most 65535"),
        ({"k": 40, "n": 108, "message": "dci", "rnti": -1}, "at least 0"),
        ({"k": 40, "n": 108, "rnti": 1}, "Only a DCI"),
        ({"k": 40, "n": 108, "message": "downlink"}, '"uci", "dci" or "bch"'),
    ],
)
def test_what_is_not_one_polar_block_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        NRPolarEncoder(**arguments)


def assert_within_bound(decoder, llr, prior):
    """At most 2^(-nT)·(1 - p)/p of the frames pass, whatever T. Returns how tight that is."""
    log_ratio = arrays(decoder(llr))[1]
    bounds = np.array([0.3, 0.03, 3e-3, 3e-4])
    accepted = (log_ratio >= np.log((1 - prior) / prior / bounds)[:, None]).sum(1)
    assert np.all(accepted <= binom.isf(1e-5, len(llr), bounds))
    return np.max(accepted / len(llr) / bounds)


@pytest.mark.parametrize("options", [{}, {"list_size": 1}, {"list_size": 8, "stop_ratio": 0}])
def test_the_bound_holds_on_noise_of_any_scale(options):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(30_000, 16))
    options = options | {"return_log_ratio": True, "precision": "double"}
    decoder = PolarGSCLDecoder([0, 1, 2, 4, 8], 16, no_codeword_prior=0.9, **options)
    inputs = [scale * noise for scale in (0.5, 3, 20, 1000)]
    inputs += [np.sign(noise) * 30, np.sign(noise) * np.inf, rng.standard_cauchy(noise.shape)]
    assert max(assert_within_bound(decoder, llr, 0.9) for llr in inputs) > 0.05
    with pytest.raises(AssertionError):
        assert_within_bound(PolarGSCLDecoder([0, 1, 2, 4, 8], 16, **options), 20 * noise, 0.9)


@pytest.mark.parametrize("list_size", [None, 8])
def test_another_rntis_words_are_turned_away(list_size):
    rng, ours = np.random.default_rng(0), NRPolarEncoder(8, 108, "dci", rnti=0x1234)
    decoder = Polar5GGSCLDecoder(
        ours, list_size=list_size, no_codeword_prior=0.5, return_log_ratio=True
    )
    bits = rng.integers(0, 2, (50, 8)).astype("f4")
    rntis = rng.integers(2**16, size=40)
    words = np.vstack([NRPolarEncoder(8, 108, "dci", rnti=rnti)(bits) for rnti in rntis])
    assert_within_bound(decoder, ref.awgn_llrs(words, 15, 8 / 108, rng), 0.5)
    own = ref.awgn_llrs(arrays(ours(bits)), 15, 8 / 108, rng)
    assert arrays(decoder(own))[1].min() > 20
