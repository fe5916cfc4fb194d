"""The code size and the channel at which a bound is asked for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax

from sionna_gscl.arguments import real_number, whole_number

# The range over which the accuracy of both bounds is known.
LENGTHS = range(8, 2**13 + 1)
MAX_EBNO_DB = 20


class Point(NamedTuple):
    """The LLRs, signed so that positive is right, are normal with a variance of twice the mean."""

    n: int
    k: int
    llr_mean: float

    @classmethod
    def checked(cls, n: int, k: int | None, ebno_db: float) -> "Point":
        n, k = whole_number("n", n), whole_number("k", k, minimum=1)
        if n not in LENGTHS:
            raise ValueError(f"The bounds need n from {LENGTHS[0]} to {LENGTHS[-1]}, got {n}.")
        if k >= n:
            raise ValueError(f"k must be less than n = {n}, got {k}; the length n comes first.")
        ebno_db = real_number("ebno_db", ebno_db)
        if abs(ebno_db) > MAX_EBNO_DB:
            raise ValueError(f"The bounds need Eb/N0 within ±{MAX_EBNO_DB} dB, got {ebno_db:g}.")
        return cls(n, k, 4 * k / n * 10 ** (ebno_db / 10))

    def llr_grid(self, lowest_mean: float, size: int) -> tuple[NDArray, NDArray]:
        """LLRs and their log-probabilities, with room for a tilt that lowers the mean."""
        margin = 6.5 * math.sqrt(2 * self.llr_mean)
        step = (self.llr_mean - lowest_mean + 2 * margin) / size
        # Zero lies between two values, so that each is either right or wrong.
        llrs = step * (np.arange(size) + round((lowest_mean - margin) / step) + 0.5)
        return llrs, log_softmax(-((llrs - self.llr_mean) ** 2) / (4 * self.llr_mean))
