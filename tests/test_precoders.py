"""Precoded codes and the adaptive list."""

import contextlib

import numpy as np
import pytest
import reference as ref
from framework import arrays
from sionna.phy.fec.crc import CRCEncoder
from sionna.phy.fec.polar import PolarEncoder
from sionna.phy.fec.polar.utils import generate_rm_code

from sionna_gscl import (
    PolarGSCLDecoder,
    PrecodedPolarEncoder,
    generate_pac_code,
    mixing_factor,
    sim,
)


def check_random_code(seed, engine, cpu_only, precision):
    rng = np.random.default_rng(seed)
    n, has_crc = (16, 32, 8, 64, 128)[seed % 5], seed % 2
    k = rng.integers(7, min(n, 10) + 1) if has_crc else rng.integers(1, 8)
    frozen, precoder = rng.permutation(n)[k:], ref.random_precoder(n, rng)
    messages = ref.all_words(k - 6 * has_crc).astype("f4")
    messages = arrays(CRCEncoder("CRC6")(messages)) if has_crc else messages
    words = ref.encode(messages, frozen, n, precoder)
    llr = ref.awgn_llrs(rng.choice(words, 100), np.linspace(-2, 15, 100), k / n, rng)
    exact_list = 2 ** int(k if has_crc else mixing_factor(frozen, n))
    decoder = PolarGSCLDecoder(
        frozen, n, exact_list if engine == "list" else None, "CRC6" if has_crc else None,
        precoder=precoder, cpu_only=cpu_only, precision=precision, return_log_ratio=True,
    )  # fmt: skip
    assert decoder.is_exact
    b_hat, log_ratio = arrays(decoder(llr))
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, b_hat)
    ref.assert_accurate(log_ratio, expected, precision)
    assert engine == "list" or shortfall.max() < 1e-4


@pytest.mark.parametrize("engine", ["merge", "list"])
def test_random_precoders_against_enumeration(engine, cpu_only, precision):
    for seed in range(40) if cpu_only else {"single": [0, 5], "double": [1]}[precision]:
        check_random_code(seed, engine, cpu_only, precision)


def test_a_short_list_gives_the_stated_estimate(cpu_only):
    frozen, precoder = [0, 1, 4, 7, 8, 12, 15], ref.random_precoder(16, np.random.default_rng(0))
    _, llr = ref.noisy_frames(frozen, 16, 8, 1.0, precoder=precoder)
    decoder = PolarGSCLDecoder(
        frozen, 16, 2, precoder=precoder, cpu_only=cpu_only, return_log_ratio=True
    )
    expected = [ref.list_decode(x, frozen, 16, 2, precoder=precoder) for x in llr]
    for ours, theirs in zip(arrays(decoder(llr)), zip(*expected, strict=True), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("n", [256, 4096])
def test_long_precoded_words_come_back(n):
    rng = np.random.default_rng(0)
    frozen, precoder = generate_rm_code(n.bit_length() // 2, n.bit_length() - 1)[0], np.eye(n)
    precoder += np.triu(rng.random((n, n)) < 0.5, 1)
    bits = rng.integers(0, 2, (3, n - len(frozen)))
    llr = 6 * PrecodedPolarEncoder(frozen, n, precoder)(bits) - 3
    with pytest.warns(match="will lose many") if n > 256 else contextlib.nullcontext():
        decoder = PolarGSCLDecoder(frozen, n, 2, precoder=precoder)
    np.testing.assert_array_equal(decoder(llr), bits)


def test_a_pac_code_is_a_convolution_and_then_sionnas_transform():
    frozen, precoder = generate_pac_code(64, 128)
    np.testing.assert_array_equal(frozen, generate_rm_code(3, 7)[0])
    bits = np.random.default_rng(0).integers(0, 2, (20, 64))
    v = np.zeros((20, 128), int)
    v[:, np.delete(np.arange(128), frozen)] = bits
    u = np.float32([np.convolve(row, [1, 0, 1, 1, 0, 1, 1])[:128] % 2 for row in v])
    encoder = PrecodedPolarEncoder(frozen, 128, precoder)
    assert isinstance(encoder, PolarEncoder)
    np.testing.assert_array_equal(encoder(bits), PolarEncoder(np.arange(0), 128)(u))


def test_pac_takes_the_heaviest_rows_and_then_the_most_reliable():
    frozen, precoder = generate_pac_code(13, 32, polynomial=0b110)
    heavy = [i for i in range(32) if i.bit_count() > 3]
    assert sorted(set(range(32)) - set(frozen)) == sorted([*heavy, 14, 19, 21, 22, 25, 26, 28])
    np.testing.assert_array_equal(precoder, np.eye(32) + np.eye(32, k=1))
    with pytest.raises(ValueError, match="polynomial"):
        generate_pac_code(4, 8, 0)
    for other_form in ("133", [1, 0, 1, 1, 0, 1, 1]):
        with pytest.raises(TypeError, match="such as 0o133"):
            generate_pac_code(4, 8, other_form)
    with pytest.warns(UserWarning, match="decimal.*0o133"):
        generate_pac_code(4, 8, 133)


def test_an_adaptive_list_is_never_exact():
    assert PolarGSCLDecoder([0, 1, 2, 4], 8, 16).is_exact
    adaptive = PolarGSCLDecoder([0, 1, 2, 4], 8, 16, stop_ratio=10)
    assert (adaptive.is_exact, adaptive.list_size) == (False, 16)


@pytest.mark.no_framework
def test_pac_meets_the_published_block_error_rate():
    frozen, precoder = generate_pac_code(64, 128)
    link = sim.AwgnLink(frozen, 128, 128, precoder=precoder)
    (result,) = sim.simulate(link, 2, max_frames=150_000, seed=1, progress=False)
    # AFF3CT's reference curve is a simulation too, so it need not lie within our interval.
    assert result.tep == pytest.approx(8.5e-3, rel=0.12)
