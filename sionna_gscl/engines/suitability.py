"""Which of the two estimating engines suits a code, judged from the code alone."""

import math

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.engines.ordered import MAX_POSITIONS, usual_amplitude, usual_sizes
from sionna_gscl.engines.weights import times_sent

# These were fitted to the frames that codes of 63 to 1024 bits lose on the usual channel. A list
# bears so many guesses for each root of the length, and more for each doubling beyond 8 paths.
_GUESSES, _GUESSES_OF_A_DOUBLING = 0.6, 0.15
_MOST_WRONG_SIGNS = 3


def list_fails(code: Code, list_size: int) -> bool:
    """Whether such a list loses many frames on a channel where a good decoder would lose few."""
    bearable = _GUESSES + _GUESSES_OF_A_DOUBLING * max(0, math.log2(list_size / 8))
    return _guesses(code) - code.crc_length > bearable * math.sqrt(code.n_polar)


def ordered_copes(code: Code) -> bool:
    is_short = np.count_nonzero(times_sent(code)) <= MAX_POSITIONS
    return bool(is_short and _wrong_signs(code) < _MOST_WRONG_SIGNS)


def _guesses(code: Code) -> float:
    """The information bits that a list must guess, on an erasure channel like the usual one."""
    erased = np.exp(-times_sent(code) * usual_amplitude(code.n, code.k) ** 2 / 2)[None]
    erased[:, list(code.shortened_pos)] = 0
    while erased.shape[1] > 1:
        a, b = np.hsplit(erased, 2)
        erased = np.hstack([a + b - a * b, a * b]).reshape(2 * len(a), -1)
    return float(erased[code.info_pos].sum())


def _wrong_signs(code: Code) -> float:
    """The wrong signs in the ordered engine's basis, on the usual channel."""
    odds = np.exp(-2 * usual_amplitude(code.n, code.k) * usual_sizes(code.n, code.k).clip(0))
    return float(np.sum(odds / (1 + odds)))
