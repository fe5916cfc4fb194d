"""The merge engine as a Numba kernel.

Sections are numbered as in a heap: the root is 1, the halves of h are 2h and 2h + 1, and the
leaves run from n to 2n - 1. All their tables are rows of one array.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.codes.binary import Positions
from sionna_gscl.engines.cpu.blocks import Array, Frames, new_table, read_block, write_block
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.logdomain import exp, greater, lesser, total
from sionna_gscl.engines.cpu.simd import LANES, Vector, full, gather, load, store, where, widen
from sionna_gscl.engines.plan import Plan

# How `_merge` reads its tables: the best word's cost, or all words' probability or cost.
_BEST, _LINEAR, _LOG = range(3)

# Underflow takes at most 1e-308 of the sum over all 2**n words from any one product. A sum
# over the codewords that keeps this share of it has lost nothing that matters.
_SAFE_SHARE = 1e-285


class _Tree(NamedTuple):
    """Section h owns size[h] rows from start[h]; `left` and `right` give their first terms."""

    start: Array
    size: Array
    terms: Array
    left: Array
    right: Array
    positions: Array
    is_free: Array
    info_pos: Array
    unit: float


class _Scratch(NamedTuple):
    llr: Array
    word: Array
    chosen: Array
    costs: Array
    sums: Array
    rest: Array


class MergeKernel:
    """Finds the most likely codeword, then sums all the others relative to it."""

    def __init__(self, plan: Plan, info_pos: Positions, unit: float) -> None:
        n = len(plan.positions)
        sections = [section for level in plan.levels[::-1] for section in level]
        size = np.array([0] + [s.entries for s in sections] + [2] * n)
        # Largest first: each table then starts at a multiple of its size, and XOR stays inside it.
        order = np.argsort(-size)
        start = (np.cumsum(size[order]) - size[order])[np.argsort(order)]
        terms = np.array([0] + [1 << s.term_bits for s in sections])
        left, right = first_terms = np.zeros((2, size.sum()), np.int32)
        for h, section in enumerate(sections, 1):
            rows = slice(start[h], start[h] + size[h])
            first_terms[:, rows] = section.first_terms() + start[2 * h : 2 * h + 2, None]
        is_free = np.array(plan.is_free)
        self._tree = _Tree(start, size, terms, left, right, plan.positions, is_free, info_pos, unit)
        self.steps_per_frame = plan.work + 16 * n
        self.scratch_bytes = 8 * LANES * plan.entries

    def __call__(self, frames: Frames) -> None:
        _decode(frames, self._tree, self._scratch(frames.llr_ch.dtype))

    def _scratch(self, dtype: DTypeLike) -> _Scratch:
        n, rows = len(self._tree.positions), len(self._tree.left)
        sums = new_table(rows, np.float64)
        costs = sums.view(dtype).reshape(-1, LANES)  # done with before the sums are written
        word, chosen = new_table(n, np.int32), new_table(2 * n, np.int32)
        return _Scratch(new_table(n, dtype), word, chosen, costs, sums, new_table(2 * n, float))


@kernel
def _decode(frames: Frames, tree: _Tree, scratch: _Scratch) -> None:
    margin = scratch.rest  # whose row 0 belongs to no section
    for first in range(0, len(frames.llr_ch), LANES):
        is_valid = read_block(frames, first, scratch.llr, tree.unit)
        is_valid &= _best_word(tree, scratch) < math.inf
        _margin_from_probabilities(tree, scratch)
        store(margin, 0, where(is_valid, load(margin, 0), 0))
        if _has_nan(margin[0]):
            _margin_from_costs(tree, scratch)
        store(margin, 0, where(is_valid, load(margin, 0), math.nan))
        write_block(frames, first, scratch.word, tree.info_pos, margin, tree.unit)


@helper
def _best_word(tree: _Tree, scratch: _Scratch) -> Vector:
    """Find the word, flip the LLRs so that it becomes the zero word, and return its cost."""
    n = len(tree.positions)
    costs, chosen = scratch.costs, scratch.chosen
    for j in range(n):
        llr = load(scratch.llr, tree.positions[j])
        store(costs, tree.start[n + j], full(costs, 0) if tree.is_free[j] else greater(0 - llr, 0))
        store(costs, tree.start[n + j] + 1, greater(llr, 0))
    for h in range(n - 1, 0, -1):
        _merge(_BEST, tree, costs, h)

    store(chosen, 1, tree.start[1])
    for h in range(1, n):
        a = gather(tree.left, 0, load(chosen, h))
        b = gather(tree.right, 0, load(chosen, h))
        best, least = full(chosen, 0), full(costs, math.inf)
        for w in range(tree.terms[h] if tree.terms[h] > 1 else 0):
            cost = gather(costs, 0, a + w) + gather(costs, 0, b ^ w)
            best, least = where(cost < least, w, best), lesser(cost, least)
        store(chosen, 2 * h, a + best)
        store(chosen, 2 * h + 1, b ^ best)

    for j in range(n):
        llr = load(scratch.llr, tree.positions[j])
        is_one = llr < 0 if tree.is_free[j] else load(chosen, n + j) > tree.start[n + j]
        store(scratch.word, tree.positions[j], where(is_one, 1, full(chosen, 0)))
        store(scratch.llr, tree.positions[j], where(is_one, 0 - llr, llr))
    return load(costs, tree.start[1])


@helper
def _margin_from_probabilities(tree: _Tree, scratch: _Scratch) -> None:
    """The fast way, one multiply-add per term. It gives NaN where float64 lacks the range."""
    all_words = full(scratch.sums, 1)
    for j in range(len(tree.positions)):
        odds = exp(widen(load(scratch.llr, tree.positions[j])) * -tree.unit)
        all_words *= 1 + odds
        _set_leaf(_LINEAR, tree, scratch, j, odds)
    _sum_competitors(_LINEAR, tree, scratch)
    rest = load(scratch.rest, 1)
    store(scratch.rest, 0, where(rest > all_words * _SAFE_SHARE, rest, math.nan))
    for lane in range(LANES):
        scratch.rest[0, lane] = 0 - math.log(scratch.rest[0, lane]) / tree.unit


@helper
def _margin_from_costs(tree: _Tree, scratch: _Scratch) -> None:
    """The slow way, for the lanes that the fast one left NaN."""
    for j in range(len(tree.positions)):
        _set_leaf(_LOG, tree, scratch, j, widen(load(scratch.llr, tree.positions[j])))
    _sum_competitors(_LOG, tree, scratch)
    fast = load(scratch.rest, 0)
    store(scratch.rest, 0, where(fast == fast, fast, load(scratch.rest, 1)))


@helper
def _has_nan(values: Array) -> bool:
    found = False
    for value in values:
        found |= math.isnan(value)
    return found


@helper
def _set_leaf(mode: int, tree: _Tree, scratch: _Scratch, j: int, one: Vector) -> None:
    h = len(tree.positions) + j
    rest = one if tree.is_free[j] else full(scratch.sums, 0 if mode == _LINEAR else math.inf)
    zero = full(scratch.sums, 1 if mode == _LINEAR else 0)
    store(scratch.rest, h, rest)
    store(scratch.sums, tree.start[h], _plus(mode, zero, rest, tree.unit))
    store(scratch.sums, tree.start[h] + 1, one)


@helper
def _sum_competitors(mode: int, tree: _Tree, scratch: _Scratch) -> None:
    """Set `rest[h]` to entry 0 of each section without its zero word."""
    sums, rest = scratch.sums, scratch.rest
    for h in range(len(tree.positions) - 1, 0, -1):
        left, right = tree.start[2 * h], tree.start[2 * h + 1]
        # A nonzero word in the first term is nonzero on the left, or else on the right.
        value = _times(mode, load(rest, 2 * h), load(sums, right))
        value = _plus(mode, value, load(rest, 2 * h + 1), tree.unit)
        for w in range(1, tree.terms[h]):
            term = _times(mode, load(sums, left + w), load(sums, right + w))
            value = _plus(mode, value, term, tree.unit)
        store(rest, h, value)
        if h > 1:
            _merge(mode, tree, sums, h)


@helper
def _merge(mode: int, tree: _Tree, table: Array, h: int) -> None:
    """Fill the table of section h from those of its halves."""
    terms, unit = tree.terms[h], tree.unit
    for row in range(tree.start[h], tree.start[h] + tree.size[h]):
        a, b = tree.left[row], tree.right[row]
        if terms == 1:
            value = _times(mode, load(table, a), load(table, b))
        elif terms == 2:
            value = _two_terms(mode, table, a, b, unit)
        else:  # two running totals, so that each step need not wait for the last
            value = _two_terms(mode, table, a, b, unit)
            other = _two_terms(mode, table, a + 2, b ^ 2, unit)
            for w in range(4, terms, 4):
                i, j = a + w, b ^ w
                value = _plus(mode, value, _two_terms(mode, table, i, j, unit), unit)
                other = _plus(mode, other, _two_terms(mode, table, i + 2, j ^ 2, unit), unit)
            value = _plus(mode, value, other, unit)
        store(table, row, value)


@helper
def _two_terms(mode: int, table: Array, a: int, b: int, unit: float) -> Vector:
    first = _times(mode, load(table, a), load(table, b))
    return _plus(mode, first, _times(mode, load(table, a + 1), load(table, b ^ 1)), unit)


@helper
def _times(mode: int, a: Vector, b: Vector) -> Vector:
    return a * b if mode == _LINEAR else a + b


@helper
def _plus(mode: int, a: Vector, b: Vector, unit: float) -> Vector:
    if mode == _BEST:
        return lesser(a, b)
    return a + b if mode == _LINEAR else total(a, b, unit)
