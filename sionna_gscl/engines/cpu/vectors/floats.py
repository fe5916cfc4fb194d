"""Vector operations on how floats are stored."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from sionna_gscl.engines.cpu.compiler import for_each_type
from sionna_gscl.engines.cpu.vectors.simd import Vector, VectorType, intrinsic


def _conversion(instruction: str, lane_type: Callable[[int], Any]) -> Callable[[Vector], Vector]:
    """One LLVM cast. `lane_type` gives the type of a result's lane from the bits in the input's."""

    def convert(typing: Any, vector: Any) -> Any:
        result = VectorType(lane_type(vector.dtype.bitwidth))

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(args[0], context.get_value_type(result))

        return result(vector), emit

    return intrinsic(convert)


widen = _conversion("fpext", lambda bits: types.float64)
to_16_bits = _conversion("trunc", lambda bits: types.int16)
to_floats = _conversion("sitofp", lambda bits: types.float32)
# These two keep the bits. Those of floats that are not negative have the same order as the floats.
as_integers = _conversion("bitcast", types.Integer.from_bitwidth)
as_floats = _conversion("bitcast", {32: types.float32, 64: types.float64}.__getitem__)


def for_each_precision(make: Callable[[Any], Any]) -> Callable[[Vector], Vector]:
    """Define a function of one vector, which `make` builds from the `np.finfo` of its floats."""
    return for_each_type(lambda dtype: make(np.finfo(f"float{dtype.bitwidth}")))


@for_each_precision
def magnitude(info: Any) -> Any:
    all_but_sign = 2 ** (info.bits - 1) - 1
    return lambda x: as_floats(as_integers(x) & all_but_sign)
