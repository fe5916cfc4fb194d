"""The order that the reliabilities of a polar code's positions obey on every channel.

A position is at least as reliable as any that it becomes when a 1 in its index is cleared, or
moved to a lower bit.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions, bit_reversal
from sionna_gscl.codes.checks import MAX_LENGTH

# The 5G ranking breaks up to 1% of the pairs, and a random one half of them.
_CLOSE = 0.15


class Disorder(NamedTuple):
    """Of the `compared` pairs of positions that differ in merit, `broken` break the order."""

    broken: int
    compared: int

    @classmethod
    def of(cls, merits: Positions) -> "Disorder":
        worse, better = merits[_pairs(min(len(merits), MAX_LENGTH))]
        return cls(int(np.sum(worse > better)), int(np.sum(worse != better)))

    @property
    def is_small(self) -> bool:
        return self.broken <= _CLOSE * self.compared

    def is_far_below(self, other: "Disorder") -> bool:
        return 2 * self.broken < other.broken


def is_power_of_two(number: float) -> bool:
    return 1 <= number < 2**31 and number == 1 << (int(number).bit_length() - 1)


def bit_reversed(merits: NDArray[Any]) -> NDArray[Any]:
    if not is_power_of_two(len(merits)):
        raise ValueError(f"{arg('bit_reversed')} needs a power of two, not {len(merits)} bits.")
    return merits[bit_reversal(len(merits))]


@lru_cache(maxsize=4)
def _pairs(n: int) -> Positions:
    """The worse and the better position of every pair that one step links, [2, pairs]."""
    pairs, positions = [np.zeros((2, 0), np.int64)], np.arange(n)
    bits = [1 << bit for bit in range((n - 1).bit_length())]
    for index, one in enumerate(bits):
        for lower in [0, *bits[:index]]:
            better = positions[positions & (one | lower) == one]
            pairs.append(np.stack([better - one + lower, better]))
    return np.hstack(pairs)
