"""What keeps a list's ratio true when part of the word has faded. docs/engines.md explains it.

A list takes each later check for a fair coin, but words that differ only in faded stretches pass
all the checks that the strong ones make. So on an uneven frame, what was pruned weighs as much as
such words would in a random code, but never more than if no later check counted.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import null_space
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.units import nats_per_unit
from sionna_gscl.engines.weights import times_sent

GUARD_VERSION = 1  # results files hold it, so raise it with any change that moves a ratio
MOST_STRETCHES, SHORTEST_GUARDED = 16, 32
TILTS = (0.0, 1.0, 2.0, 4.0, 8.0)  # of the Chernoff bound, in nats
SORTING_TILT = 2  # the place of the tilt by which stretches count as weak

_SHORTEST_STRETCH = 4
_LONGEST_FINE_CODE = 1024  # beyond it, the ranks of 2^16 sets would take many seconds
_FALSE_ALARMS = 1e-3
_LARGEST_LLR = 1e4
# The estimate is too cautious, above all with a tilt, and for a long list that meets few checks.
# Counts of errors chose these nats.
_SLACK, _SLACK_OF_A_TILT = 4.0, 2.5


class Guard(NamedTuple):
    """The mother code, cut into equal stretches. LLRs and costs are in the engines' units.

    A frame is uneven by an F test on min(|llr|, `limits`): if the sum of squares between the
    stretches exceeds `critical` times that within them. `shares` holds 1 over the number of
    positions that each stretch has in the test, and `overall_share` the same for all together.
    """

    limits: NDArray[np.float64]
    shares: NDArray[np.float64]
    overall_share: float
    critical: float
    set_costs: NDArray[np.float64]  # -log of the share of codewords among a set's words
    tilt_costs: NDArray[np.float64]
    crc_cost: float


NO_GUARD = Guard(np.zeros(0), np.zeros(0), 0.0, 0.0, np.zeros(0), np.zeros(0), 0.0)


def guard_of(code: Code, paths: int) -> Guard:
    from scipy.special import fdtri  # SciPy is slow to import

    n, unit, copies = code.n_polar, nats_per_unit(code.n_polar), times_sent(code)
    count = min(MOST_STRETCHES // (1 + (n > _LONGEST_FINE_CODE)), n // _SHORTEST_STRETCH)
    # Rate matching makes some LLRs larger on any channel, so only bits that are sent alike count.
    is_tested = copies == np.bincount(copies)[1:].argmax() + 1
    sizes = is_tested.reshape(count, -1).sum(1)
    groups, tested = np.count_nonzero(sizes), int(sizes.sum())
    if not 1 < groups < tested:
        return NO_GUARD
    between, within = groups - 1, tested - groups

    # A word weighs at least as much as the row of G at which it begins. The list has no trouble
    # with the words that begin after the last frozen bit.
    rows = code.info_pos[: max(1, code.mixing_factor)].tolist()
    distance = min(1 << row.bit_count() for row in rows)
    checks = np.count_nonzero(code.frozen_pos > rows[0]) + code.crc_length
    slack = _SLACK + math.log(paths**0.5 / checks)
    tilt_costs = [t * distance + slack + _SLACK_OF_A_TILT * (t > 0) for t in TILTS]
    return Guard(
        is_tested * _LARGEST_LLR / unit,
        (sizes > 0) / sizes.clip(1),
        (1 + 1e-4) / tested,  # the excess keeps rounding from tipping a frame of equal LLRs
        float(fdtri(between, within, 1 - _FALSE_ALARMS)) * between / within,
        _set_costs(code, count) / unit,
        np.array(tilt_costs) / unit,
        code.crc_length * math.log(2) / unit,
    )


@functools.lru_cache(maxsize=8)
def _set_costs(code: Code, count: int) -> NDArray[np.float64]:
    from sionna_gscl.engines.cpu.ranks import ranks_of_sets  # Numba is slow to import

    is_open = ~np.isin(np.arange(code.n_polar), code.shortened_pos)
    ranks = ranks_of_sets(null_space(code.mother_generator()) * is_open, count)
    members = np.arange(2**count)[:, None] >> np.arange(count) & 1
    dimensions = members @ is_open.reshape(count, -1).sum(1) - ranks
    set_costs = ranks * math.log(2) - np.log1p(-(0.5 ** dimensions.clip(1)))
    set_costs[(dimensions == 0) | (ranks == ranks[-1])] = math.inf  # there the list is right
    return set_costs
