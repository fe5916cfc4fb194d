"""The bounds, against closed forms and against their definitions computed the plain way."""

import numpy as np
import pytest
from scipy.special import gammaln, log_ndtr, logsumexp, ndtr

from sionna_gscl.sim import converse_bound, rcu_bound


def llrs(n, k, ebno_db, frames):
    mean = 4 * k / n * 10 ** (ebno_db / 10)
    return np.random.default_rng(1).normal(mean, np.sqrt(2 * mean), (frames, n))


@pytest.mark.parametrize(
    ("ebno_db", "rcu", "converse"),
    [(2, 7.8e-3, 4.2e-3), (2.5, 1.1e-3, 4.8e-4), (3, 9.5e-5, 3.0e-5), (3.5, 4.9e-6, 9.6e-7)],
)
def test_64_bits_in_128(ebno_db, rcu, converse):
    assert rcu_bound(128, 64, ebno_db) == pytest.approx(rcu, rel=0.05)
    assert converse_bound(128, 64, ebno_db) == pytest.approx(converse, rel=0.03)


def test_extra_bits_cost_rate_and_not_energy():
    assert rcu_bound(128, 64, 3.15, extra_bits=7) == pytest.approx(1e-3, rel=0.05)
    same_noise = 3 + 10 * np.log10(64 / 71)
    assert rcu_bound(128, 64, 3, 7) == pytest.approx(rcu_bound(128, 71, same_noise), rel=0.03)
    assert rcu_bound(128, 64, 3, 64) == 1


def test_a_call_repeats_and_leaves_the_global_generator_alone():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    assert rcu_bound(64, 32, 3) == rcu_bound(64, 32, 3)
    np.testing.assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@pytest.mark.parametrize(("n", "ebno_db"), [(8, -20), (8, 0), (8, 14), (500, 10)])
def test_the_converse_for_one_bit_is_the_repetition_code(n, ebno_db):
    exact = ndtr(-np.sqrt(2 * 10 ** (ebno_db / 10)))
    assert converse_bound(n, 1, ebno_db) == pytest.approx(exact, rel=0.005, abs=0)


@pytest.mark.parametrize(
    ("n", "k", "ebno_db"), [(8, 4, 20), (32, 16, 8), (128, 6, 10), (1024, 973, 9), (4096, 3891, 8)]
)
def test_with_little_noise_the_rcu_is_the_union_bound(n, k, ebno_db):
    w = np.arange(1, n + 1)
    words = gammaln(n + 1) - gammaln(w + 1) - gammaln(n - w + 1)
    pairs = log_ndtr(-np.sqrt(2 * w * k / n * 10 ** (ebno_db / 10)))
    union = np.exp(np.logaddexp(0, logsumexp(words + pairs)) + (k - n) * np.log(2))
    assert rcu_bound(n, k, ebno_db) == pytest.approx(union, rel=0.1, abs=0)


@pytest.mark.parametrize(
    ("n", "k", "ebno_db"), [(8, 1, 3), (8, 4, 4), (8, 7, 5), (20, 10, 2), (20, 2, 0), (20, 17, 4)]
)
def test_the_rcu_against_counting_every_subset(n, k, ebno_db):
    subsets = (np.arange(2 ** (n // 2))[:, None] >> np.arange(n // 2)) & 1
    counts = [
        np.searchsorted(np.sort(subsets @ left), np.sort(-subsets @ right), "right").sum()
        for left, right in llrs(n, k, ebno_db, 8000).reshape(-1, 2, n // 2)
    ]
    plain = np.minimum(1, 2.0 ** (k - n) * np.array(counts)).mean()
    assert rcu_bound(n, k, ebno_db) == pytest.approx(plain, rel=0.1)


@pytest.mark.parametrize(("n", "k", "ebno_db"), [(8, 4, 1), (8, 7, 3), (16, 3, 0), (32, 16, 0.5)])
def test_the_converse_against_drawing_frames(n, k, ebno_db):
    frames, misses = llrs(n, k, ebno_db, 60_000), []
    mean = 4 * k / n * 10 ** (ebno_db / 10)
    density = np.exp(-((np.linspace(-50, 50, 2001) - mean) ** 2) / (4 * mean))
    for s in (0.1, 0.3, 0.5, 0.7, 1, 1.5, 3):
        total = np.sum((density**s + density[::-1] ** s) ** (1 / s)) / density.sum()
        ratios = np.sort(((1 + np.exp(-s * frames)) ** (1 / s) / total).prod(axis=1))
        misses.append(np.mean(np.cumsum(ratios) / len(frames) > 2.0**-k))
    assert converse_bound(n, k, ebno_db) == pytest.approx(max(misses), rel=0.05)


@pytest.mark.parametrize(("k", "ebno_db"), [(205, -0.4), (2048, 0.5), (3891, 4.5)])
def test_long_codes_follow_the_normal_approximation(k, ebno_db):
    n, (z, weights) = 4096, np.polynomial.hermite_e.hermegauss(100)
    mean, weights = 4 * k / n * 10 ** (ebno_db / 10), weights / weights.sum()
    information = 1 - np.log2(1 + np.exp(-mean - np.sqrt(2 * mean) * z))
    capacity = weights @ information
    deviation = np.sqrt(n * weights @ (information - capacity) ** 2)
    normal = ndtr((k - n * capacity - np.log2(n) / 2) / deviation)
    assert 0.7 * normal < converse_bound(n, k, ebno_db) < rcu_bound(n, k, ebno_db) < 1.4 * normal


@pytest.mark.parametrize(("n", "k"), [(9, 8), (100, 5), (1024, 973), (8192, 4096)])
def test_both_fall_with_the_noise_and_never_cross(n, k):
    points = (-20, 0, 5, 20)
    low, high = (np.array([f(n, k, x) for x in points]) for f in (converse_bound, rcu_bound))
    assert (np.diff([low, high]) <= 1e-3 * np.array([low, high])[:, 1:]).all()
    assert ((low >= 0) & (low <= high * 1.001) & (high <= 1)).all()


@pytest.mark.parametrize("bound", [rcu_bound, converse_bound])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((64, 128, 2), "n comes first"),
        ((64, 64, 2), "less than n"),
        ((4, 2, 2), "from 8 to 8192"),
        ((10**9, 2, 2), "from 8 to 8192"),
        ((64, 0, 2), "at least 1"),
        ((64, 32, np.inf), "20 dB"),
        ((64, 32, np.nan), "NaN"),
    ],
)
def test_refusals(bound, arguments, message):
    with pytest.raises(ValueError, match=message):
        bound(*arguments)
