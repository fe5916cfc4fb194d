"""Vector arithmetic on costs, which are negative log-probabilities in units of `unit` nats."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from sionna_gscl.engines.cpu.compiler import HELPER_OPTIONS, helper
from sionna_gscl.engines.cpu.vectors.floats import magnitude, shift_into_exponent, split_float
from sionna_gscl.engines.cpu.vectors.simd import Vector, greater, lesser

_LN2 = math.log(2)


@helper
def total(a: Vector, b: Vector, unit: float) -> Vector:
    """The cost of the sum of two probabilities."""
    return lesser(a, b) - doubt(a - b, unit)


@helper
def doubt(llr: Vector, unit: float) -> Vector:
    """The cost of a bit's likelier value; 0 for NaN, which comes from inf - inf."""
    odds = (
        1 + probability(magnitude(llr), unit)
    ) - 1  # rounds away what would turn subnormal, and slow
    return _twice_atanh(odds / (2 + odds)) * (1 / unit)


@helper
def check_correction(a: Vector, b: Vector, unit: float) -> Vector:
    """The tanh of half the amount, in nats, that min-sum lacks in `check_node`."""
    x, y = magnitude(a), magnitude(b)
    p, q = 1 + probability(x + y, unit), 1 + probability(magnitude(x - y), unit)
    return (p - q) / (p + q)


@helper
def check_node(a: Vector, b: Vector, correction: Vector, unit: float) -> Vector:
    """The LLR of the XOR of two bits, given their `check_correction`."""
    result = lesser(magnitude(a), magnitude(b)) + _twice_atanh(correction) * (1 / unit)
    return greater(result, 0) ^ ((a ^ b) & -0.0)  # the sign bits


@helper
def probability(cost: Vector, unit: float) -> Vector:
    """For a cost that is not negative; 0 where it underflows, and for NaN."""
    return _exp2(cost * (-unit / _LN2))


@helper
def exp(x: Vector) -> Vector:
    """e**x in float64; 0 where it underflows, and for NaN."""
    return _exp2(lesser(1024, x * (1 / _LN2)))


@helper
def log(x: Vector) -> Vector:
    """For positive, finite numbers. Anything else gives some finite number."""
    mantissa, exponent = split_float(x)
    return _twice_atanh((mantissa - 1) / (mantissa + 1)) + exponent * _LN2


def _exp2(x: Vector) -> Vector:
    """2**x, up to the first whole x that overflows."""
    raise TypeError("_exp2 works only inside a kernel.")


def _twice_atanh(z: Vector) -> Vector:
    """log((1 + z) / (1 - z)) for |z| <= 1/3."""
    raise TypeError("_twice_atanh works only inside a kernel.")


@overload(_exp2, jit_options=HELPER_OPTIONS, strict=False)
def _exp2_for_precision(x: Any) -> Any:
    info = np.finfo(f"float{x.dtype.bitwidth}")
    bias = info.maxexp - 1
    # Adding this rounds to an integer, and leaves the biased exponent in the lowest bits.
    rounder = 1.5 * 2.0**info.nmant + bias
    degree = 5 if info.bits == 32 else 11
    series = (*_fit(lambda f: np.expm1(f * _LN2) / f, degree, -0.5, 0.501), 1.0)

    def compute(x: Vector) -> Vector:
        x = greater(x, -bias)
        rounded = x + rounder
        return _polynomial(series, x - (rounded - rounder)) * shift_into_exponent(rounded)

    return compute


@overload(_twice_atanh, jit_options=HELPER_OPTIONS, strict=False)
def _twice_atanh_for_precision(z: Any) -> Any:
    terms = 4 if z.dtype.bitwidth == 32 else 10
    series = _fit(lambda square: 2 * np.arctanh(square**0.5) / square**0.5, terms, 0, 1 / 9)
    return lambda z: z * _polynomial(series, z * z)


def _fit(function: Callable[..., Any], terms: int, low: float, high: float) -> tuple[float, ...]:
    """Chebyshev interpolation, which needs fewer terms than Taylor's series. Highest first."""
    fit = np.polynomial.Chebyshev.interpolate(function, terms - 1, (low, high))
    return tuple(fit.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


@helper
def _polynomial(highest_first: tuple[float, ...], x: Vector) -> Vector:
    value = x * highest_first[0] + highest_first[1]
    for coefficient in highest_first[2:]:
        value = value * x + coefficient
    return value
