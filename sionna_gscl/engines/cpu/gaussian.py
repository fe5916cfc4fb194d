"""Gaussian noise for the built-in link, in one pass where NumPy takes nine."""

import math

import numpy as np

from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.vectors.rows import Array

_f32 = np.float32
# Taylor series in x², highest term first: 2·atanh(x) / x, sin(x) / x and cos(x).
_ATANH = tuple(_f32(2 / n) for n in (9, 7, 5, 3, 1))
_SINE = tuple(_f32((-1) ** (n // 2) / math.factorial(n)) for n in (11, 9, 7, 5, 3, 1))
_COSINE = tuple(_f32((-1) ** (n // 2) / math.factorial(n)) for n in (12, 10, 8, 6, 4, 2, 0))
_ROOT_OF_HALF = _f32(0.5**0.5).view(np.int32)


@kernel
def box_muller(uniform: Array, normal: Array) -> None:
    """Turn each column of two random uint32 into two standard normal float32, up to 6.7 σ."""
    for i in range(uniform.shape[1]):
        chance = (_f32(uniform[0, i]) + _f32(0.5)) * _f32(2.0**-32)
        radius = np.sqrt(_f32(-2) * _log(chance))
        half_angle = _f32(np.int32(uniform[1, i])) * _f32(math.pi / 2**32)
        sine, cosine = half_angle * _series(_SINE, half_angle), _series(_COSINE, half_angle)
        normal[0, i] = radius * (_f32(2) * sine * cosine)
        normal[1, i] = radius * (cosine * cosine - sine * sine)


@helper
def _log(x: np.float32) -> np.float32:
    """Unlike `math.log`, this is compiled to vector instructions."""
    bits = _f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_OF_HALF) >> 23)
    near_1 = np.int32(bits - (exponent << 23)).view(np.float32)
    z = (near_1 - _f32(1)) / (near_1 + _f32(1))
    return _f32(exponent) * _f32(math.log(2)) + z * _series(_ATANH, z)


@helper
def _series(terms: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = _f32(0)
    for term in terms:
        value = value * (x * x) + term
    return value
