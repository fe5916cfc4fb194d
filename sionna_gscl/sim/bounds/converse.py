"""The meta-converse, by numerical convolution.

The auxiliary output distribution is Q ∝ (Σₓ W(y|x)^s)^(1/s), with s = 1 / (1 + ρ). Against the
channel's own distribution P, an LLR λ is then more likely under Q by a constant times exp(t), where
the "doubt" t is softplus(-s λ) / s. The best test between the two compares a frame's total doubt
with a limit.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_softmax, logsumexp, softmax

from sionna_gscl.sim.bounds.point import Point

_LLR_VALUES = 2**15
_LOG_S_RANGE = (-6, 5)
_TINY = np.finfo(float).tiny


def converse_bound(n: int, k: int, ebno_db: float) -> float:
    """A block error rate, and so a TEP, that no code of this size beats, for BPSK on AWGN.

    This is a numerical approximation of the meta-converse of Polyanskiy, Poor and Verdú, good to
    about 2%. It uses no random numbers.

    Parameters
    ----------
    n, k : int
        The transmitted bits, from 8 to 8192, and the payload bits, fewer than n.
    ebno_db : float
        Eb/N0 for the rate k / n, from -20 to 20 dB.

    Examples
    --------
    >>> print(f"{converse_bound(128, 64, 2.0):.0e}")
    4e-03
    """
    point = Point.checked(n, k, ebno_db)
    best = minimize_scalar(
        lambda log_s: -_log_miss(point, *_doubts(point, math.exp(log_s))),
        bounds=_LOG_S_RANGE,
        options={"xatol": 0.003},
    )
    return min(1.0, math.exp(-best.fun))


def _doubts(point: Point, s: float) -> tuple[NDArray, NDArray]:
    """Evenly spaced doubts of one bit, shifted to start at 0, and their log-probabilities."""
    llrs, log_p = point.llr_grid(-point.llr_mean, _LLR_VALUES)
    exact = np.logaddexp(0, -s * llrs) / s
    size = 2**10 + 2**13 * point.k // point.n  # at high rates most doubts are tiny
    doubts, step = np.linspace(0, np.ptp(exact), size, retstep=True)
    # Each probability is shared between two neighbours, which keeps the mean.
    share, below = np.modf((exact - exact.min()) / step)
    p = np.bincount(
        np.minimum([below, below + 1], size - 1).astype(int).ravel(),
        (np.exp(log_p) * [1 - share, share]).ravel(),
    )
    return doubts, np.log(p + _TINY)


def _log_miss(point: Point, doubts: NDArray, log_p: NDArray) -> float:
    """log P(total doubt > c), at the c where Q(total doubt ≤ c) = 2^-k."""
    log_q, log_size = log_softmax(log_p + doubts), point.k * math.log(2)

    def excess(tilt: float) -> float:
        log_tilted = log_softmax(log_p + tilt * doubts)
        return point.n * np.exp(log_tilted) @ (log_tilted - log_q) - log_size

    # A Fourier transform loses the tails, so the distribution is tilted until its bulk is near c.
    tilt = brentq(excess, 0, 1, xtol=1e-4) if excess(0) > 0 else 0
    totals, log_tilted = _sum_of(point.n, doubts, softmax(log_p + tilt * doubts))
    total_p = log_tilted - tilt * totals + point.n * logsumexp(log_p + tilt * doubts)
    total_q = total_p + totals - point.n * logsumexp(log_p + doubts)
    q_up_to = np.logaddexp.accumulate(total_q[:-1])
    p_above = np.logaddexp.accumulate(total_p[:0:-1])[::-1]
    return float(np.interp(-log_size, q_up_to, p_above))


def _sum_of(n: int, values: NDArray, p: NDArray) -> tuple[NDArray, NDArray]:
    """The likely sums of n independent evenly spaced values, and their log-probabilities."""
    steps = np.arange(len(p))
    mean = p @ steps
    reach = 8 * math.sqrt(n * p @ (steps - mean) ** 2) + len(p)
    first, size = max(0, int(n * mean - reach)), fft.next_fast_len(int(2 * reach), real=True)
    wrapped = fft.irfft(fft.rfft(p, size) ** n, size)
    return values[1] * (first + np.arange(size)), np.log(np.fmax(np.roll(wrapped, -first), _TINY))
