"""Both engines, on both back ends, against decoders that share no code with them."""

import functools

import numpy as np
import pytest
import reference as ref
from framework import arrays, plain_list_decoding
from scipy.special import expit
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.polar import PolarSCDecoder, PolarSCLDecoder
from sionna.phy.fec.polar.utils import generate_5g_ranking, generate_rm_code

from sionna_gscl import PolarGSCLDecoder, mixing_factor

both_engines = pytest.mark.parametrize("engine", ["merge", "list"])

SMALL = [0, 1, 2, 3, 4, 5, 8, 9]


@functools.cache
def _decoder(frozen, n, engine, cpu_only, precision):
    list_size = {"merge": None, "list": 2 ** mixing_factor(frozen, n)}.get(engine, engine)
    return PolarGSCLDecoder(
        frozen, n, list_size, cpu_only=cpu_only, precision=precision,
        threshold=-np.inf, return_log_ratio=True,
    )  # fmt: skip


def decode(llr, frozen, engine, cpu_only, precision="single"):
    """`engine` is "merge", "list" for the paper's list, or a list size."""
    decoder = _decoder(tuple(frozen), llr.shape[1], engine, cpu_only, precision)
    assert decoder.is_exact or isinstance(engine, int)
    return tuple(output.numpy() for output in decoder(llr))


def check_by_enumeration(llr, frozen, engine, cpu_only, precision):
    n = llr.shape[1]
    messages = ref.all_words(n - len(frozen))
    b_hat, erased, log_ratio = decode(llr, frozen, engine, cpu_only, precision)
    expected, shortfall = ref.enumerate_ratio(llr, messages, ref.encode(messages, frozen, n), b_hat)
    ref.assert_accurate(log_ratio, expected, precision)
    np.testing.assert_array_equal(erased, expected == -np.inf)
    if engine == "merge":
        assert np.all(shortfall[~erased] < (1e-4 if precision == "single" else 1e-10))
    return expected


def check_random_code(seed, engine, cpu_only, precision):
    rng = np.random.default_rng(seed)
    n = (16, 32, 8, 16, 64, 4)[seed % 6]
    k = rng.integers(min(n, 10) // 2, min(n, 10))
    frozen = rng.permutation(n)[k:].tolist()
    _, llr = ref.noisy_frames(frozen, n, 200, np.linspace(-2, 15, 200), seed)
    expected = check_by_enumeration(llr, frozen, engine, cpu_only, precision)
    assert np.any((expected > 20) & (expected < 80))


@both_engines
@pytest.mark.parametrize("seed", range(3))
def test_random_frozen_sets(seed, engine, cpu_only, precision):
    check_random_code(seed, engine, cpu_only, precision)


@both_engines
def test_many_more_frozen_sets_where_none_needs_compiling(engine, precision):
    for seed in range(3, 45):
        check_random_code(seed, engine, True, precision)


@both_engines
@pytest.mark.parametrize(("frozen", "n"), [([], 1), ([0], 1), ([], 4), ([0, 1, 2, 3], 4), ([3], 4)])
def test_degenerate_codes(frozen, n, engine, cpu_only):
    llr = np.random.default_rng(0).choice([-np.inf, -3.5, -1, 0, 0.3, 2, np.inf], (100, n))
    check_by_enumeration(llr, frozen, engine, cpu_only, "double")


@both_engines
def test_ratios_up_to_the_end_of_the_range(engine, cpu_only, precision):
    _, llr = ref.noisy_frames(SMALL, 16, 400, 2.0)
    llr *= np.geomspace(1, 300, 400, dtype=np.float32)[:, None]
    expected = check_by_enumeration(llr, SMALL, engine, cpu_only, precision)
    assert np.any((expected > 70) & (expected < 80))
    assert np.any((expected > 650) & (expected < 700))


@both_engines
def test_many_competitors_that_each_underflow_alone(engine, cpu_only):
    frozen = generate_rm_code(3, 5)[0].tolist()  # 1240 words of weight 4
    log_ratio = decode(np.full((1, 32), -21.75), frozen, engine, cpu_only)[2]
    assert log_ratio == pytest.approx(87 - np.log(1240), abs=1e-3)


@both_engines
def test_erasure_channel(engine, cpu_only, precision):
    rng = np.random.default_rng(0)
    words = ref.encode(rng.integers(0, 2, (300, 8)), SMALL, 16)
    llr = np.where(rng.random(words.shape) < 0.45, 0, np.where(words, np.inf, -np.inf))
    expected = check_by_enumeration(llr, SMALL, engine, cpu_only, precision)
    is_tie = np.abs(expected) < 1e-9
    assert is_tie.any()
    assert np.isposinf(expected).any()
    log_ratio = decode(llr, SMALL, engine, cpu_only, precision)[2]
    assert np.all(log_ratio[is_tie] == 0)
    np.testing.assert_array_equal(np.isposinf(log_ratio), np.isposinf(expected))


@both_engines
def test_binary_symmetric_channel(engine, cpu_only, precision):
    rng = np.random.default_rng(0)
    words = ref.encode(rng.integers(0, 2, (300, 8)), SMALL, 16) ^ (rng.random((300, 16)) < 0.1)
    llr = ((2 * words - 1) * np.log(9)).astype(np.float32)
    expected = check_by_enumeration(llr, SMALL, engine, cpu_only, precision)
    assert np.mean(expected < 0) > 0.1  # ties


@both_engines
def test_infinite_zero_and_huge_llrs(engine, cpu_only, precision):
    rng = np.random.default_rng(0)
    bits, llr = ref.noisy_frames(SMALL, 16, 400, 1.0)
    huge = np.finfo(np.float32).max
    extreme = rng.choice([0, 1e-30, 1e6, 1e30, huge, np.inf], llr.shape, p=[0.5] + [0.1] * 5)
    signs = 2 * ref.encode(bits, SMALL, 16) - 1
    llr = np.where(rng.random(llr.shape) < 0.4, signs * extreme, llr).astype(np.float32)
    check_by_enumeration(llr, SMALL, engine, cpu_only, precision)


@both_engines
def test_the_largest_finite_llrs_are_not_infinite(engine, cpu_only, precision):
    largest = np.finfo(np.float32 if precision == "single" else np.float64).max
    llr = np.full((1, 16), -largest)
    llr[0, 5] = largest
    b_hat, erased, log_ratio = decode(llr, SMALL, engine, cpu_only, precision)
    assert (b_hat.sum(), erased[0], log_ratio[0] > 700) == (0, False, True)


@pytest.mark.parametrize("engine", ["merge", "list", 2])
def test_frames_without_a_decision_are_erased_alone(engine, cpu_only, precision):
    _, clean = ref.noisy_frames(SMALL, 16, 40, 2.0)
    llr = clean.copy()
    llr[3, 7] = llr[20] = np.nan
    llr[9] = [np.inf] * 2 + [-np.inf] * 14
    b_hat, erased, log_ratio = decode(llr, SMALL, engine, cpu_only, precision)
    assert np.flatnonzero(erased).tolist() == [3, 9, 20]
    assert np.all(log_ratio[erased] == -np.inf)
    assert np.isin(b_hat, (0, 1)).all()
    clean_bits, _, clean_ratio = decode(clean, SMALL, engine, cpu_only, precision)
    np.testing.assert_array_equal(b_hat[~erased], clean_bits[~erased])
    np.testing.assert_array_equal(log_ratio[~erased], clean_ratio[~erased])


@pytest.mark.parametrize("engine", ["merge", "list"])
def test_a_frame_does_not_depend_on_its_neighbours(engine, cpu_only, precision):
    _, llr = ref.noisy_frames(SMALL, 16, 32, 2.0)
    alone = decode(llr, SMALL, engine, cpu_only, precision)[2]
    llr[::8] *= 1e4  # beyond the range of probabilities
    beside = decode(llr, SMALL, engine, cpu_only, precision)[2]
    np.testing.assert_array_equal(np.delete(beside, np.s_[::8]), np.delete(alone, np.s_[::8]))


@pytest.mark.parametrize(("frozen", "n"), [(ref.PAPER_64, 64), (ref.PAPER_128, 128)])
def test_engines_agree_on_the_papers_codes(frozen, n, cpu_only):
    _, llr = ref.noisy_frames(frozen, n, 256, np.linspace(2, 12, 256))
    merge_bits, _, merge_ratio = decode(llr, frozen, "merge", cpu_only)
    list_bits, _, list_ratio = decode(llr, frozen, "list", cpu_only)
    same = (merge_bits == list_bits).all(1)
    assert same.mean() > 0.98
    ref.assert_accurate(list_ratio[same], merge_ratio[same], "single")
    assert np.all(list_ratio[~same] <= merge_ratio[~same])


def test_merge_engine_against_a_trellis(cpu_only, precision):
    frozen = generate_5g_ranking(48, 64)[0]
    assert mixing_factor(frozen, 64) > 15
    _, llr = ref.noisy_frames(frozen, 64, 12, np.linspace(-2, 12, 12))
    b_hat, _, log_ratio = decode(llr, frozen, "merge", cpu_only, precision)
    best, expected = np.transpose([ref.trellis(frame, frozen, 64) for frame in llr])
    ref.assert_accurate(log_ratio, expected, precision)
    np.testing.assert_allclose((ref.encode(b_hat, frozen, 64) * llr).sum(1), best)


@pytest.mark.parametrize("engine", ["merge", "list"])
def test_long_code_against_a_trellis(engine, precision):
    frozen = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 12]
    _, llr = ref.noisy_frames(frozen, 1024, 8, np.linspace(3, 16, 8))
    b_hat, _, log_ratio = decode(llr, frozen, engine, True, precision)
    best, expected = np.transpose([ref.trellis(frame, frozen, 1024) for frame in llr])
    is_ml = np.isclose((ref.encode(b_hat, frozen, 1024) * llr).sum(1), best, rtol=1e-12)
    assert is_ml.sum() >= (8 if engine == "merge" else 6)
    ref.assert_accurate(log_ratio[is_ml], expected[is_ml], precision)


def split_channel(w, u):
    """Arikan's W(y, u_1..u_(i-1) | u_i) by his recursion, from w[j, x] = W(y_j | x)."""
    if len(w) == 1:
        return w[0, u[0]]
    if len(u) % 2:
        return split_channel(w, [*u, 0]) + split_channel(w, [*u, 1])
    sums = [a ^ b for a, b in zip(u[::2], u[1::2], strict=True)]
    return split_channel(w[::2], sums) * split_channel(w[1::2], u[1::2]) / 2


def test_the_papers_identity(cpu_only):
    n, k, last = 16, 8, max(SMALL)
    messages = ref.all_words(k)
    words = ref.encode(messages, SMALL, n)
    prefixes = np.unique((words @ ref.kronecker(n) % 2)[:, : last + 1], axis=0)
    assert len(prefixes) == 2 ** mixing_factor(SMALL, n)
    y = 1 - 2 * words[::40] + np.random.default_rng(0).normal(size=(7, n))
    b_hat, _, log_ratio = decode(-2 * y, SMALL, "list", cpu_only, "double")
    for frame, x_hat, ratio in zip(y, ref.encode(b_hat, SMALL, n), log_ratio, strict=True):
        w = np.exp(-((frame[:, None] - [1, -1]) ** 2) / 2) / np.sqrt(2 * np.pi)
        from_codebook = w[np.arange(n), words].prod(1).mean()
        from_paths = 2 ** (n - k - 1) * sum(split_channel(w, list(u)) for u in prefixes)
        from_decoder = w[np.arange(n), x_hat].prod() / expit(ratio) / 2**k
        assert [from_paths, from_decoder] == pytest.approx([from_codebook] * 2, rel=1e-10, abs=0)


@pytest.mark.parametrize("list_size", [1, 2])
def test_short_lists_give_the_stated_estimate(list_size, cpu_only):
    frozen = [0, 1, 4, 7, 8, 12, 15]
    _, llr = ref.noisy_frames(frozen, 16, 12, 1.0)
    b_hat, _, log_ratio = decode(llr, frozen, list_size, cpu_only, "double")
    bits, ratios = zip(*(ref.list_decode(x, frozen, 16, list_size) for x in llr), strict=True)
    np.testing.assert_array_equal(b_hat, bits)
    np.testing.assert_allclose(log_ratio, ratios, atol=1e-10)


def test_list_estimate_with_a_crc(cpu_only):
    frozen, crc = [0, 1, 2, 4, 8], CRCEncoder("CRC6")
    rng = np.random.default_rng(0)
    bits = crc(rng.integers(0, 2, (24, 5)).astype("f4")).numpy()
    llr = ref.awgn_llrs(ref.encode(bits, frozen, 16), 1.0, 5 / 16, rng)

    def passes(bits):
        return CRCDecoder(crc)(bits.astype("f4"))[1].numpy()[:, 0]

    decoder = PolarGSCLDecoder(
        frozen, 16, 4, "CRC6", cpu_only=cpu_only, return_crc_status=True,
        threshold=-np.inf, return_log_ratio=True,
    )  # fmt: skip
    b_hat, status, erased, log_ratio = arrays(decoder(llr))
    bits, ratios = zip(*(ref.list_decode(x, frozen, 16, 4, passes, 6) for x in llr), strict=True)
    np.testing.assert_array_equal(b_hat, bits)
    np.testing.assert_allclose(log_ratio, ratios, atol=1e-3)
    np.testing.assert_array_equal(status, passes(b_hat))
    np.testing.assert_array_equal(erased, ~status)
    assert 0 < np.sum(erased) < len(llr)


@pytest.mark.parametrize("list_size", [None, 2**11], ids=["merge", "list"])
def test_crc_ratio_against_enumeration(list_size, cpu_only):
    rng = np.random.default_rng(0)
    frozen, interleaver = generate_5g_ranking(11, 32)[0], rng.permutation(11)
    messages = CRCEncoder("CRC6")(ref.all_words(5).astype("f4")).numpy()[:, interleaver]
    words = ref.encode(messages, frozen, 32)
    llr = ref.awgn_llrs(words, np.linspace(-2, 12, 32), 5 / 32, rng)
    decoder = PolarGSCLDecoder(
        frozen, 32, list_size, "CRC6", cpu_only=cpu_only,
        ind_iil_inv=np.argsort(interleaver), return_log_ratio=True,
    )  # fmt: skip
    assert decoder.is_exact
    b_hat, log_ratio = decoder(llr)
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, b_hat)
    ref.assert_accurate(log_ratio, expected, "single")
    assert shortfall.max() == 0


@pytest.mark.parametrize("list_size", [1, 8])
def test_list_decisions_are_sionnas(list_size, cpu_only):
    frozen = generate_5g_ranking(64, 128)[0]
    bits, llr = ref.noisy_frames(frozen, 128, 200, 1.0)
    if list_size == 1:
        theirs = PolarSCDecoder(frozen, 128)(llr).numpy()
    else:
        theirs = plain_list_decoding(PolarSCLDecoder(frozen, 128, list_size))(llr).numpy()
    assert (theirs != bits).any(1).mean() > 0.1
    np.testing.assert_array_equal(decode(llr, frozen, list_size, cpu_only)[0], theirs)


@both_engines
def test_claimed_error_probabilities_come_true(engine, cpu_only):
    bits, llr = ref.noisy_frames(ref.PAPER_64, 64, 20_000, 3.5)
    b_hat, _, log_ratio = decode(llr, ref.PAPER_64, engine, cpu_only)
    claimed, wrong = expit(-log_ratio.astype(float)), (b_hat != bits).any(1)
    group = np.digitize(claimed, [0.01, 0.03, 0.1, 0.3, 0.5])
    expected = np.bincount(group, claimed)
    assert expected.min() > 5
    assert np.all(np.abs(np.bincount(group, wrong) - expected) < 4 * np.sqrt(expected))


def test_no_information_gives_the_count_of_codewords(cpu_only):
    log_ratio = decode(np.zeros((1, 128)), ref.PAPER_128, "merge", cpu_only)[2]
    assert log_ratio == pytest.approx(-96 * np.log(2), abs=1e-3)
