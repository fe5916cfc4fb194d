"""Forney's test: from the paper's threshold T to a limit on the log-ratio."""

import math
from typing import Any

from sionna_gscl.arguments import arg, real_number, warn, whole_number

# The largest |log_ratio|, in nats, for which each precision's accuracy is promised.
RATIO_RANGE = {"single": 80.0, "double": 700.0}
_LEAST_LIKELY_NATS = 0.005  # a smaller positive threshold is probably a mistaken probability


def threshold_for(error_probability: float, n: int) -> float:
    """The threshold T at which an accepted frame is wrong with at most a given probability.

    The bound holds frame by frame, for an exact decoder that is given true LLRs.

    Parameters
    ----------
    error_probability : float
        The largest tolerated probability, in (0, 1], that an accepted frame is wrong.
    n : int
        The transmitted length of the code.

    Examples
    --------
    >>> round(threshold_for(1e-3, n=128), 4)
    0.0778
    """
    p = real_number("error_probability", error_probability)
    if not 0 < p <= 1:
        raise ValueError(f"error_probability must be above 0 and at most 1, got {p}.")
    unit = nats_per_threshold(whole_number("n", n, minimum=1))
    return -math.inf if p == 1 else (math.log1p(-p) - math.log(p)) / unit


def nats_per_threshold(n: int) -> float:
    """The factor between T and the log-ratio that it demands."""
    return n * math.log(2)


def checked_threshold(threshold: Any, n: int, precision: str) -> float:
    """Return `threshold` as a float, if the precision can be trusted to test it."""
    value = real_number("threshold", threshold)
    largest = RATIO_RANGE[precision] / nats_per_threshold(n)
    if math.isfinite(value) and abs(value) > largest * (1 + 1e-12):
        remedy = f", or set {arg('precision', 'double')}" if precision == "single" else ""
        raise ValueError(
            f"{arg('threshold')} {value:g} asks for a log-ratio of "
            f"{value * nats_per_threshold(n):.4g} nats, beyond the {RATIO_RANGE[precision]:g} that "
            f"{precision} precision covers. At n = {n}, keep |threshold| below "
            f"{largest:.4g}{remedy}."
        )
    if 1e-15 <= value < _LEAST_LIKELY_NATS / nats_per_threshold(n):
        warn(
            f"{arg('threshold')} {value:g} erases almost the same frames as 0, because it is T "
            f"and not a probability. For a chance of error of {value:g}, use "
            f"threshold_for({value:g}, {n})."
        )
    return value
