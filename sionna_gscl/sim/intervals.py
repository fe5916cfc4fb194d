"""Two-sided 95% confidence intervals, and a test of the decoder's claims."""

import math

from scipy import special

_TAIL = 0.025
_FALSE_ALARM = 1e-6


def count_interval(events: int, frames: int) -> tuple[float, float]:
    """The Clopper-Pearson interval. With no events it is an upper bound, near 3.7 / frames."""
    low = special.betaincinv(events, frames - events + 1, _TAIL) if events else 0
    high = special.betaincinv(events + 1, frames - events, 1 - _TAIL) if events < frames else 1
    return float(low), float(high)


def posterior_interval(total: float, norm: float, frames: int, cap: float) -> tuple[float, float]:
    """An interval for the mean of terms from 0 to `cap`, from their sum and Euclidean norm.

    The sum is taken as gamma-distributed, so the interval is wide if few terms carry it. The
    upper end allows for one more term of the largest size, which the run may have missed.
    """
    low = _gamma_quantile(total, norm, _TAIL)
    high = _gamma_quantile(total + cap, math.hypot(norm, cap), 1 - _TAIL)
    return low / frames, max(min(high / frames, cap), total / frames)


def contradicts(claimed: float, counted: int) -> bool:
    """Whether `counted` errors are all but impossible when `claimed` are expected."""
    too_few = special.pdtr(counted, claimed)
    too_many = special.pdtrc(counted - 1, claimed) if counted else 1
    return bool(min(too_few, too_many) < _FALSE_ALARM)


def _gamma_quantile(mean: float, deviation: float, level: float) -> float:
    if mean == 0 or deviation == 0:
        return 0.0
    shape = (mean / deviation) ** 2
    return float(special.gammaincinv(shape, level) * mean / shape)
