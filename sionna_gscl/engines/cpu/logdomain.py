"""Vector arithmetic on costs, which are negative log-probabilities in units of `unit` nats."""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from sionna_gscl.engines.cpu.compiler import HELPER_OPTIONS, helper
from sionna_gscl.engines.cpu.simd import Vector, shift_into_exponent, where

_LN2 = math.log(2)


@helper
def lesser(a: Vector, b: Vector) -> Vector:
    """The minimum, or `b` if `a` is NaN."""
    return where(a < b, a, b)


@helper
def greater(a: Vector, b: Vector) -> Vector:
    """The maximum, or `b` if `a` is NaN."""
    return where(a > b, a, b)


@helper
def magnitude(a: Vector) -> Vector:
    return greater(a, 0 - a)


@helper
def total(a: Vector, b: Vector, unit: float) -> Vector:
    """The cost of the sum of two probabilities."""
    return lesser(a, b) - doubt(a - b, unit)


@helper
def doubt(llr: Vector, unit: float) -> Vector:
    """The cost of a bit's likelier value; 0 for NaN, which comes from inf - inf."""
    odds = (1 + exp(magnitude(llr) * -unit)) - 1  # rounds away what would turn subnormal, and slow
    return _twice_atanh(odds / (2 + odds)) * (1 / unit)


@helper
def check_node(a: Vector, b: Vector, unit: float) -> Vector:
    """The LLR of the XOR of two bits."""
    x, y = magnitude(a), magnitude(b)
    p, q = 1 + exp((x + y) * -unit), 1 + exp(magnitude(x - y) * -unit)
    result = greater(lesser(x, y) + _twice_atanh((p - q) / (p + q)) * (1 / unit), 0)
    return where((a < 0) ^ (b < 0), 0 - result, result)


def exp(x: Vector) -> Vector:
    """e**x; 0 where it underflows, and for NaN."""
    raise TypeError("exp works only inside a kernel.")


def _twice_atanh(z: Vector) -> Vector:
    """log((1 + z) / (1 - z)) for |z| <= 1/3."""
    raise TypeError("_twice_atanh works only inside a kernel.")


@overload(exp, jit_options=HELPER_OPTIONS, strict=False)
def _exp_for_precision(x: Any) -> Any:
    info = np.finfo(f"float{x.dtype.bitwidth}")
    bias = info.maxexp - 1
    # Adding this rounds to an integer, and leaves the biased exponent in the lowest bits.
    rounder = 1.5 * 2.0**info.nmant + bias
    degree = 7 if info.bits == 32 else 12
    series = tuple(1 / math.factorial(i) for i in range(degree, -1, -1))

    def compute(x: Vector) -> Vector:
        x = lesser(greater(x, -bias * _LN2), (bias + 1) * _LN2)
        rounded = x * (1 / _LN2) + rounder
        return _polynomial(series, x - (rounded - rounder) * _LN2) * shift_into_exponent(rounded)

    return compute


@overload(_twice_atanh, jit_options=HELPER_OPTIONS, strict=False)
def _twice_atanh_for_precision(z: Any) -> Any:
    terms = 7 if z.dtype.bitwidth == 32 else 16
    series = tuple(2 / (2 * i + 1) for i in range(terms - 1, -1, -1))
    return lambda z: z * _polynomial(series, z * z)


@helper
def _polynomial(highest_first: tuple[float, ...], x: Vector) -> Vector:
    value = x * highest_first[0] + highest_first[1]
    for coefficient in highest_first[2:]:
        value = value * x + coefficient
    return value
