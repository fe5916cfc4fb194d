"""Weight distributions and minimum distances, against enumeration and known spectra."""

import math

import numpy as np
import pytest
import reference as ref

from sionna_gscl import linear_code, weight_distribution
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.families.pac import generate_pac_code, pac_code
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.engines import distance
from sionna_gscl.engines.light_words import Walk
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.engines.weights import MAX_COST, sent_weights


@pytest.fixture(autouse=True)
def without_the_weight_distribution(monkeypatch):
    """Short codes would never reach the walk."""
    monkeypatch.setattr(distance, "_MAX_COUNTING_COST", 0)


def distance_of(code):
    return distance.minimum_distance(code, make_plan(code))


def lightest(counts):
    return next((weight, True, count) for weight, count in enumerate(counts) if weight and count)


def passes_crc6(bits):
    remainder = 0
    for bit in bits:
        remainder = remainder << 1 | int(bit)
        remainder ^= 0b1100001 * (remainder >> 6)
    return remainder == 0


@pytest.mark.parametrize("seed", range(40))
def test_random_codes_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    n = 2 ** (seed % 7)
    k = int(rng.integers(1, min(n, 11) + 1))
    frozen = rng.permutation(n)[k:]
    precoder = np.triu(rng.integers(0, 2, (n, n)), 1) * (seed % 2) + np.eye(n, dtype=int)
    crc = "CRC6" if k > 6 and seed % 3 else None
    messages = np.array([m for m in ref.all_words(k) if not crc or passes_crc6(m)], int)
    rows = precoder[np.setdiff1d(np.arange(n), frozen)] @ ref.kronecker(n)
    counts = np.bincount((messages @ rows % 2).sum(1).astype(int), minlength=n + 1).tolist()

    assert weight_distribution(frozen, n, precoder=precoder, crc_degree=crc) == counts
    assert distance_of(code_of_sionna_arguments(frozen, n, crc, precoder)) == lightest(counts)


@pytest.mark.parametrize(
    ("k", "n", "message"), [(12, 28, "uci"), (12, 48, "uci"), (12, 70, "uci"), (6, 54, "dci")]
)
def test_rate_matched_codes_against_enumeration(k, n, message):
    code = nr_code(k, n, message)
    words = code.encode(ref.all_words(k).astype(np.uint8))
    counts = np.bincount((words != words[0]).sum(1), minlength=n + 1).tolist()
    assert sent_weights(code, make_plan(code), MAX_COST) == counts
    assert distance_of(code) == lightest(counts)

    limit = n // 2 - 2
    light = Walk(code, 1e9).up_to(limit, keep=2**k)
    assert light.counts.tolist() == [0, *counts[1 : limit + 1]]
    assert limit < light.next_weight <= limit + 1 + np.flatnonzero(counts[limit + 1 :])[0]
    found = (light.u @ ref.kronecker(code.n_polar) % 2)[:, code.sent_pos].astype(np.uint8)
    assert found.sum(1).tolist() == light.weights.tolist()
    expected = [word for word in words ^ words[0] if 0 < word.sum() <= limit]
    assert sorted(map(bytes, found)) == sorted(map(bytes, expected))


def test_known_spectra():
    half = {0: 1, 16: 2604, 24: 291648, 28: 888832}  # RM(2,6)
    expected = [half.get(min(w, 64 - w), 0) for w in range(65)]
    expected[32] = 1828134
    assert weight_distribution(reed_muller(22, 64), 64) == expected
    even = weight_distribution([0], 256)
    assert even == [math.comb(256, w) * (w % 2 == 0) for w in range(257)]
    assert {type(count) for count in even} == {int}
    assert weight_distribution(range(4), 4) == [1, 0, 0, 0, 0]


def test_the_two_methods_agree_beyond_enumeration():
    frozen, precoder = generate_pac_code(32, 64)
    counts = weight_distribution(frozen, 64, precoder=precoder)
    assert sum(counts) == 2**32
    assert distance_of(code_of_sionna_arguments(frozen, 64, None, precoder)) == lightest(counts)


def test_the_lightest_words_of_rm_3_7_are_its_four_dimensional_flats():
    flats = 2**3 * (127 * 63 * 31) // (7 * 3 * 1)
    assert distance_of(code_of_sionna_arguments(reed_muller(64, 128), 128)) == (16, True, flats)


@pytest.mark.parametrize(
    ("k", "n", "weight", "words"), [(256, 512, 32, 35_900), (386, 1024, 64, 243_068)]
)
def test_long_pac_codes(k, n, weight, words):
    assert distance_of(pac_code(k, n)) == (weight, True, words)


def test_shortened_bits_are_certain():
    """A word of weight 4 is two pairs of columns of the parity checks, in three ways."""
    with pytest.warns(UserWarning, match="no redundancy"):
        code = nr_code(84, 108, "dci")
    columns = 2 ** np.arange(24) @ code.parity_checks
    sums = (columns[:, None] ^ columns)[np.triu_indices(108, 1)]
    assert distance_of(code) == (4, True, (len(sums) - len(set(sums))) / 3)


def test_too_much_work_is_refused():
    for frozen, n in [(ranked_5g(512, 1024), 1024), (reed_muller(4083, 4096), 4096)]:
        with pytest.raises(ValueError, match="too much work"):
            weight_distribution(frozen, n)


def test_out_of_work_only_what_is_true_is_claimed(monkeypatch):
    plain, with_crc = (
        code_of_sionna_arguments(ranked_5g(20, 32), 32, crc) for crc in (None, "CRC6")
    )
    truths = [distance_of(plain), distance_of(with_crc)]
    monkeypatch.setattr(distance, "_MAX_STEPS", 64)
    monkeypatch.setattr(distance, "_MAX_COUNTING_COST", MAX_COST)
    assert [distance_of(plain), distance_of(with_crc)] == truths
    monkeypatch.setattr(distance, "_MAX_COUNTING_COST", 0)
    assert distance_of(plain) == (truths[0].weight, True, None)
    assert distance_of(with_crc) == (truths[0].weight, False, None)


def test_a_code_is_given_alone():
    rows = [np.roll([1, 0, 1, 0, 1, 1, 1, 0, 0, 0, 1, 1] + [0] * 11, i) for i in range(12)]
    golay = linear_code(generator=rows)
    counts = {weight: count for weight, count in enumerate(weight_distribution(golay)) if count}
    assert counts == {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}
    with pytest.raises(ValueError, match="alone"):
        weight_distribution(golay, 23)
