"""The information positions that the forecast likes best."""

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.sim.search.design.forecast import Forecast
from sionna_gscl.sim.search.design.rate_matching import Mask

_NOMINATED, _PAIRED = 24, 8
_LEAST_GAIN = 0.003

# The forecast of a list's loss is rough, so profiles are made for several weights of it.
# Each search starts where the last one ended, and the way back escapes many local optima.
_CAUTIONS = (4, 2, 1, 1 / 2, 1 / 4, 1 / 16, 1 / 4, 1 / 2, 1, 2, 4)


def best_profile(forecast: Forecast) -> Mask:
    return _improved(forecast, forecast.most_reliable, caution=1)


def profiles_by_caution(forecast: Forecast, start: Mask) -> list[Mask]:
    """The best profile found for each caution."""
    found = [start]
    for caution in _CAUTIONS:
        found.append(_improved(forecast, found[-1], caution))
    stacked = np.array(found)
    return [found[forecast.risk(stacked, caution).argmin()] for caution in dict.fromkeys(_CAUTIONS)]


def _improved(forecast: Forecast, is_info: Mask, caution: float) -> Mask:
    """Swap an information position for a frozen one, until no swap is worth it."""
    risk = forecast.risk(is_info[None], caution)[0]
    while True:
        is_used = is_info[forecast.best_first]
        dropped, added = (
            _best_flips(forecast, is_info, positions, caution)
            for positions in (forecast.best_first[is_used][::-1], forecast.best_first[~is_used])
        )
        swapped = (is_info ^ dropped[:, None] ^ added).reshape(-1, len(is_info))
        risks = forecast.risk(swapped, caution)
        if not risks.min() < risk * (1 - _LEAST_GAIN):
            return is_info
        is_info, risk = swapped[risks.argmin()], risks.min()


def _best_flips(forecast: Forecast, is_info: Mask, positions: Positions, caution: float) -> Mask:
    """Masks of the few `positions` that are best flipped alone. The likeliest are given first."""
    flips = positions[:, None] == np.arange(len(is_info))
    by_neighbours = np.argsort(forecast.neighbour_risk(is_info ^ flips), kind="stable")
    flips = flips[np.union1d(np.arange(len(flips))[:_NOMINATED], by_neighbours[:_NOMINATED])]
    return flips[np.argsort(forecast.risk(is_info ^ flips, caution), kind="stable")[:_PAIRED]]
