"""The merge engine for any frame: find the best word, then sum all others relative to it."""

import math

from sionna_gscl.engines.cpu import blocks
from sionna_gscl.engines.cpu.blocks import Frames, Readout
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.merge import posterior, products, scaling
from sionna_gscl.engines.cpu.merge.products import BEST, LINEAR, LOG, SAFE_SHARE
from sionna_gscl.engines.cpu.merge.tables import Tables, trace
from sionna_gscl.engines.cpu.merge.tree import Outside, Tree
from sionna_gscl.engines.cpu.vectors.floats import widen
from sionna_gscl.engines.cpu.vectors.logdomain import exp, log
from sionna_gscl.engines.cpu.vectors.packed import is_set
from sionna_gscl.engines.cpu.vectors.rows import Array, align_stack, load, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, any_lane, full, greater, where


@kernel
def decode(
    frames: Frames,
    tree: Tree,
    readout: Readout,
    tables: Tables,
    outside: Outside | None,
    llr_app: Array | None,
) -> None:
    align_stack()
    for first in range(0, len(frames.rows), LANES):
        rows = frames.rows[first : first + LANES]
        is_valid = blocks.read_block(frames.llr_ch, rows, tables.llr, tree.unit)
        factor = scaling.shrink(tree, tables.llr)
        is_valid &= _best_word(tree, tables) < math.inf

        # Probabilities take one multiply-add a term. Only if they underflow are costs summed.
        least_safe = _set_leaves(LINEAR, tree, tables) * SAFE_SHARE
        rest = _sum_competitors(LINEAR, tree, tables)
        margin, is_safe = 0 - log(rest) / tree.unit, rest > least_safe
        needs_costs = is_safe ^ 1
        if outside is not None:
            needs_costs |= posterior.from_probabilities(tree, outside, tables, least_safe)
        if any_lane(needs_costs & is_valid):
            _set_leaves(LOG, tree, tables)
            margin = where(is_safe, margin, _sum_competitors(LOG, tree, tables))
            if outside is not None:
                posterior.from_costs(tree, outside, tables)

        margin = where(is_valid, scaling.restored(tree, margin, factor), math.nan)
        blocks.write_ratio(frames.log_ratio, rows, margin, tables.rest, tree.unit)
        if llr_app is not None:
            _flip(tables.posterior, tables.word)
            scaling.multiply(tables.posterior, 1 / factor)
            blocks.write_soft(llr_app, frames, rows, tables.posterior, tree.unit)
        blocks.write_bits(frames.bits, rows, tables.word, readout)


@helper
def _best_word(tree: Tree, tables: Tables) -> Vector:
    """Find the word, flip the LLRs so that it becomes the zero word, and return its cost."""
    n, costs = len(tree.positions), tables.costs
    for j in range(n):
        llr, leaf = load(tables.llr, tree.positions[j]), tree.start[n + j]
        store(costs, leaf, full(costs, 0) if tree.is_free[j] else greater(0 - llr, 0))
        store(costs, leaf + 1, greater(llr, 0))
    products.multiply(BEST, tree.up, costs, tree.unit)
    trace(BEST, tree, tables, costs)
    _flip(tables.llr, tables.word)
    return load(costs, 0)


@helper
def _flip(llr: Array, word: Array) -> None:
    for j in range(len(llr)):
        store(llr, j, where(is_set(load(word, j >> 5), j), 0 - load(llr, j), load(llr, j)))


@helper
def _set_leaves(mode: int, tree: Tree, tables: Tables) -> Vector:
    """Return the sum over all 2**n words, if the mode is LINEAR."""
    n, sums = len(tree.positions), tables.sums
    nothing, zero = full(sums, 0 if mode == LINEAR else math.inf), full(sums, mode == LINEAR)
    all_words = zero
    for j in range(n):
        llr = widen(load(tables.llr, tree.positions[j]))
        one = exp(llr * -tree.unit) if mode == LINEAR else llr
        all_words *= 1 + one
        rest = one if tree.is_free[j] else nothing
        store(tables.rest, n + j, rest)
        store(sums, tree.start[n + j], products.plus(mode, zero, rest, tree.unit))
        store(sums, tree.start[n + j] + 1, one)
    return all_words


@helper
def _sum_competitors(mode: int, tree: Tree, tables: Tables) -> Vector:
    """Set `rest[h]` to entry 0 of each section without its zero word, and return the root's."""
    sums, rest = tables.sums, tables.rest
    products.multiply(mode, tree.up, sums, tree.unit)
    for h in range(len(tree.positions) - 1, 0, -1):
        left, right = tree.start[2 * h], tree.start[2 * h + 1]
        # A nonzero word in the first term is nonzero on the left, or else on the right.
        value = products.times(mode, load(rest, 2 * h), load(sums, right))
        value = products.plus(mode, value, load(rest, 2 * h + 1), tree.unit)
        for w in range(1, tree.terms[h]):
            term = products.times(mode, load(sums, left + w), load(sums, right + w))
            value = products.plus(mode, value, term, tree.unit)
        store(rest, h, value)
    return load(rest, 1)
