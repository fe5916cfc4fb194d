"""The merge kernels' memory, and the walk down their tables that finds a word."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.merge.products import LINEAR, times
from sionna_gscl.engines.cpu.merge.tree import Tree
from sionna_gscl.engines.cpu.vectors.packed import is_set
from sionna_gscl.engines.cpu.vectors.rows import Array, gather, load, new_table, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, full, where


class Tables(NamedTuple):
    """`costs` and `sums` share their memory, since the first pass ends before the second begins."""

    llr: Array
    word: Array
    chosen: Array
    costs: Array
    sums: Array
    rest: Array
    posterior: Array

    @classmethod
    def empty(cls, n: int, rows: int, dtype: DTypeLike) -> "Tables":
        sums = new_table(rows, np.float64)
        return cls(
            llr=new_table(n, dtype),
            word=new_table(-(-n // 32), np.int32),
            chosen=new_table(2 * n, np.int32),
            costs=sums.view(dtype).reshape(-1, LANES),
            sums=sums,
            rest=new_table(2 * n, np.float64),
            posterior=new_table(n, np.float64),
        )


@helper
def trace(mode: int, tree: Tree, tables: Tables, table: Array) -> Vector:
    """From the root down, follow each entry's best term, and put the word found in `word`.

    If the mode is LINEAR, return the summed probability of all other codewords over its own.
    """
    chosen, odds = tables.chosen, full(table, 0)
    store(chosen, 1, 0)
    for h in range(1, len(tree.positions)):
        a, b = _first_term(tree, h, load(chosen, h))
        way = a & 0
        if tree.terms[h] > 1:
            best, others = full(table, 0 if mode == LINEAR else math.inf), full(table, 0)
            for w in range(tree.terms[h]):
                store(chosen, 2 * h, a ^ w)
                store(chosen, 2 * h + 1, b ^ w)
                term = _term(mode, tree, table, chosen, h, w)
                is_better = term > best if mode == LINEAR else term < best
                others += where(is_better, best, term)
                way, best = where(is_better, w, way), where(is_better, term, best)
            if mode == LINEAR:
                odds += others / best * (1 + odds)
        store(chosen, 2 * h, a ^ way)
        store(chosen, 2 * h + 1, b ^ way)
    _read_leaves(tree, tables)
    return odds


@helper
def _first_term(tree: Tree, h: int, entry: Vector) -> tuple[Vector, Vector]:
    a, b, bit = entry & 0, entry & 0, 0
    while 1 << bit < tree.start[h + 1] - tree.start[h]:
        a = where(is_set(entry, bit), a ^ tree.halves[h, bit, 0], a)
        b = where(is_set(entry, bit), b ^ tree.halves[h, bit, 1], b)
        bit += 1
    return a, b


@helper
def _term(mode: int, tree: Tree, table: Array, chosen: Array, h: int, w: int) -> Vector:
    """Term w of section h, whose two rows stand in `chosen`."""
    left, right, end = tree.start[2 * h], tree.start[2 * h + 1], tree.start[2 * h + 2]
    if h == 1:  # the root has one entry, so all lanes read the same rows
        return times(mode, load(table, left + w), load(table, right + w))
    first = gather(table, left, chosen, 2 * h, right - left)
    return times(mode, first, gather(table, right, chosen, 2 * h + 1, end - right))


@helper
def _read_leaves(tree: Tree, tables: Tables) -> None:
    n = len(tree.positions)
    for i in range(len(tables.word)):
        store(tables.word, i, 0)
    for j in range(n):
        position = tree.positions[j]
        llr, entry = load(tables.llr, position), load(tables.chosen, n + j)
        is_one = llr < 0 if tree.is_free[j] else entry > 0
        word = load(tables.word, position >> 5)
        store(tables.word, position >> 5, where(is_one, word | 1 << (position & 31), word))
