"""Whether the counted errors bear out the chances of error that the decoder claims.

A frame with the log-ratio r claims to be wrong with the chance 1 / (1 + e^r). Claims and errors
are added up in bands of r, so that a departure at large ratios cannot hide among the many
errors at small ones.
"""

from collections.abc import Sequence

import numpy as np

BAND_EDGES = (-np.inf, 0, 1, 2, 3, 4, 6, 8, 12, 16)  # the lowest ratio of each band, in nats
_BAND_RATIOS = np.array([0, 0.5, 1.5, 2.5, 3.5, 5, 7, 10, 14, 18])

# A departure holds, for each band, the log of the factor by which errors exceed the claims.
# It is the same in all bands, or it grows with the ratio by some slope.
_SIZES = np.outer([1, -1], 2.0 ** np.arange(6)).reshape(-1, 1)
_DEPARTURES = np.vstack([0.1 * _SIZES + 0 * _BAND_RATIOS, 0.02 * _SIZES * _BAND_RATIOS])

_ODDS_TO_CONTRADICT = 50


def is_contradicted(claims: Sequence[float], errors: Sequence[int]) -> bool:
    """Whether the departures, on average, explain the errors 50 times better than the claims do.

    By Ville's inequality, true claims fail this test with a chance below 1 in 50, however few
    errors there are and however often a run is extended.
    """
    # The log-likelihood of each departure over that of the claims, for Poisson counts.
    log_odds = _DEPARTURES @ np.asarray(errors) - np.expm1(_DEPARTURES) @ np.asarray(claims)
    return bool(np.logaddexp.reduce(log_odds) > np.log(_ODDS_TO_CONTRADICT * len(log_odds)))
