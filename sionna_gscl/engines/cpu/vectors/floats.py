"""Vector operations on how floats are stored."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from sionna_gscl.engines.cpu.vectors.simd import LANES, VectorType, bits_of, intrinsic


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """Convert to float64."""
    wide = VectorType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fpext(args[0], context.get_value_type(wide))

    return wide(vector), emit


@intrinsic
def as_integers(typing: Any, vector: Any) -> Any:
    """The floats' bits. Those of numbers without a sign have the numbers' order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return bits_of(builder, args[0])

    return VectorType(types.Integer.from_bitwidth(vector.dtype.bitwidth))(vector), emit


@intrinsic
def magnitude(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = bits_of(builder, args[0])
        all_but_sign = bits.type([2 ** (vector.dtype.bitwidth - 1) - 1] * LANES)
        return builder.bitcast(builder.and_(bits, all_but_sign), args[0].type)

    return vector(vector), emit


@intrinsic
def shift_into_exponent(typing: Any, vector: Any) -> Any:
    """The float whose exponent field holds the lowest bits of the mantissa of `vector`."""
    shift = np.finfo(str(vector.dtype)).nmant

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = bits_of(builder, args[0])
        shifted = builder.shl(bits, bits.type([shift] * LANES))
        return builder.bitcast(shifted, args[0].type)

    return vector(vector), emit


@intrinsic
def split_float(typing: Any, vector: Any) -> Any:
    """The mantissa, from 1 to 2, and the exponent, both as floats."""
    info = np.finfo(str(vector.dtype))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats, bits = args[0].type, bits_of(builder, args[0])
        bias, shift = (bits.type([value] * LANES) for value in (info.maxexp - 1, info.nmant))
        exponent = builder.sub(builder.lshr(bits, shift), bias)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), floats)
        exponent = builder.sitofp(
            builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES)), floats
        )
        return context.make_tuple(builder, signature.return_type, [mantissa, exponent])

    return types.UniTuple(vector, 2)(vector), emit
