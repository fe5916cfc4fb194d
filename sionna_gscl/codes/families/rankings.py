"""Frozen sets that need no channel: those of the 5G ranking and of Reed-Muller codes."""

from functools import cache
from pathlib import Path

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length


@cache
def ranking_5g(n: int) -> Positions:
    """All positions, least reliable first."""
    if not 32 <= n <= 1024:
        raise ValueError(f"The 5G ranking covers n from 32 to 1024, not {n}.")
    ranking = np.loadtxt(Path(__file__).with_name("nr_reliability.txt"), np.int64).ravel()
    return ranking[ranking < n]


def ranked_5g(k: int, n: int) -> Positions:
    return np.sort(ranking_5g(n)[: n - k])


def row_weights(n: int) -> Positions:
    """The weight of each row of G."""
    return np.array([1 << position.bit_count() for position in range(n)])


def reed_muller(k: int, n: int) -> Positions:
    weights = row_weights(checked_length(n))
    lightest = {int(np.sum(weights >= weight)): weight for weight in np.unique(weights)}
    if k not in lightest:
        raise ValueError(
            f"No Reed-Muller code of length {n} has {k} information bits, any CRC included; "
            f"choose from {sorted(lightest)}."
        )
    return np.flatnonzero(weights < lightest[k])
