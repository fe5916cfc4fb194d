"""Two-sided 95% confidence intervals."""

import math
import statistics
from collections.abc import Sequence

from scipy import special

_TAIL = 0.025
FEWEST_RUNS = 8
_LARGEST_RELATIVE_ERROR = 0.6  # about where one run outweighs all others together


def count_interval(events: int, frames: int) -> tuple[float, float]:
    """The Clopper-Pearson interval. With no events it is an upper bound, near 3.7 / frames."""
    low = _beta_quantile(events, frames - events + 1, _TAIL) if events else 0
    high = _beta_quantile(events + 1, frames - events, 1 - _TAIL) if events < frames else 1
    return float(low), float(high)


def frames_to_show(rate: float) -> int:
    """The fewest frames whose interval ends below `rate`, if no event occurs in them."""
    return math.ceil(math.log(_TAIL) / math.log1p(-rate))


def posterior_interval(total: float, norm: float, frames: int, cap: float) -> tuple[float, float]:
    """An interval for the mean of terms from 0 to `cap`, from their sum and Euclidean norm.

    The sum is taken as gamma-distributed, so the interval is wide if few terms carry it. The
    upper end allows for one more term of the largest size, which the run may have missed.
    """
    low = _gamma_quantile(total, norm, _TAIL)
    high = _gamma_quantile(total + cap, math.hypot(norm, cap), 1 - _TAIL)
    return low / frames, max(min(high / frames, cap), total / frames)


def runs_interval(runs: Sequence[float]) -> tuple[float, float] | None:
    """An interval for the mean of independent, skewed estimates of a small chance.

    It is Student's interval for the logarithm of the mean. There is none if the runs are too
    few, if one has failed and so is infinite, or if they disagree too much to tell their spread.
    """
    if len(runs) < FEWEST_RUNS or not 0 < (mean := statistics.fmean(runs)) < math.inf:
        return None
    error = math.sqrt(sum((run / mean - 1) ** 2 for run in runs) / (len(runs) - 1) / len(runs))
    factor = math.exp(special.stdtrit(len(runs) - 1, 1 - _TAIL) * error)
    return (mean / factor, min(mean * factor, 1)) if error < _LARGEST_RELATIVE_ERROR else None


def is_refuted(rate: float, events: int, frames: int) -> bool:
    """Whether so many events would come of this rate in fewer than 1 run of 1,000."""
    return events > 0 and _beta_quantile(events, frames - events + 1, 1e-3) > rate


def _beta_quantile(a: int, b: int, level: float) -> float:
    """SciPy's inverse is far off for some arguments, such as a = 1000, so it is only a guess."""
    low, high, guess = 0.0, 1.0, special.betaincinv(a, b, level)
    while low < guess < high or low < (guess := (low + high) / 2) < high:
        excess = special.betainc(a, b, guess) - level
        if abs(excess) < 1e-9:
            break
        low, high = (low, guess) if excess > 0 else (guess, high)
    return float(guess)


def _gamma_quantile(mean: float, deviation: float, level: float) -> float:
    if mean == 0 or deviation == 0:
        return 0.0
    shape = (mean / deviation) ** 2
    return float(special.gammaincinv(shape, level) * mean / shape)
