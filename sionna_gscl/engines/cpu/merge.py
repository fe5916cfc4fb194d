"""The merge engine as a Numba kernel.

Sections are numbered as in a heap: the root is 1, the halves of h are 2h and 2h + 1, and the
leaves run from n to 2n - 1. All their tables are rows of one array.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu.blocks import (
    Frames,
    Readout,
    new_table,
    read_block,
    write_bits,
    write_ratio,
    write_soft,
)
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.logdomain import exp, greater, lesser, total
from sionna_gscl.engines.cpu.packed import is_set
from sionna_gscl.engines.cpu.simd import (
    LANES,
    Array,
    Vector,
    full,
    gather,
    load,
    store,
    where,
    widen,
)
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
    is_constant: Array
    unit: float


class _Scratch(NamedTuple):
    llr: Array
    word: Array
    chosen: Array
    costs: Array
    sums: Array
    rest: Array
    spare: Array
    posterior: Array


class MergeKernel:
    """Finds the most likely codeword, then sums all the others relative to it."""

    def __init__(self, code: PolarCode, plan: Plan, unit: float) -> None:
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
        leaves = plan.positions, np.array(plan.is_free), np.array(plan.is_constant)
        self._tree = _Tree(start, size, terms, left, right, *leaves, unit)
        self._readout = Readout.of(code)
        self.steps_per_frame = plan.work + 16 * n

    def __call__(self, frames: Frames, scratch: _Scratch, llr_app: Array | None) -> None:
        _decode(frames, self._tree, self._readout, scratch, llr_app)

    def scratch_bytes(self, soft: bool) -> int:
        return 8 * LANES * (len(self._tree.left) + soft * int(self._tree.size.max()))

    def new_scratch(self, dtype: DTypeLike, soft: bool) -> _Scratch:
        n, sums = self._readout.n, new_table(len(self._tree.left), np.float64)
        return _Scratch(
            llr=new_table(n, dtype),
            word=new_table(n // 32 + 1, np.int32),
            chosen=new_table(2 * n, np.int32),
            costs=sums.view(dtype).reshape(-1, LANES),  # done with before the sums are written
            sums=sums,
            rest=new_table(2 * n, np.float64),
            spare=new_table(soft * self._tree.size.max(), np.float64),
            posterior=new_table(soft * n, np.float64),
        )


@kernel
def _decode(
    frames: Frames, tree: _Tree, readout: Readout, scratch: _Scratch, llr_app: Array | None
) -> None:
    margin = scratch.rest  # whose row 0 belongs to no section
    for first in range(0, len(frames.rows), LANES):
        rows = frames.rows[first : first + LANES]
        is_valid = read_block(frames.llr_ch, rows, scratch.llr, tree.unit)
        is_valid &= _best_word(tree, scratch) < math.inf
        least_safe = _margin_from_probabilities(tree, scratch)
        store(margin, 0, where(is_valid, load(margin, 0), 0))
        is_unsafe = _has_nan(margin[0])
        if llr_app is not None:
            is_unsafe |= _posterior_from_probabilities(tree, scratch, least_safe, is_valid)
        if is_unsafe:
            _margin_from_costs(tree, scratch)
            if llr_app is not None:
                _posterior_from_costs(tree, scratch)
        store(margin, 0, where(is_valid, load(margin, 0), math.nan))
        write_ratio(frames.log_ratio, rows, margin, tree.unit)
        if llr_app is not None:
            for j in range(readout.n):
                llr = load(scratch.posterior, j)
                is_one = is_set(load(scratch.word, j >> 5), j)
                store(scratch.posterior, j, where(is_one, 0 - llr, llr))
            write_soft(llr_app, frames, rows, scratch.posterior, tree.unit)
        write_bits(frames.bits, rows, scratch.word, readout)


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

    for i in range(len(scratch.word)):
        store(scratch.word, i, 0)
    for j in range(n):
        position = tree.positions[j]
        llr, word = load(scratch.llr, position), load(scratch.word, position >> 5)
        is_one = llr < 0 if tree.is_free[j] else load(chosen, n + j) > tree.start[n + j]
        store(scratch.word, position >> 5, where(is_one, word | 1 << (position & 31), word))
        store(scratch.llr, position, where(is_one, 0 - llr, llr))
    return load(costs, tree.start[1])


@helper
def _margin_from_probabilities(tree: _Tree, scratch: _Scratch) -> Vector:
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
    return all_words * _SAFE_SHARE


@helper
def _margin_from_costs(tree: _Tree, scratch: _Scratch) -> None:
    """The slow way, for the lanes that the fast one left NaN."""
    for j in range(len(tree.positions)):
        _set_leaf(_LOG, tree, scratch, j, widen(load(scratch.llr, tree.positions[j])))
    _sum_competitors(_LOG, tree, scratch)
    fast = load(scratch.rest, 0)
    store(scratch.rest, 0, where(fast == fast, fast, load(scratch.rest, 1)))


@helper
def _posterior_from_probabilities(
    tree: _Tree, scratch: _Scratch, least_safe: Vector, is_valid: Vector
) -> bool:
    """Each bit's LLR, flipped as the channel's is. Return whether any is left NaN."""
    n, posterior, has_nan = len(tree.positions), scratch.posterior, False
    _turn_outside(_LINEAR, tree, scratch)
    for j in range(n):
        position, leaf = tree.positions[j], tree.start[n + j]
        llr = widen(load(scratch.llr, position))
        if tree.is_free[j] or tree.is_constant[j]:
            store(posterior, position, llr if tree.is_free[j] else full(posterior, math.inf))
            continue
        zero, one = load(scratch.sums, leaf), load(scratch.sums, leaf + 1)
        store(posterior, position, zero / one)
        for lane in range(LANES):
            posterior[position, lane] = math.log(posterior[position, lane]) / tree.unit
        is_safe = (one > least_safe) & (least_safe < math.inf)
        value = where(is_safe, llr + load(posterior, position), math.nan)
        store(posterior, position, where(is_valid & (llr < math.inf), value, math.inf))
        has_nan |= _has_nan(posterior[position])
    return has_nan


@helper
def _posterior_from_costs(tree: _Tree, scratch: _Scratch) -> None:
    n = len(tree.positions)
    _turn_outside(_LOG, tree, scratch)
    for j in range(n):
        position, leaf = tree.positions[j], tree.start[n + j]
        extrinsic = load(scratch.sums, leaf + 1) - load(scratch.sums, leaf)
        fast, slow = load(scratch.posterior, position), widen(load(scratch.llr, position))
        store(scratch.posterior, position, where(fast == fast, fast, slow + extrinsic))


@helper
def _turn_outside(mode: int, tree: _Tree, scratch: _Scratch) -> None:
    """From the root down, replace each entry by the sum of what completes it to a codeword."""
    sums, spare, unit = scratch.sums, scratch.spare, tree.unit
    nothing = 0 if mode == _LINEAR else math.inf
    store(sums, tree.start[1], 1 if mode == _LINEAR else 0)
    for h in range(1, len(tree.positions)):
        left, right = tree.start[2 * h], tree.start[2 * h + 1]
        for i in range(tree.size[2 * h]):
            store(spare, i, nothing)
        for row in range(tree.start[h], tree.start[h] + tree.size[h]):
            a, b, outside = tree.left[row] - left, tree.right[row], load(sums, row)
            for w in range(tree.terms[h]):
                term = _times(mode, outside, load(sums, b ^ w))
                store(spare, a + w, _plus(mode, load(spare, a + w), term, unit))
        for i in range(tree.size[2 * h + 1]):
            store(sums, right + i, nothing)
        for row in range(tree.start[h], tree.start[h] + tree.size[h]):
            a, b, outside = tree.left[row], tree.right[row], load(sums, row)
            for w in range(tree.terms[h]):
                term = _times(mode, outside, load(sums, a + w))
                store(sums, b ^ w, _plus(mode, load(sums, b ^ w), term, unit))
        for i in range(tree.size[2 * h]):
            store(sums, left + i, load(spare, i))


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
