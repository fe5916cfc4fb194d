"""The LLRs of the SC tree: floats, or 16-bit integers, of which a register holds twice as many.

An integer counts steps of 1/64 nat. Sums of them saturate, at 512 nats.
"""

from collections.abc import Callable
from typing import Any

from numba import types

from sionna_gscl.engines.cpu.compiler import for_each_type, helper
from sionna_gscl.engines.cpu.vectors.floats import as_integers, to_16_bits, to_floats
from sionna_gscl.engines.cpu.vectors.logdomain import check_correction, check_node
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, greater, high_product, lesser

_STEPS_PER_NAT, _MOST_STEPS = 64, 2**15 - 1
_ROUNDER = 1.5 * 2**23  # adding this leaves the nearest integer in a float's lowest bits
# log(1 + e^-x) is close to the fourth power of a line that ends at 6.1 nats. In steps, that is
# high_product(u, u)**2 / 512 for u = 8 * (392 - x).
_END, _SLOPE = 392, 8


def _by_type(for_floats: Callable[..., Any], for_integers: Callable[..., Any]) -> Any:
    return for_each_type(lambda dtype: for_integers if dtype == types.int16 else for_floats)


def _read(tree: Array, row: int, unit: float) -> Vector:
    return load(tree, row)


def _read_steps(tree: Array, row: int, unit: float) -> Vector:
    return to_floats(load(tree, row)) * (1 / (_STEPS_PER_NAT * unit))


def _write(tree: Array, row: int, llr: Vector, unit: float) -> None:
    store(tree, row, llr)


def _write_steps(tree: Array, row: int, llr: Vector, unit: float) -> None:
    steps = greater(lesser(llr * (_STEPS_PER_NAT * unit), _MOST_STEPS), -_MOST_STEPS)
    store(tree, row, to_16_bits(as_integers(steps + _ROUNDER)))


def _flags(tree: Array, word: Vector) -> Vector:
    """The lowest 16 bits of `word`, in lanes of the tree's width."""
    return word


def _short_flags(tree: Array, word: Vector) -> Vector:
    return to_16_bits(word)


def _left_llrs(tree: Array, child: int, rows: int, unit: float) -> None:
    """The LLRs of level l start at row `paths << l`, so the parent's at twice the child's."""
    # Two short loops are faster than one long one, since the CPU can overlap their turns.
    for row in range(rows):
        a, b = load(tree, 2 * child + row), load(tree, 2 * child + rows + row)
        store(tree, child + row, check_correction(a, b, unit))
    for row in range(rows):
        a, b = load(tree, 2 * child + row), load(tree, 2 * child + rows + row)
        store(tree, child + row, check_node(a, b, load(tree, child + row), unit))


def _left_steps(tree: Array, child: int, rows: int, unit: float) -> None:
    for row in range(rows):
        a, b = load(tree, 2 * child + row), load(tree, 2 * child + rows + row)
        low, high = lesser(a, b), greater(a, b)
        correction = _doubt_in_steps(greater(a + b, 0 - (a + b))) - _doubt_in_steps(high - low)
        store(tree, child + row, greater(low, 0 - high) + correction)


@helper
def _doubt_in_steps(size: Vector) -> Vector:
    line = greater(_END - size, 0) * _SLOPE
    return high_product(line, line) * high_product(line, line) >> 9


read_llr, write_llr = _by_type(_read, _read_steps), _by_type(_write, _write_steps)
left_llrs, flags = _by_type(_left_llrs, _left_steps), _by_type(_flags, _short_flags)
