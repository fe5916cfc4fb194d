"""From received symbols and a channel estimate to hypotheses, for both front ends."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import whole_number
from sionna_gscl.decoding.backend import Array

Shape = Sequence[int | None]

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_WIDEST_SPREAD = 5.0


def sunflower(count: int) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Points that stand for a complex Gaussian of variance 1, and the logs of their weights.

    They are equally likely under a Gaussian of a larger variance, the `spread`. So they are
    densest near 0, and more points both lie closer together and reach further out.
    """
    count = whole_number("count", count, minimum=1)
    spread = 0.0 if count == 1 else min(max(1.0, (count - 1) / 3), _WIDEST_SPREAD)
    index = np.arange(count, dtype=np.float64)
    squares = -np.log1p(-(index + 0.5) / count)
    log_weight = (1 - spread) * squares
    points = np.sqrt(spread * squares) * np.exp(1j * _GOLDEN_ANGLE * index)
    return points, log_weight - np.log(np.exp(log_weight).sum())


GAIN_HYPOTHESES = """
Hypotheses for one complex gain a frame, from an estimate of it that has a Gaussian error.

Input
-----
h_hat : [..., 1] or [...], complex
    The estimate of each frame's gain. A last axis of length 1 is taken for that of the
    symbols, as in the output of Sionna's estimators.
err_var : float, or broadcastable to `h_hat`
    The variance of the estimate's error.
count : int
    The number M of hypotheses. More of them lie closer together and reach further out, which
    a higher threshold needs. One hypothesis is the estimate itself.

Output
------
h : [..., M, 1], complex
log_prior : [..., M], float
    Both go into `HypothesisDemapper`.

Examples
--------
>>> import sionna_gscl as gscl
>>> h, log_prior = gscl.gain_hypotheses([[1 + 1j], [0.5j]], 0.1, 64)
>>> tuple(h.shape), tuple(log_prior.shape)
((2, 64, 1), (2, 64))
"""


class HypothesisDemapper:
    """Like Sionna's `Demapper`, but for several hypotheses about the channel y = h·x + noise.

    Its outputs are the inputs of a decoder's `over_hypotheses`. They give an exact ratio for BPSK
    and QPSK. In larger constellations the bits of a symbol depend on each other, which LLRs do
    not tell, so the ratio is then an estimate. Any axis of `h`, `no` and `log_prior` may have
    the length 1, and is then broadcast.

    Parameters
    ----------
    constellation_type : "qam", "pam" or "custom"
    num_bits_per_symbol : int
    constellation : Constellation or None
        The points, if the type is "custom".
    precision : None, "single" or "double"

    Input
    -----
    y : [..., S], complex
        The S data symbols of each frame as they were received, not equalised.
    h : [..., M, S] or [..., M, 1], complex
        The gains under each of M hypotheses.
    no : float, [..., M], or [..., M, S or 1]
        The variance of the complex noise. It may differ between the hypotheses.
    log_prior : float or [..., M]
        The log-probability of each hypothesis before `y` is seen, up to a constant for each frame.

    Output
    ------
    llr_ch : [..., M, S * num_bits_per_symbol], float
    log_weight : [..., M], float
        `log_prior` plus the log-density of `y` if all symbols were equally likely.

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> demapper = gscl.HypothesisDemapper("pam", 1)
    >>> llr_ch, log_weight = demapper([0.9, -1.2], [[1.0], [-1.0]], 0.5)
    >>> llr_ch.numpy().round().tolist()
    [[-7.0, 10.0], [7.0, -10.0]]
    """

    constellation: Any

    def _demap(self, ops: Any, y: Array, h: Array, no: Array, log_prior: Array) -> Array:
        """Each point's log-density, [..., M, S, points], and `log_weight`."""
        _check_shapes(*(tuple(x.shape) for x in (y, h, no, log_prior)))
        no = no[..., None] if len(no.shape) > len(y.shape) else no[..., None, None]
        points = self.constellation()
        error = y[..., None, :, None] - h[..., None] * points
        logits = -(ops.real(error) ** 2 + ops.imag(error) ** 2) / no
        logits = logits - ops.log(math.pi * points.shape[0] * no)
        return logits, log_prior + ops.sum(ops.logsumexp(logits, -1), -1)


def check_estimate(h_hat: Shape, err_var: Shape) -> None:
    if not _fits(err_var, h_hat):
        raise ValueError(
            f"err_var must be one number or have the shape of h_hat, {h_hat}, but its shape is "
            f"{err_var}."
        )


def _check_shapes(y: Shape, h: Shape, no: Shape, log_prior: Shape) -> None:
    if not y or len(h) < 2 or not _fits(h, (*y[:-1], None, y[-1])):
        raise ValueError(
            f"y must have the shape [..., S] and h [..., M, S] or [..., M, 1], for S symbols and "
            f"M hypotheses, but their shapes are {y} and {h}."
        )
    by_symbol = len(no) > len(y)
    count = h[-2] if h[-2] != 1 or not no else no[-1 - by_symbol]
    weights, gains = (*y[:-1], count), (*y[:-1], count, y[-1])
    is_ambiguous = len(no) == len(y) and no[-1] == y[-1] and no[-1] not in (1, None)
    if is_ambiguous or not _fits(no, gains if by_symbol else weights):
        raise ValueError(
            f"no has the shape {no}, which {'is ambiguous' if is_ambiguous else 'does not fit'} "
            f"beside y of shape {y} and h of shape {h}. Give one number, [..., M, 1] for a "
            "variance for each hypothesis, or [..., 1, S] for one for each symbol."
        )
    if not _fits(log_prior, weights):
        raise ValueError(
            f"log_prior must have one value for each hypothesis, {weights}, but its shape is "
            f"{log_prior}."
        )


def _fits(shape: Shape, wanted: Shape) -> bool:
    """Whether `shape` broadcasts to `wanted`. None is a length that is not known yet."""
    pairs = zip(reversed(shape), reversed(wanted), strict=False)
    return len(shape) <= len(wanted) and all(a in (1, None, b) or b is None for a, b in pairs)
