"""The minimum distance of a code as it is sent, with its CRC, precoder and rate matching."""

from typing import NamedTuple

from sionna_gscl.codes.code import Code
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.weights import sent_weights

_MAX_COUNTING_COST = 1e9  # about a second
_MAX_STEPS = 2e8  # about five seconds


class Distance(NamedTuple):
    """`weight` is only a lower bound unless `is_exact`. `multiplicity` words have it, if known."""

    weight: int
    is_exact: bool
    multiplicity: int | None = None


def minimum_distance(code: Code, plan: Plan) -> Distance:
    """As much as a few seconds can tell, for a code with at least one payload bit."""
    if counts := sent_weights(code, plan, _MAX_COUNTING_COST):
        counts[0] -= 1
        return next(Distance(weight, True, count) for weight, count in enumerate(counts) if count)

    from sionna_gscl.engines.light_words import TooMuchWork, Walk  # Numba is slow to import

    walk, weight = Walk(code, _MAX_STEPS), 0
    try:
        while not (words := walk.up_to(weight)).counts[weight]:
            weight = words.next_weight
        return Distance(weight, True, int(words.counts[weight]))
    except TooMuchWork:
        # A plain code has a word of the first weight tried: its lightest row.
        is_plain = code.crc is None and code.precoder is None and code.sent_pos is None
        return Distance(weight, is_plain and weight > 0)
