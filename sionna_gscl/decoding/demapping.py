"""From received symbols and a channel estimate to hypotheses, for both front ends."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import whole_number
from sionna_gscl.decoding.backend import Array
from sionna_gscl.decoding.inputs import Shape

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_WIDEST_SPREAD = 5.0
_LEAST_NOISE = 1e-30  # far below any real noise, and yet no quotient overflows in single precision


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
    The estimate of each frame's gain. A last axis of length 1 is taken for that of the symbols,
    and every other axis counts frames. Sionna's OFDM estimators give a gain for each antenna and
    resource element, so first reduce their output to one value a frame.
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

DEMAPPER = """
Like Sionna's `Demapper`, but for several hypotheses about the channel y = h·x + noise.

Its outputs are the inputs of a decoder's `over_hypotheses`. They give an exact ratio for BPSK
and QPSK. In larger constellations the bits of a symbol depend on each other, which LLRs do
not tell, so the ratio is then an estimate.

Any axis of `h`, `no` and `log_prior` may have the length 1, and leading axes may be left out.
`h` and `no` may also lack the axis M, and then broadcast to `y` as in Sionna. Shapes that can
be read in two ways are refused, such as an `h` of `[B, 1]` beside B frames: it could hold a
gain for each frame, or B hypotheses for all. With all its axes, an input is never ambiguous.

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
    The variance of the complex noise. It may differ between the hypotheses, and may be 0.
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


def demap(ops: Any, points: Array, y: Array, h: Array, no: Array, log_prior: Array) -> Array:
    """Each point's log-density, [..., M, S, points], and `log_weight`."""
    h, no = _aligned(tuple(y.shape), h, no, tuple(log_prior.shape))
    error, no = y[..., None, :, None] - h[..., None] * points, no[..., None] + _LEAST_NOISE
    logits = -(ops.real(error) ** 2 + ops.imag(error) ** 2) / no
    logits = logits - ops.log(math.pi * points.shape[0] * no)
    return logits, log_prior + ops.sum(ops.logsumexp(logits, -1), -1)


def around(h_hat: Array, deviation: Array, points: Array) -> Array:
    """The gains, [..., M], that lie at `points` around each estimate. All three are complex."""
    estimates, deviations = tuple(h_hat.shape), tuple(deviation.shape)
    if not _fits(deviations, estimates):
        raise ValueError(
            f"err_var must be one number or have the shape of h_hat, {estimates}, but its shape "
            f"is {deviations}."
        )
    h = h_hat[..., None] + deviation[..., None] * points
    return h[..., 0, :] if estimates[-1:] == (1,) else h


def _aligned(y: Shape, h: Array, no: Array, log_prior: Shape) -> tuple[Array, Array]:
    """`h` and `no` with all the axes [..., M, S], if just one reading of their shapes fits."""
    shapes = y, tuple(h.shape), tuple(no.shape), log_prior
    gains = _readings(h, y, len(y) + 1) if y and len(h.shape) > 1 else []
    if not gains:
        raise _refusal("y must have the shape [..., S], and h [..., M, S] or [..., M, 1]", shapes)
    noises = _readings(no, y, len(y) + (len(no.shape) > len(y)))
    pairs = [(a, b) for a in gains for b in noises if _fits([b.shape[-2]], [_count(a, b)])]
    if not pairs:
        raise _refusal("no does not fit y and h", shapes)
    pairs = [(a, b) for a, b in pairs if _fits(log_prior, (*y[:-1], _count(a, b)))]
    if not pairs:
        raise _refusal("log_prior must have one value for each hypothesis", shapes)
    if len(pairs) > 1:
        name = "no" if all(a is pairs[0][0] for a, _ in pairs) else "h"
        raise _refusal(f"It is ambiguous what the axes of {name} stand for", shapes)
    return pairs[0]


def _readings(x: Array, y: Shape, our_axes: int) -> list[Array]:
    """`x` with all the axes [..., M, S], in each way that fits `y`.

    Our way aligns it with the end of the first `our_axes`. Sionna's ways leave out M, and align it
    with the start of `y`, as `AWGN` does, or with its end, as `Demapper` does.
    """
    shape, lengths = tuple(x.shape), (*y[:-1], None, y[-1])
    of_y, found = [*range(len(y) - 1), len(y)], {}
    ours = list(range(our_axes))[our_axes - len(shape) :]
    for axes in (ours, of_y[: len(shape)], of_y[len(y) - len(shape) :]):
        if len(axes) != len(shape):
            continue
        # A length that only the running graph knows is no reason to doubt our way.
        wanted = [lengths[i] if axes is ours else lengths[i] or 0 for i in axes]
        if _fits(shape, wanted):
            varying = tuple(axes[i] for i, size in enumerate(shape) if size != 1)
            found[varying] = x[tuple(slice(None) if i in axes else None for i in range(len(y) + 1))]
    return list(found.values())


def _count(h: Array, no: Array) -> int | None:
    return no.shape[-2] if h.shape[-2] == 1 else h.shape[-2]


def _refusal(fault: str, shapes: Sequence[Shape]) -> ValueError:
    y, h, no, log_prior = shapes
    return ValueError(
        f"{fault}: y has the shape {y}, h {h}, no {no} and log_prior {log_prior}. Give h and no "
        "all their axes, [..., M, S], for M hypotheses and S symbols. For B frames, [B, 1, 1] is "
        "one value a frame, and [1, M, 1] one a hypothesis."
    )


def _fits(shape: Shape, wanted: Shape) -> bool:
    """Whether `shape` broadcasts to `wanted`."""
    if len(shape) > len(wanted):
        return False
    pairs = zip(shape, wanted[len(wanted) - len(shape) :], strict=True)
    return all(a in (1, None, b) or b is None for a, b in pairs)
