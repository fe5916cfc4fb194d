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
    _fill_with_noise(rng, llr.reshape(-1))
    llr += np.multiply(2 * words.view(np.int8) - 1, amplitude, dtype=llr.dtype)
    if channel == "hard":
        np.copysign(float(log_ndtr(amplitude) - log_ndtr(-amplitude)), llr, out=llr)
    else:
        llr *= 2 * amplitude


def _fill_with_noise(rng: np.random.Generator, noise: NDArray[Any]) -> None:
    if noise.dtype == np.float64:
        rng.standard_normal(out=noise)
        return
    # Box and Muller's method vectorises, and takes a third of the time. It reaches 6.7 σ.
    sines, cosines = np.array_split(noise, 2)
    raw = rng.bit_generator.random_raw(len(sines))
    radius, angle = raw.view(np.uint32).reshape(2, -1).astype(np.float32)
    radius += 0.5
    radius *= 2.0**-32
    np.sqrt(-2 * np.log(radius, out=radius), out=radius)
    angle *= 2 * math.pi / 2**32
    np.sin(angle, out=sines)
    np.cos(angle[: len(cosines)], out=cosines)
    sines *= radius
    cosines *= radius[: len(cosines)]
