"""The random-coding union (RCU) bound, by importance sampling."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import erfcx, expit, logsumexp

from sionna_gscl.arguments import whole_number
from sionna_gscl.sim.bounds.point import Point

_BATCHES, _BATCH_SIZE = 16, 1024
_LLR_VALUES = 160
_SADDLEPOINTS = np.geomspace(0.02, 50, 200)
_LN2 = math.log(2)


def rcu_bound(n: int, k: int, ebno_db: float, extra_bits: int = 0) -> float:
    """A block error rate that some code of this size reaches, for BPSK on AWGN.

    This is a numerical approximation of the random-coding union bound of Polyanskiy, Poor and
    Verdú. It is good to about 3%, and to 10% for the shortest codes and highest rates. Its random
    numbers are fixed, so a call can be repeated.

    Parameters
    ----------
    n, k : int
        The transmitted bits, from 8 to 8192, and the payload bits, fewer than n.
    ebno_db : float
        Eb/N0 for the rate k / n, from -20 to 20 dB.
    extra_bits : int
        Bits spent on an outer check, which do not count in Eb/N0. Some code then reaches this
        value as its TEP, together with a UEP of `2**-extra_bits` times it.

    Examples
    --------
    >>> print(f"{rcu_bound(128, 64, 2.0):.0e}")
    8e-03
    """
    point = Point.checked(n, k, ebno_db)
    bits = point.k + whole_number("extra_bits", extra_bits)
    if bits >= point.n:  # so many random words are expected to repeat the sent one
        return 1.0
    llrs, log_p = point.llr_grid(0, _LLR_VALUES)
    tilt = _gallager_tilt(llrs, log_p, bits / point.n)
    tilt -= logsumexp(log_p + tilt)

    # A frame is how often each LLR occurs in it, so that the cost does not grow with n.
    rng, terms = np.random.default_rng(0), []
    for _ in range(_BATCHES):
        frames = rng.multinomial(point.n, np.exp(log_p + tilt), _BATCH_SIZE).astype(float)
        union = bits * _LN2 + _log_pairwise_error(frames, llrs, point.n)
        terms.append(np.minimum(union, 0) - frames @ tilt)
    return min(1.0, float(np.exp(terms).mean()))


def _gallager_tilt(llrs: NDArray, log_p: NDArray, rate: float) -> NDArray:
    """The log of a factor on each LLR's probability that makes typical errors common."""

    def tilt(rho: float) -> NDArray:
        return rho * (np.logaddexp(0, -llrs / (1 + rho)) - (1 - rate) * _LN2)

    return tilt(minimize_scalar(lambda rho: logsumexp(log_p + tilt(rho)), bounds=(0, 1)).x)


def _log_pairwise_error(frames: NDArray, llrs: NDArray, n: int) -> NDArray:
    """For each frame, log P(a random subset of its LLRs adds up to at most 0)."""
    exponents = -np.outer(_SADDLEPOINTS, llrs)
    log_chernoff = frames @ np.logaddexp(0, exponents).T
    nearest = log_chernoff.argmin(axis=1)
    # Tilted to the saddlepoint, each LLR is in the subset with probability p.
    p = expit(exponents)
    mean, variance, third = (
        np.einsum("ij,ij->i", frames, ((-llrs) ** order * cumulant)[nearest])
        for order, cumulant in enumerate([p, p * (1 - p), p * (1 - p) * (1 - 2 * p)], 1)
    )
    deviation = np.sqrt(variance) + 1e-50
    share = _tail_share(_SADDLEPOINTS[nearest] * deviation, mean / deviation, third / deviation**3)
    # That counts the empty subset, a tie, as a half. Every subset of the wrong bits counts.
    log_subsets = np.logaddexp(log_chernoff.min(axis=1) + np.log(share), -_LN2)
    return np.maximum(log_subsets, frames @ (llrs < 0) * _LN2) - n * _LN2


def _tail_share(u: NDArray, mean: NDArray, skewness: NDArray) -> NDArray:
    """E[exp(-u Z); Z > 0] for a nearly normal Z of variance 1, by Edgeworth's series."""
    mean, skewness = np.clip(mean, -1, 1), np.clip(skewness, -2, 2)  # where the series holds
    normal = erfcx((u - mean) / math.sqrt(2)) * np.exp(-(mean**2) / 2) / 2
    slope = (u**2 - 1) / math.sqrt(2 * math.pi) - u**3 * erfcx(u / math.sqrt(2)) / 2
    return np.clip(normal + skewness / 6 * slope, 1e-9, 1)
