"""BPSK over memoryless channels in NumPy, from code bits to true LLRs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from sionna_gscl.codes.binary import Bits

CHANNELS = ("awgn", "rayleigh", "hard")


def receive(
    channel: str, words: Bits, esno: float, rng: np.random.Generator, llr: NDArray[Any]
) -> None:
    """Fill `llr` with log p(1)/p(0) for each bit of `words`, sent at a mean Es/N0 of `esno`."""
    # Scaled to unit noise, a symbol arrives as ±amplitude.
    amplitude: Any = math.sqrt(2 * esno)
    if channel == "rayleigh":
        amplitude = amplitude * np.sqrt(rng.standard_exponential(llr.shape, llr.dtype))
    rng.standard_normal(dtype=llr.dtype, out=llr)
    llr += np.multiply(2 * words.view(np.int8) - 1, amplitude, dtype=llr.dtype)
    if channel == "hard":
        np.copysign(float(log_ndtr(amplitude) - log_ndtr(-amplitude)), llr, out=llr)
    else:
        llr *= 2 * amplitude
