"""A SIMD vector type for Numba, with one lane per frame.

Numba leaves vectorisation to LLVM's heuristics, which give up on gathers and on exponentials.
Here each operator is one LLVM vector instruction, which LLVM maps to what the CPU has. The only
liberty taken with IEEE arithmetic is the fused multiply-add: NaN and infinity keep their rules.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.cpython.unsafe import numbers
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16

# Inside a kernel, a value of type VectorType. Python's type checkers cannot follow it there.
Vector = Any
intrinsic: Callable[..., Callable[..., Vector]] = extending.intrinsic
trailing_zeros: Callable[..., int] = numbers.trailing_zeros


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, LANES))


def as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: VectorType) -> Any:
    """Repeat a scalar in every lane."""
    if isinstance(given, VectorType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    scalar = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), LANES)(None))


def bits_of(builder: Any, floats: Any) -> Any:
    width = 32 if isinstance(floats.type.element, ir.FloatType) else 64
    return builder.bitcast(floats, ir.VectorType(ir.IntType(width), LANES))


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
        a, b = (as_vector(context, builder, value, given, vector) for value, given in pairs)
        return emit(builder, isinstance(vector.dtype, types.Float), a, b)


def _arithmetic(instruction: str, builder: Any, is_float: bool, a: Any, b: Any) -> Any:
    if a.type.element == ir.IntType(16) and instruction in ("add", "sub"):  # these saturate
        kind, name = ir.FunctionType(a.type, [a.type] * 2), f"llvm.s{instruction}.sat.v{LANES}i16"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b])
    if not is_float:
        return getattr(builder, instruction)(a, b)
    if instruction in ("and_", "or_", "xor"):  # on the floats' bits
        bits = getattr(builder, instruction)(bits_of(builder, a), bits_of(builder, b))
        return builder.bitcast(bits, a.type)
    return getattr(builder, "f" + instruction)(a, b, flags=["contract"])


def _compare(symbol: str, builder: Any, is_float: bool, a: Any, b: Any) -> Any:
    return (builder.fcmp_ordered if is_float else builder.icmp_signed)(symbol, a, b)


def _extreme(symbol: str, builder: Any, is_float: bool, a: Any, b: Any) -> Any:
    return builder.select(_compare(symbol, builder, is_float, a, b), a, b)


def _cheaper(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
    bits = _extreme("<", builder, False, bits_of(builder, a), bits_of(builder, b))
    return builder.bitcast(bits, a.type)


def _high_product(builder: Any, is_float: bool, a: Any, b: Any) -> Any:
    wide = ir.VectorType(ir.IntType(32), LANES)
    product = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
    return builder.trunc(builder.lshr(product, wide([16] * LANES)), a.type)


def _new_operator(emit: Callable[..., Any]) -> Callable[[Vector, Vector], Vector]:
    def function(a: Vector, b: Vector) -> Vector:
        raise TypeError("Operations on vectors work only inside a kernel.")

    _define(function, emit)
    return function


# The minimum and the maximum. Both give their second operand if either is NaN.
lesser, greater = (_new_operator(partial(_extreme, symbol)) for symbol in "<>")
# The minimum of floats that are not negative. Comparing their bits spares the floating-point units.
cheaper = _new_operator(_cheaper)
high_product = _new_operator(_high_product)  # of 16-bit integers, over 2**16

_ARITHMETIC = {"add": "add", "sub": "sub", "mul": "mul", "truediv": "div", "xor": "xor"}
_ARITHMETIC |= {"and": "and_", "or": "or_", "lshift": "shl", "rshift": "lshr"}
_COMPARISONS = {operator.lt: "<", operator.gt: ">", operator.eq: "==", operator.ne: "!="}
for _name, _instruction in _ARITHMETIC.items():
    _define(getattr(operator, f"__{_name}__"), partial(_arithmetic, _instruction))
    _define(getattr(operator, f"__i{_name}__"), partial(_arithmetic, _instruction))
for _function, _symbol in _COMPARISONS.items():
    _define(_function, partial(_compare, _symbol), VectorType(types.boolean))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """Each lane from `a` or `b`, of which one may be a scalar."""
    vector = _common_type(a, b)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        assert vector is not None
        chosen = as_vector(context, builder, args[1], a, vector)
        return builder.select(args[0], chosen, as_vector(context, builder, args[2], b, vector))

    return vector and (vector(mask, a, b), emit)


@intrinsic
def full(typing: Any, table: Any, value: Any) -> Any:
    """`value` in every lane, in the type of `table`."""
    vector = VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_vector(context, builder, args[1], value, vector)

    return vector(table, value), emit


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), emit
