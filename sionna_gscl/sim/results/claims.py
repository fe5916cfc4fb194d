"""Whether the counted errors bear out the chances of error that the decoder claims.

A frame with the log-ratio r claims to be wrong with the chance 1 / (1 + e^r). Claims and errors
are added up in bands of r, so that a departure at large ratios cannot hide among the many
errors at small ones.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

BAND_EDGES = (-np.inf, 0, 1, 2, 3, 4, 6, 8, 12, 16)  # the lowest ratio of each band, in nats
_BAND_RATIOS = np.array([0, 0.5, 1.5, 2.5, 3.5, 5, 7, 10, 14, 18])

# A departure holds, for each band, the log of the factor by which errors exceed the claims.
# It is the same in all bands, or it grows with the ratio by some slope.
_SIZES = np.outer([1, -1], 2.0 ** np.arange(6)).reshape(-1, 1)
_DEPARTURES = np.vstack([0.1 * _SIZES + 0 * _BAND_RATIOS, 0.02 * _SIZES * _BAND_RATIOS])
_SLOPES = np.linspace(0, 1, 401)

_ODDS_TO_CONTRADICT = 50
_LOG_ODDS_TO_RULE_OUT = 2  # which gives the end of a 95% interval


def is_contradicted(claims: Sequence[float], errors: Sequence[int]) -> bool:
    """Whether the departures, on average, explain the errors 50 times better than the claims do.

    By Ville's inequality, true claims fail this test with a chance below 1 in 50, however few
    errors there are and however often a run is extended.
    """
    log_odds = _log_odds(_DEPARTURES, claims, errors)
    return bool(np.logaddexp.reduce(log_odds) > np.log(_ODDS_TO_CONTRADICT * len(log_odds)))


def largest_slope(claims: Sequence[float], errors: Sequence[float]) -> float:
    """The largest s, up to 1, for which errors could be e^(s·r) times as common as claimed."""
    log_odds = _log_odds(np.outer(_SLOPES, _BAND_RATIOS), claims, errors)
    return float(_SLOPES[log_odds >= log_odds.max() - _LOG_ODDS_TO_RULE_OUT][-1])


def _log_odds(
    departures: NDArray[np.float64], claims: Sequence[float], errors: Sequence[float]
) -> NDArray[np.float64]:
    """The log-likelihood of each departure over that of the claims, for Poisson counts."""
    return departures @ np.asarray(errors) - np.expm1(departures) @ np.asarray(claims)
