"""Tables of vectors: contiguous [rows, LANES] arrays, and the ways to read and write them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

from sionna_gscl.engines.cpu.vectors.simd import LANES, VectorType, as_vector, intrinsic

Array = NDArray[Any]

HELD_ROWS = 16
_CACHE_LINE = 64
_ROWS_WORTH_BLENDING = (2, 4, 8, 16)


def new_table(rows: int, dtype: DTypeLike) -> Array:
    """An uninitialised table whose rows do not straddle cache lines."""
    size = rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(rows, LANES)


@intrinsic
def align_stack(typing: Any) -> Any:
    """Align the calling kernel's stack, where it spills vectors, to a cache line.

    Otherwise a vector may straddle two pages, and that thread runs at less than half its speed.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")  # llvmlite drops an alignment that stands alone
        builder.function.attributes.alignstack = _CACHE_LINE

    return types.none(), emit


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    # Loops over rows are short. Unrolled, they take longer to compile and run no faster.
    builder.function.attributes.add("optsize")
    table, row = signature.args[:2]
    data = context.make_array(table)(context, builder, args[0]).data
    offset = builder.mul(context.cast(builder, args[1], row, types.int64), ir.IntType(64)(LANES))
    vector = context.get_value_type(VectorType(table.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=4)

    return VectorType(table.dtype)(table, row), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write a vector, or a scalar in every lane, to one row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = as_vector(context, builder, args[2], value, VectorType(table.dtype))
        builder.store(vector, _row_pointer(context, builder, signature, args), align=4)

    return types.none(table, row, value), emit


@intrinsic
def gather(typing: Any, table: Any, first: Any, rows: Any, count: Any) -> Any:
    """In each lane, `table[first + rows[lane], lane]`, where `rows` are below `count`."""
    vector = VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, args)
        vector_type = context.get_value_type(vector)
        result = cgutils.alloca_once(builder, vector_type)
        otherwise, end = builder.append_basic_block(), builder.append_basic_block()
        switch = builder.switch(args[3], otherwise)
        for size in _ROWS_WORTH_BLENDING:
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(size, builder.block)
            builder.store(_blend(builder, _load_rows(builder, pointer, size), args[2]), result)
            builder.branch(end)
        builder.position_at_end(otherwise)
        builder.store(_lane_by_lane(builder, pointer, args[2], vector_type), result)
        builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    return vector(table, first, rows, count), emit


@intrinsic
def hold(typing: Any, table: Any) -> Any:
    """The first HELD_ROWS rows, in registers, for `choose`."""
    held = types.UniTuple(VectorType(table.dtype), HELD_ROWS)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(table)(context, builder, args[0]).data
        pointer = builder.bitcast(data, context.get_value_type(held.dtype).as_pointer())
        return context.make_tuple(builder, held, _load_rows(builder, pointer, HELD_ROWS))

    return held(table), emit


@intrinsic
def choose(typing: Any, held: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _blend(builder, cgutils.unpack_tuple(builder, args[0]), args[1])

    return held.dtype(held, rows), emit


def _load_rows(builder: Any, pointer: Any, count: int) -> list[Any]:
    return [builder.load(builder.gep(pointer, [ir.IntType(32)(i)]), align=4) for i in range(count)]


def _blend(builder: Any, values: list[Any], rows: Any) -> Any:
    """Each bit of the index chooses a half of the values."""
    if not (half := len(values) // 2):
        return values[0]
    low, high = _blend(builder, values[:half], rows), _blend(builder, values[half:], rows)
    bit = builder.and_(rows, rows.type([half] * LANES))
    return builder.select(builder.icmp_signed("==", bit, rows.type(None)), low, high)


def _lane_by_lane(builder: Any, pointer: Any, rows: Any, vector_type: Any) -> Any:
    data = builder.bitcast(pointer, vector_type.element.as_pointer())
    starts, result = builder.mul(rows, rows.type([LANES] * LANES)), vector_type(ir.Undefined)
    for lane in map(ir.IntType(32), range(LANES)):
        start = builder.zext(builder.extract_element(starts, lane), ir.IntType(64))
        value = builder.load(builder.gep(builder.gep(data, [lane]), [start]))
        result = builder.insert_element(result, value, lane)
    return result
