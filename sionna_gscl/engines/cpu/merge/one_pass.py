"""The merge engine in one pass, for the frames whose best word outweighs all others together.

Such a word lies in the largest term of every sum that holds it, so the tables of sums alone
lead to it. Its posterior is the product of those terms' shares.
"""

import math

from sionna_gscl.engines.cpu import blocks
from sionna_gscl.engines.cpu.blocks import Frames, Readout
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.merge import posterior, scaling
from sionna_gscl.engines.cpu.merge.products import LINEAR, SAFE_SHARE, multiply
from sionna_gscl.engines.cpu.merge.tables import Tables, trace
from sionna_gscl.engines.cpu.merge.tree import Outside, Tree
from sionna_gscl.engines.cpu.vectors.floats import magnitude, widen
from sionna_gscl.engines.cpu.vectors.logdomain import log, probability
from sionna_gscl.engines.cpu.vectors.rows import Array, align_stack, load, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, full, where

# Just under even odds, so that rounding cannot make another word the best.
_MOST_ODDS = 0.99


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
        is_clean = blocks.read_block(frames.llr_ch, rows, tables.llr, tree.unit)
        factor = scaling.shrink(tree, tables.llr)
        all_words, free_odds = _set_leaves(tree, tables)
        multiply(LINEAR, tree.up, tables.sums, tree.unit)
        odds = trace(LINEAR, tree, tables, tables.sums)
        odds += free_odds * (1 + odds)
        least_safe = all_words * SAFE_SHARE
        is_proven = is_clean & (odds < _MOST_ODDS) & (odds * load(tables.sums, 0) > least_safe)
        margin = where(is_proven, 0 - log(odds) / tree.unit, math.nan)
        margin = scaling.restored(tree, margin, factor)
        blocks.write_ratio(frames.log_ratio, rows, margin, tables.rest, tree.unit)
        blocks.write_bits(frames.bits, rows, tables.word, readout)
        if outside is not None and llr_app is not None:
            has_nan = posterior.from_probabilities(tree, outside, tables, least_safe)
            store(tables.posterior, 0, where(has_nan, math.nan, load(tables.posterior, 0)))
            scaling.multiply(tables.posterior, 1 / factor)
            blocks.write_soft(llr_app, frames, rows, tables.posterior, tree.unit)


@helper
def _set_leaves(tree: Tree, tables: Tables) -> tuple[Vector, Vector]:
    """Give each bit's likelier value the weight 1.

    Return the sum over all 2**n words, and the odds that any free bit has its other value.
    """
    n, sums = len(tree.positions), tables.sums
    all_words, free_odds = full(sums, 1), full(sums, 0)
    for j in range(n):
        llr, leaf = widen(load(tables.llr, tree.positions[j])), tree.start[n + j]
        odds = probability(magnitude(llr), tree.unit)
        all_words *= 1 + odds
        if tree.is_free[j]:
            free_odds += odds * (1 + free_odds)
        store(sums, leaf, 1 + odds if tree.is_free[j] else where(llr < 0, odds, 1))
        store(sums, leaf + 1, where(llr < 0, 1, odds))
    return all_words, free_odds
