"""A SIMD vector type for Numba, with one lane per frame.

Numba leaves vectorisation to LLVM's heuristics, which give up on gathers and on exponentials.
Here each operator is one LLVM vector instruction, which LLVM maps to what the CPU has. The only
liberty taken with IEEE arithmetic is the fused multiply-add: NaN and infinity keep their rules.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16

Array = NDArray[Any]
# Inside a kernel, a value of type VectorType. Python's type checkers cannot follow it there.
Vector = Any
intrinsic: Callable[..., Callable[..., Vector]] = extending.intrinsic


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Repeat a scalar in every lane."""
    if isinstance(given, VectorType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def _common_type(*operands: Any) -> VectorType | None:
    vectors = {operand for operand in operands if isinstance(operand, VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(function: Any, emit: Callable[..., Any], result: VectorType | None = None) -> None:
    """Let a binary operator take two vectors of one type, or a vector and a scalar."""

    @type_callable(function)
    def _typer(context: Any) -> Any:
        return lambda a, b: _common_type(a, b) and (result or _common_type(a, b))

    @lower_builtin(function, VectorType, VectorType)
    @lower_builtin(function, VectorType, types.Number)
    @lower_builtin(function, types.Number, VectorType)
    def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _common_type(*signature.args)
        assert vector is not None
        pairs = zip(args, signature.args, strict=True)
        a, b = (_as_vector(context, builder, value, given, vector) for value, given in pairs)
        return emit(builder, isinstance(vector.dtype, types.Float), a, b)


def _define_arithmetic(name: str, instruction: str) -> None:
    def emit(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
        if is_float:
            return getattr(builder, "f" + instruction)(a, b, flags=["contract"])
        return getattr(builder, instruction)(a, b)

    _define(getattr(operator, f"__{name}__"), emit)
    _define(getattr(operator, f"__i{name}__"), emit)


def _define_comparison(function: Any, symbol: str) -> None:
    def emit(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
        return (builder.fcmp_ordered if is_float else builder.icmp_signed)(symbol, a, b)

    _define(function, emit, VectorType(types.boolean))


_ARITHMETIC = {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div", "xor": "xor"}
_ARITHMETIC |= {"and": "and_", "or": "or_", "lshift": "shl", "rshift": "lshr"}
for _name, _instruction in _ARITHMETIC.items():
    _define_arithmetic(_name, _instruction)
for _function, _symbol in {operator.lt: "<", operator.gt: ">", operator.eq: "=="}.items():
    _define_comparison(_function, _symbol)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """Each lane from `a` or `b`, of which one may be a scalar."""
    vector = _common_type(a, b)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        assert vector is not None
        chosen = _as_vector(context, builder, args[1], a, vector)
        return builder.select(args[0], chosen, _as_vector(context, builder, args[2], b, vector))

    return vector and (vector(mask, a, b), emit)


@intrinsic
def full(typing: Any, table: Any, value: Any) -> Any:
    """`value` in every lane, in the type of `table`."""
    vector = VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_vector(context, builder, args[1], value, vector)

    return vector(table, value), emit


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """Convert to float64."""
    wide = VectorType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fpext(args[0], context.get_value_type(wide))

    return wide(vector), emit


@intrinsic
def shift_into_exponent(typing: Any, vector: Any) -> Any:
    """The float whose exponent field holds the lowest bits of the mantissa of `vector`."""
    width = vector.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(ir.IntType(width), LANES)
        mantissa_bits = integers([{32: 23, 64: 52}[width]] * LANES)
        shifted = builder.shl(builder.bitcast(args[0], integers), mantissa_bits)
        return builder.bitcast(shifted, args[0].type)

    return vector(vector), emit


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    table, row = signature.args[:2]
    data = context.make_array(table)(context, builder, args[0]).data
    offset = builder.mul(context.cast(builder, args[1], row, types.int64), ir.IntType(64)(LANES))
    vector = context.get_value_type(VectorType(table.dtype))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@intrinsic
def load(typing: Any, table: Any, row: Any) -> Any:
    """Read one row of a contiguous [rows, LANES] table."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=4)

    return VectorType(table.dtype)(table, row), emit


@intrinsic
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write a vector, or a scalar in every lane, to one row."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _as_vector(context, builder, args[2], value, VectorType(table.dtype))
        builder.store(vector, _row_pointer(context, builder, signature, args), align=4)

    return types.none(table, row, value), emit


@intrinsic
def gather(typing: Any, table: Any, first: Any, rows: Any) -> Any:
    """In each lane, `table[first + rows[lane], lane]`; a 1-D table serves all lanes."""
    vector = VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(table)(context, builder, args[0]).data
        start, index = context.cast(builder, args[1], first, types.int64), args[2]
        if table.ndim == 2:
            start = builder.mul(start, start.type(LANES))
            index = builder.mul(index, index.type([LANES] * LANES))
            index = builder.add(index, index.type(list(range(LANES))))
        data = builder.gep(data, [start])
        result = context.get_value_type(vector)(ir.Undefined)
        for lane in map(ir.IntType(32), range(LANES)):
            value = builder.load(builder.gep(data, [builder.extract_element(index, lane)]))
            result = builder.insert_element(result, value, lane)
        return result

    return vector(table, first, rows), emit
