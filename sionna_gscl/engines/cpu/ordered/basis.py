"""Each frame's pivots and basis, by sorting its positions and eliminating the checks."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.floats import as_integers, magnitude, to_floats
from sionna_gscl.engines.cpu.vectors.logdomain import cost_of, doubt, with_term
from sionna_gscl.engines.cpu.vectors.rows import Array, load, new_table, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, any_lane, full, greater, lesser, where
from sionna_gscl.engines.ordered import MAX_POSITIONS, SKIPPED_NATS


class Columns(NamedTuple):
    """A row for each position, and a last one for the syndrome of the LLRs' signs.

    `checks` has that many rows for each integer of a column. In the end, `tails` is the cost of
    all the patterns that begin at a position of the basis or after it.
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
            out.sizes[j, lane] = abs(llr[np.uint64(positions[place]), lane])
    for word in range(len(checks)):
        syndrome, sorted_checks = full(out.checks, 0), out.checks[word * rows :]
        for j in range(n):
            syndrome = where(load(llr, positions[j]) < 0, syndrome ^ checks[word, j], syndrome)
            for lane in range(LANES):
                sorted_checks[j, lane] = checks[word, np.uint32(out.places[j, lane])]
        store(sorted_checks, n, syndrome)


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
def eliminate(checks: Array, roles: Array, pivots: int, used: Array) -> None:
    """Leave each other column as its sum of pivots. A pivot's role is the number of its check,
    and the other columns get the roles from `pivots` on, in their order."""
    rows, words, spare = len(roles), len(used) // 2, full(roles, pivots)
    for word in range(words):
        store(used, word, 0)
    for j in range(rows - 1):
        role = spare
        for word in range(words):  # the pivot takes the first of its checks that is still free
            free = load(checks, word * rows + j) & (load(used, word) ^ -1)
            bit = where(role == spare, free & 0 - free, 0)
            store(used, word, load(used, word) | bit)
            store(used, words + word, bit)
            exponent = (as_integers(to_floats(bit)) >> 23 & 255) - 127
            role = where(bit != 0, exponent + 32 * word, role)
        if any_lane(role != spare):
            _clear_check(checks, roles, used[words:], j)
        store(roles, j, role)
        spare = where(role == spare, spare + 1, spare)
    store(roles, rows - 1, spare)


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
def weigh_ends(columns: Columns, roles: Array, pivots: int, unit: float) -> None:
    """Put into `tails` the cost of flipping each position last. The weaker pivots then count as
    fair coins, and the stronger ones do not change."""
    rows, sizes = len(roles), columns.sizes
    coins, unchanged = full(sizes, -SKIPPED_NATS / unit), full(sizes, 0)
    for j in range(rows - 1):
        is_pivot = load(roles, j) < pivots
        if any_lane(is_pivot):
            coin = math.log(2) / unit - doubt(load(sizes, j), unit)
            coins = where(is_pivot, coins + coin, coins)
        store(columns.tails, j, coins)
    for j in range(rows - 2, -1, -1):
        size, failed = load(sizes, j), full(roles, 0)
        for first in range(0, len(columns.checks), rows):
            failed |= load(columns.checks, first + j) & load(columns.checks, first + rows - 1)
        unchanged = where((load(roles, j) < pivots) & (failed != 0), unchanged + size, unchanged)
        store(columns.tails, j, size + load(columns.tails, j) + unchanged)


@helper
def arrange(columns: Columns, roles: Array, out: Columns) -> None:
    """Move each row to its role. An unsigned index spares Numba's test for a negative one."""
    for j in range(len(roles)):
        for lane in range(LANES):
            role = np.uint32(roles[j, lane])
            out.sizes[role, lane] = columns.sizes[j, lane]
            out.tails[role, lane] = columns.tails[j, lane]
            out.places[role, lane] = columns.places[j, lane]
    for first in range(0, len(columns.checks), len(roles)):
        source, target = columns.checks[first:], out.checks[first:]
        for j in range(len(roles)):
            for lane in range(LANES):
                target[np.uint32(roles[j, lane]), lane] = source[j, lane]


@helper
def sum_tails(columns: Columns, pivots: int, spare: Array, unit: float) -> None:
    """From the cost of each last flip to that of all patterns from each rank on."""
    tails, last = columns.tails, len(columns.tails) - 1
    tail = full(tails, math.inf), full(tails, 1)
    store(tails, last, math.inf)
    for row in range(pivots, last):  # three short loops, so that the CPU overlaps their turns
        store(spare, row, doubt(load(columns.sizes, row), unit))
    for row in range(last - 1, pivots - 1, -1):
        tail = with_term((tail[0] - load(spare, row), tail[1]), load(tails, row), 1, unit)
        store(tails, row, tail[0])
        store(spare, row, tail[1])
    for row in range(pivots, last):
        store(tails, row, cost_of((load(tails, row), load(spare, row)), unit))
