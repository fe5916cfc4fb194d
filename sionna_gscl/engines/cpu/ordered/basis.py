"""Each frame's pivots and basis, by sorting its positions and eliminating the checks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.floats import as_integers, magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import doubt, total
from sionna_gscl.engines.cpu.vectors.rows import Array, load, new_table, store
from sionna_gscl.engines.cpu.vectors.simd import (
    LANES,
    any_lane,
    full,
    greater,
    lesser,
    trailing_zeros,
    where,
)
from sionna_gscl.engines.ordered import MAX_POSITIONS


class Columns(NamedTuple):
    """A row for each position, and a last one for the syndrome of the LLRs' signs.

    `checks` has that many rows for each integer of a column. `tails` is the cost of all the
    patterns that begin at a position of the basis or after it.
    """

    checks: Array
    sizes: Array
    tails: Array
    places: Array

    @classmethod
    def empty(cls, n: int, words: int, dtype: DTypeLike) -> "Columns":
        checks, places = new_table(words * (n + 1), np.int32), new_table(n + 1, np.int32)
        return cls(checks, new_table(n + 4, dtype), new_table(n + 1, dtype), places)


@helper
def sort_positions(llr: Array, positions: Array, checks: Array, keys: Array, out: Columns) -> None:
    """Fill `out` with the positions from the weakest up. `checks` holds their packed columns."""
    n, rows = len(positions), len(positions) + 1
    for j in range(len(keys)):
        size = magnitude(load(llr, positions[j])) if j < n else full(llr, math.inf)
        store(keys, j, as_integers(size) & -MAX_POSITIONS | j)
    _sort(keys)
    for j in range(n):
        for lane in range(LANES):
            place = out.places[j, lane] = keys[j, lane] & MAX_POSITIONS - 1
            out.sizes[j, lane] = abs(llr[positions[place], lane])
    for word in range(len(checks)):
        syndrome = full(out.checks, 0)
        for j in range(n):
            syndrome = where(load(llr, positions[j]) < 0, syndrome ^ checks[word, j], syndrome)
            for lane in range(LANES):
                out.checks[word * rows + j, lane] = checks[word, out.places[j, lane]]
        store(out.checks, word * rows + n, syndrome)


@helper
def _sort(keys: Array) -> None:
    """A bitonic network, whose steps are the same for every frame."""
    size = 2
    while size <= len(keys):
        partner, step = size - 1, size >> 1
        while step:
            for pair in range(len(keys) >> 1):
                i = pair + (pair & -step)
                a, b = load(keys, i), load(keys, i ^ partner)
                store(keys, i, lesser(a, b))
                store(keys, i ^ partner, greater(a, b))
            partner = step = step >> 1
        size *= 2


@helper
def eliminate(checks: Array, is_pivot: Array, used: Array) -> None:
    """Leave each pivot's column with a single one, and each other column as its sum of pivots."""
    rows, words = len(is_pivot), len(used) // 2
    for word in range(words):
        store(used, word, 0)
    for j in range(rows - 1):
        found = full(used, 0)
        for word in range(words):  # the pivot takes the first of its checks that is still free
            free = load(checks, word * rows + j) & (load(used, word) ^ -1)
            bit = where(found == 0, free & 0 - free, 0)
            store(used, word, load(used, word) | bit)
            store(used, words + word, bit)
            found |= bit
        if any_lane(found != 0):
            _clear_check(checks, is_pivot, used[words:], j)
        store(is_pivot, j, found)


@helper
def _clear_check(checks: Array, has_bit: Array, bits: Array, first: int) -> None:
    rows = len(has_bit)
    for word in range(len(bits)):
        bit = load(bits, word)
        for j in range(first, rows):
            own = load(checks, word * rows + j) & bit
            store(has_bit, j, own | load(has_bit, j) if word else own)
    for word in range(len(bits)):
        others = load(checks, word * rows + first) ^ load(bits, word)
        for j in range(first, rows):
            column = load(checks, word * rows + j)
            store(checks, word * rows + j, where(load(has_bit, j) != 0, column ^ others, column))


@helper
def weigh_tails(columns: Columns, is_pivot: Array, unit: float) -> None:
    """The pivots weaker than a pattern's last flip count as fair coins. It changes no other."""
    rows, sizes = len(is_pivot), columns.sizes
    coins = full(sizes, 0)
    for j in range(rows - 1):
        coin = math.log(2) / unit - doubt(load(sizes, j), unit)
        coins = where(load(is_pivot, j) != 0, coins + coin, coins)
        store(columns.tails, j, coins)
    tail, unchanged = full(sizes, math.inf), full(sizes, 0)
    for j in range(rows - 2, -1, -1):
        size, is_basis, failed = load(sizes, j), load(is_pivot, j) == 0, full(is_pivot, 0)
        for first in range(0, len(columns.checks), rows):
            failed |= load(columns.checks, first + j) & load(columns.checks, first + rows - 1)
        unchanged = where(is_basis | (failed == 0), unchanged, unchanged + size)
        ends_here = size + load(columns.tails, j) + unchanged
        tail = where(is_basis, total(ends_here, tail - doubt(size, unit), unit), tail)
        store(columns.tails, j, tail)


@helper
def arrange(columns: Columns, is_pivot: Array, pivots: int, out: Columns) -> None:
    """Put each pivot in the row of its check, and the basis after them."""
    rows, words = len(is_pivot), len(columns.checks) // len(is_pivot)
    for lane in range(LANES):
        after = pivots
        for j in range(rows):
            if j < rows - 1 and is_pivot[j, lane]:
                word = 0
                while not columns.checks[word * rows + j, lane]:
                    word += 1
                row = 32 * word + trailing_zeros(is_pivot[j, lane])
            else:
                row, after = after, after + 1
                for word in range(words):
                    out.checks[word * rows + row, lane] = columns.checks[word * rows + j, lane]
                out.tails[row, lane] = columns.tails[j, lane]
            out.sizes[row, lane] = columns.sizes[j, lane]
            out.places[row, lane] = columns.places[j, lane]
    store(out.tails, rows - 1, math.inf)
