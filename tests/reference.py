"""Slow, plain decoders to test against. They share no code with the package."""

import functools

import numpy as np
from scipy.special import logsumexp

PAPER_64 = [i for i in range(21) if i not in (11, 13, 14, 15, 19)]
PAPER_128 = [i for i in range(39) if i not in (15, 23, 27, 28, 29, 30, 31)]


def kronecker(n):
    factors = [np.array([[1, 0], [1, 1]])] * (n.bit_length() - 1)
    return functools.reduce(np.kron, factors, np.ones((1, 1), int))


def all_words(length):
    """In counting order, with the first bit as the most significant."""
    return (np.arange(2**length)[:, None] >> np.arange(length)[::-1]) & 1


def encode(bits, frozen_pos, n, precoder=None):
    rows = kronecker(n) if precoder is None else np.array(precoder, float) @ kronecker(n)
    rows = np.delete(rows, np.array(frozen_pos, int), axis=0)
    return (np.asarray(bits, float) @ rows % 2).astype(int)


def awgn_llrs(words, ebno_db, rate, rng):
    """True LLRs, rounded to float32 so that both precisions see the same input."""
    variance = 1 / (2 * rate * 10 ** (np.reshape(ebno_db, (-1, 1)) / 10))
    y = 2 * words - 1 + rng.normal(size=words.shape) * np.sqrt(variance)
    return (2 * y / variance).astype(np.float32)


def random_precoder(n, rng):
    return np.triu(rng.integers(0, 2, (n, n)), 1) + np.eye(n, dtype=int)


def noisy_frames(frozen_pos, n, frames, ebno_db, seed=0, precoder=None):
    rng = np.random.default_rng(seed)
    k = n - len(frozen_pos)
    bits = rng.integers(0, 2, (frames, k))
    return bits, awgn_llrs(encode(bits, frozen_pos, n, precoder), ebno_db, max(k, 1) / n, rng)


def log_posteriors(llr, words):
    """log P(word | y) under uniform input, [frames, words]."""
    llr = np.asarray(llr, np.float64)
    return np.array(
        [-np.where(words, np.logaddexp(0, -row), np.logaddexp(0, row)).sum(1) for row in llr]
    )


def enumerate_ratio(llr, messages, words, b_hat):
    """Each decision's log-ratio, and by how much the best word is more likely than it."""
    scores = log_posteriors(llr, words)
    is_chosen = (np.asarray(b_hat)[:, None] == messages).all(-1)
    assert is_chosen.sum(1).tolist() == [1] * len(llr)
    chosen = scores[is_chosen]
    with np.errstate(all="ignore"):
        ratio = chosen - logsumexp(np.where(is_chosen, -np.inf, scores), axis=1)
        return np.where(chosen > -np.inf, ratio, -np.inf), scores.max(1) - chosen


def trellis(llr, frozen_pos, n):
    """The best word's log-likelihood and log-ratio, bit by bit on the syndrome trellis."""
    syndromes = kronecker(n)[:, frozen_pos] @ (1 << np.arange(len(frozen_pos)))
    states = np.arange(2 ** len(frozen_pos))
    best, rest = np.where(states == 0, 0, -np.inf), np.full(len(states), -np.inf)
    for value, syndrome in zip(llr.astype(float), syndromes, strict=True):
        best_one, rest_one = best[states ^ syndrome] + value, rest[states ^ syndrome] + value
        rest = np.logaddexp(np.logaddexp(rest, rest_one), np.minimum(best, best_one))
        best = np.maximum(best, best_one)
    return best[0], best[0] - rest[0]


def enumerate_llr_app(llr, words):
    """log P(x_j = 1 | y) / P(x_j = 0 | y) over the `words`."""
    scores = log_posteriors(llr, words)[:, :, None]
    with np.errstate(all="ignore"):
        ones, zeros = (logsumexp(np.where(words == b, scores, -np.inf), axis=1) for b in (1, 0))
        return ones - zeros


@functools.cache
def _all_transforms(n):
    return all_words(n) @ kronecker(n) % 2


def final_list(llr, frozen_pos, n, list_size, crc_length=0, precoder=None):
    """SCL on one frame, each prefix's probability summed over all its continuations.

    It gives the paths' bits, words and log-probabilities, and the log of the pruned mass.
    """
    words = _all_transforms(n) if precoder is None else encode(all_words(n), [], n, precoder)
    scores = log_posteriors(llr[None], words)[0]
    paths, pruned = [0], [-np.inf]
    for i in range(n):
        q = np.logaddexp.reduce(scores.reshape(2 ** (i + 1), -1), axis=1)
        paths = [2 * p + bit for p in paths for bit in ([0] if i in frozen_pos else [0, 1])]
        paths.sort(key=lambda p, q=q: -q[p])
        checks_left = sum(j > i for j in frozen_pos) + crc_length
        pruned += [q[p] - checks_left * np.log(2) for p in paths[list_size:]]
        paths = paths[:list_size]
    bits = np.delete(all_words(n)[paths], frozen_pos, axis=1)
    return bits, words[paths], scores[paths], logsumexp(pruned)


def list_decode(llr, frozen_pos, n, list_size, passes=None, crc_length=0, precoder=None):
    bits, _, scores, pruned = final_list(llr, frozen_pos, n, list_size, crc_length, precoder)
    valid = np.flatnonzero(passes(bits)) if passes else np.arange(len(bits))
    if not valid.size:
        return bits[0], -np.inf
    first, *others = scores[valid]
    return bits[valid[0]], first - logsumexp([*others, pruned])


def assert_accurate(actual, expected, precision):
    """The promised accuracy inside the promised range; beyond it, the right side of it."""
    actual = np.asarray(actual, np.float64)
    limit, atol, rtol = (80, 1e-3, 1e-4) if precision == "single" else (700, 1e-10, 0)
    inside = np.abs(expected) <= limit
    np.testing.assert_allclose(actual[inside], expected[inside], rtol=rtol, atol=atol)
    assert np.all(actual[~inside] * np.sign(expected[~inside]) > limit - 0.01)
