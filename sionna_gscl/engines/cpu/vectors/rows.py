"""Tables of vectors: contiguous [rows, LANES] arrays, and the ways to read and write them."""

import math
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


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An uninitialised array that begins at a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def new_table(rows: int, dtype: DTypeLike) -> Array:
    return aligned((rows, LANES), dtype)


@intrinsic
def align_stack(typing: Any) -> Any:
    """Align the calling kernel's stack, where it spills vectors, to a cache line.

    Otherwise a vector may straddle two pages, and that thread runs at less than half its speed.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")  # llvmlite drops an alignment that stands alone
        builder.function.attributes.alignstack = _CACHE_LINE

    return types.none(), emit


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any, at: int = 0) -> Any:
    """The address of the row that the arguments `at` and `at + 1` name: a table and a number."""
    # Loops over rows are short. Unrolled, they take longer to compile and run no faster.
    builder.function.attributes.add("optsize")
    table, row = signature.args[at : at + 2]
    data = context.make_array(table)(context, builder, args[at]).data
    number = context.cast(builder, args[at + 1], row, types.int64)
    offset = builder.mul(number, number.type(LANES))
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
def prefetch(typing: Any, table: Any, row: Any) -> Any:
    """Ask for a row to be brought into the cache, and go on without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _row_pointer(context, builder, signature, args)
        hints = map(ir.IntType(32), (0, 2, 1))  # for reading, into the second level, as data
        values = [builder.bitcast(pointer, cgutils.voidptr_t), *hints]
        kind = ir.FunctionType(ir.VoidType(), [x.type for x in values])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), values)

    return types.none(table, row), emit


@intrinsic
def gather(typing: Any, table: Any, first: Any, index: Any, row: Any, count: Any) -> Any:
    """In each lane, `table[first + index[row, lane], lane]`. The indices are below `count`."""
    vector = VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, indices = (_row_pointer(context, builder, signature, args, at) for at in (0, 2))
        vector_type = context.get_value_type(vector)
        result = cgutils.alloca_once(builder, vector_type)
        otherwise, end = builder.append_basic_block(), builder.append_basic_block()
        switch = builder.switch(args[4], otherwise)
        for size in _ROWS_WORTH_BLENDING:
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(size, builder.block)
            rows = _load_rows(builder, pointer, size)
            builder.store(_blend(builder, rows, builder.load(indices, align=4)), result)
            builder.branch(end)
        builder.position_at_end(otherwise)
        builder.store(_lane_by_lane(builder, pointer, indices, vector_type), result)
        builder.branch(end)
        builder.position_at_end(end)
        return builder.load(result)

    return vector(table, first, index, row, count), emit


@intrinsic
def store_lanes(typing: Any, table: Any, first: Any, lane: Any, four: Any) -> Any:
    """Write four vectors down the lanes from `lane` on, in the LANES rows from `first` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def shuffled(a: Any, b: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(order))

        vectors = cgutils.unpack_tuple(builder, args[3])
        low = [(j & ~3) + (j & 3) // 2 + LANES * (j & 1) for j in range(LANES)]
        orders = low, [j + 2 for j in low]
        for _ in range(2):  # interleaving twice transposes each square of 4 by 4
            vectors = [shuffled(vectors[i], vectors[i + 2], x) for i in (0, 1) for x in orders]
        pointer = _row_pointer(context, builder, signature, args)
        top = builder.gep(builder.bitcast(pointer, vectors[0].type.element.as_pointer()), [args[2]])
        for j in range(LANES):
            part = shuffled(vectors[j & 3], vectors[0], [(j & ~3) + i for i in range(4)])
            place = builder.gep(top, [ir.IntType(32)(LANES * j)])
            builder.store(part, builder.bitcast(place, part.type.as_pointer()), align=4)

    return types.none(table, first, types.int64, four), emit


@intrinsic
def unpack(typing: Any, out: Any, start: Any, word: Any) -> Any:
    """Write the 32 bits of an integer as the bytes of `out` from `start` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(out)(context, builder, args[0]).data
        bits = builder.bitcast(args[2], ir.VectorType(ir.IntType(1), 32))
        spread = builder.zext(bits, ir.VectorType(ir.IntType(8), 32))
        pointer = builder.bitcast(builder.gep(data, [args[1]]), spread.type.as_pointer())
        builder.store(spread, pointer, align=1)

    return types.none(out, types.int64, types.int32), emit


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


def _lane_by_lane(builder: Any, pointer: Any, indices: Any, vector_type: Any) -> Any:
    """Reading each index from memory is faster than taking it out of a vector register."""
    data, result = builder.bitcast(pointer, vector_type.element.as_pointer()), vector_type(None)
    indices = builder.bitcast(indices, ir.IntType(32).as_pointer())
    for lane in map(ir.IntType(64), range(LANES)):
        row = builder.zext(builder.load(builder.gep(indices, [lane])), lane.type)
        place = builder.gep(builder.gep(data, [lane]), [builder.mul(row, lane.type(LANES))])
        result = builder.insert_element(result, builder.load(place), lane)
    return result
