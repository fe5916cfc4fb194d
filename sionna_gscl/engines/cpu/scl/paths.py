"""The paths of a list, and how their LLRs go down the SC tree and their bits come up.

A node of level l has 2**l positions. No state is copied when the list changes: each path
remembers which path it grew from, and reads that one's LLRs and bits when it needs them.
A node's LLRs lie position by position, with one row for each path alive at its start.

With a precoder, a node's left half adds a known word, the offset, to its right half. Flipping
the right half's LLRs by that word leaves a node whose frozen bits are zero again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.scl.tree import flags
from sionna_gscl.engines.cpu.vectors.packed import is_set, times_matrix, word_count
from sionna_gscl.engines.cpu.vectors.rows import (
    HELD_ROWS,
    Array,
    choose,
    gather,
    hold,
    load,
    new_table,
    store,
)
from sionna_gscl.engines.cpu.vectors.simd import Vector, any_lane, full, where
from sionna_gscl.engines.guard import MOST_STRETCHES, TILTS


class Paths(NamedTuple):
    """`bits` and `origin` are the last node's result; a left child's waits in `left_*`."""

    channel: Array
    tree: Array
    choices: Array
    spare: Array
    picks: Array
    bits: Array
    origin: Array
    left_bits: Array
    left_origin: Array
    offsets: Array
    costs: Array
    marks: Array
    word: Array
    sums: Array

    @classmethod
    def empty(cls, n: int, paths: int, dtype: DTypeLike, of_tree: DTypeLike) -> "Paths":
        words, levels = -(-n // 32), n.bit_length()
        return cls(
            channel=new_table(n, dtype),
            tree=new_table(paths * n + n, of_tree),
            choices=new_table(2 * paths, of_tree),
            spare=new_table(max(n, 2 * paths), dtype),
            picks=new_table(paths, np.int32),
            bits=new_table(paths * words, np.int32),
            origin=new_table(2 * paths, np.int32),
            left_bits=new_table(paths * (levels + words), np.int32),
            left_origin=new_table(paths * levels, np.int32),
            offsets=new_table(paths * (levels + words), np.int32),
            costs=new_table(2 * paths, dtype),
            marks=new_table(2 * -(-paths // 32), np.int32),
            word=new_table(words, np.int32),
            sums=new_table(MOST_STRETCHES * len(TILTS) + 1, dtype),
        )


@helper
def _left_row(paths: int, level: int, word: int) -> int:
    return (level + word_count(1 << level) - 1 + word) * paths


@helper
def _has_moved(origin: Array, before: int, alive: int) -> bool:
    """Whether any path of any frame grew from another row than its own."""
    moved = full(origin, alive - before)
    for path in range(alive):
        moved |= load(origin, path) ^ path
    return any_lane(moved != 0)


@helper
def keep_left_result(state: Paths, paths: int, level: int, alive: int) -> None:
    for path in range(alive):
        store(state.left_origin, level * paths + path, load(state.origin, path))
        for word in range(word_count(1 << level)):
            bits = load(state.bits, word * paths + path)
            store(state.left_bits, _left_row(paths, level, word) + path, bits)


@helper
def right_llrs(state: Paths, paths: int, level: int, before: int, alive: int) -> None:
    # Given as constants, the shortest lengths let the compiler drop the loops over paths.
    if before == alive == 1:
        _right_llrs_of_few(state, paths, level, 1)
    elif before == alive == 2:
        _right_llrs_of_few(state, paths, level, 2)
    else:
        _right_llrs_of_many(state, paths, level, before, alive)


@helper
def _right_llrs_of_few(state: Paths, paths: int, level: int, alive: int) -> None:
    """For one or two paths, choosing a row is cheaper than asking whether any has moved."""
    llr, child, size = state.tree, paths << level, alive << level
    for path in range(alive):
        is_first = flags(llr, load(state.origin, path)) < 1
        for start in range(0, 1 << level, 16):
            word = flags(llr, load(state.bits, (start >> 5) * paths + path) >> (start & 16))
            for row in range(start * alive, min((start + 16) * alive, size), alive):
                upper, lower = 2 * child + row, 2 * child + size + row
                a = where(is_first, load(llr, upper), load(llr, upper + alive - 1))
                b = where(is_first, load(llr, lower), load(llr, lower + alive - 1))
                store(llr, child + row + path, where(is_set(word, 0), b - a, b + a))
                word >>= 1


@helper
def _right_llrs_of_many(state: Paths, paths: int, level: int, before: int, alive: int) -> None:
    llr, child, has_moved = state.tree, paths << level, _has_moved(state.origin, before, alive)
    for j in range(1 << level):
        upper, words, out = 2 * child + j * before, (j >> 5) * paths, child + j * alive
        lower = upper + (before << level)
        if not has_moved:
            for path in range(alive):
                a, b = load(llr, upper + path), load(llr, lower + path)
                is_one = is_set(load(state.bits, words + path), j)
                store(llr, out + path, where(is_one, b - a, b + a))
            continue
        # Both results for every earlier path, so that each path needs only one gather.
        for path in range(before):
            a, b = load(llr, upper + path), load(llr, lower + path)
            store(state.choices, path, b + a)
            store(state.choices, before + path, b - a)
        if 2 * before == HELD_ROWS:  # a list of 8
            held = hold(state.choices)
            for path in range(alive):
                store(
                    llr,
                    out + path,
                    choose(held, flags(llr, _choice(state, words, path, j, before))),
                )
            continue
        for path in range(alive):
            store(state.picks, path, _choice(state, words, path, j, before))
        for path in range(alive):
            store(llr, out + path, gather(state.choices, 0, state.picks, path, 2 * before))


@helper
def _choice(state: Paths, words: int, path: int, j: int, before: int) -> Vector:
    row = load(state.origin, path)
    return where(is_set(load(state.bits, words + path), j), row + before, row)


@helper
def remove_offset(state: Paths, matrix: Array, paths: int, level: int, alive: int) -> None:
    size = 1 << level
    for word in range(word_count(size)):
        for path in range(alive):
            offset = times_matrix(state.bits, path, paths, size, matrix[word * size :])
            store(state.offsets, _left_row(paths, level, word) + path, offset)
            for j in range(32 * word, min(32 * word + 32, size)):
                row = (paths << level) + j * alive + path
                llr = load(state.tree, row)
                store(state.tree, row, where(is_set(offset, j), 0 - llr, llr))


@helper
def join(state: Paths, paths: int, level: int, before: int, alive: int, has_offset: bool) -> None:
    """Turn the results of two nodes of `level` into their parent's."""
    words = word_count(1 << level)
    has_moved = before == 2 or _has_moved(state.origin, before, alive)
    for word in range(words):
        row = _left_row(paths, level, word)
        for path in range(alive):
            link = state.origin, path, before, has_moved
            right = load(state.bits, word * paths + path)
            if has_offset:
                right ^= _inherit(state.offsets, row, link)
            both = right ^ _inherit(state.left_bits, row, link)
            if level < 5:
                both |= right << (1 << level)
            else:
                store(state.bits, (words + word) * paths + path, right)
            store(state.bits, word * paths + path, both)
    for path in range(alive):
        link = state.origin, path, before, has_moved
        store(state.origin, path, _inherit(state.left_origin, level * paths, link))


@helper
def _inherit(table: Array, first: int, link: tuple[Array, int, int, bool]) -> Vector:
    """The row of the path that this one grew from."""
    origin, path, before, has_moved = link
    if has_moved:
        return gather(table, first, origin, path, before)
    return load(table, first + path)
