"""Vector arithmetic on costs, which are negative log-probabilities in units of `unit` nats."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.floats import (
    as_floats,
    as_integers,
    for_each_precision,
    magnitude,
)
from sionna_gscl.engines.cpu.vectors.simd import Vector, greater, lesser, where

# A sum of probabilities, as its largest term's cost and the sum in units of that term. Adding to it
# takes no logarithm.
Sum = tuple[Vector, Vector]
Series = tuple[float, ...]  # a polynomial's coefficients, the highest first

_LN2 = math.log(2)


@helper
def total(a: Vector, b: Vector, unit: float) -> Vector:
    """The cost of the sum of two probabilities."""
    return lesser(a, b) - doubt(a - b, unit)


@helper
def with_term(running: Sum, cost: Vector, factor: Any, unit: float) -> Sum:
    """Add `factor` times the probability of `cost` to a sum."""
    least, mass = running
    share = probability(magnitude(cost - least), unit)
    return lesser(cost, least), where(cost < least, mass * share + factor, factor * share + mass)


@helper
def cost_of(running: Sum, unit: float) -> Vector:
    return running[0] - log(running[1]) * (1 / unit)


@helper
def doubt(llr: Vector, unit: float) -> Vector:
    """The cost of a bit's likelier value; 0 for NaN, which comes from inf - inf."""
    # Adding and subtracting 1 rounds tiny odds to 0. Subnormal numbers would be slow.
    odds = (1 + probability(magnitude(llr), unit)) - 1
    return _twice_atanh(odds / (2 + odds)) * (1 / unit)


@helper
def check_correction(a: Vector, b: Vector, unit: float) -> Vector:
    """tanh(c / 2), where c is what a check node adds to the min-sum rule, in nats."""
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


@for_each_precision
def log(info: Any) -> Any:
    """For positive, finite numbers. Anything else gives some finite number."""
    shift, bias, whole = info.nmant, info.maxexp - 1, 2.0**info.nmant

    def compute(x: Vector) -> Vector:
        field = as_integers(x) >> shift
        mantissa = as_floats(as_integers(x) - ((field - bias) << shift))
        exponent = (as_floats(field) | whole) - (whole + bias)  # the last bit of `whole` counts 1
        return _twice_atanh((mantissa - 1) / (mantissa + 1)) + exponent * _LN2

    return compute


@for_each_precision
def _exp2(info: Any) -> Any:
    """2**x, up to the first whole x that overflows."""
    shift, bias = info.nmant, info.maxexp - 1
    # Adding this rounds to an integer, and leaves the biased exponent in the lowest bits.
    rounder = 1.5 * 2.0**shift + bias
    degree = 5 if info.bits == 32 else 11
    series = (*_fit(lambda f: np.expm1(f * _LN2) / f, degree, -0.5, 0.501), 1.0)

    def compute(x: Vector) -> Vector:
        x = greater(x, -bias)
        rounded = x + rounder
        power = as_floats(as_integers(rounded) << shift)
        return _polynomial(series, x - (rounded - rounder)) * power

    return compute


@for_each_precision
def _twice_atanh(info: Any) -> Any:
    """log((1 + z) / (1 - z)) for |z| <= 1/3."""
    terms = 4 if info.bits == 32 else 10
    series = _fit(lambda square: 2 * np.arctanh(square**0.5) / square**0.5, terms, 0, 1 / 9)
    return lambda z: z * _polynomial(series, z * z)


def _fit(function: Callable[..., Any], terms: int, low: float, high: float) -> Series:
    """Chebyshev interpolation, which needs fewer terms than Taylor's series."""
    fit = np.polynomial.Chebyshev.interpolate(function, terms - 1, (low, high))
    return tuple(fit.convert(kind=np.polynomial.Polynomial).coef[::-1].tolist())


@helper
def _polynomial(series: Series, x: Vector) -> Vector:
    value = x * series[0] + series[1]
    for coefficient in series[2:]:
        value = value * x + coefficient
    return value
