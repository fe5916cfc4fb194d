"""The merge engine's soft output: each bit's own LLR, plus that of its leaf's outside table."""

import math

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.merge.products import LINEAR, LOG, multiply
from sionna_gscl.engines.cpu.merge.tables import Tables
from sionna_gscl.engines.cpu.merge.tree import Outside, Tree
from sionna_gscl.engines.cpu.vectors.floats import magnitude, widen
from sionna_gscl.engines.cpu.vectors.logdomain import log
from sionna_gscl.engines.cpu.vectors.rows import load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, full, lesser, where


@helper
def from_probabilities(tree: Tree, outside: Outside, tables: Tables, least_safe: Vector) -> Vector:
    """Give NaN where underflow may have mattered, and return the lanes that hold any."""
    sums, has_nan = tables.sums, least_safe < 0
    store(sums, 0, 1)
    multiply(LINEAR, outside.down, sums, tree.unit)
    for j, leaf in enumerate(outside.leaf_start):
        llr = widen(load(tables.llr, tree.positions[j]))
        if outside.is_constant[j]:
            llr = full(sums, math.inf)
        elif not tree.is_free[j]:
            zero, one = load(sums, leaf), load(sums, leaf + 1)
            is_safe = (lesser(zero, one) > least_safe) | (magnitude(llr) == math.inf)
            llr = where(is_safe, llr + log(zero / one) * (1 / tree.unit), math.nan)
            has_nan |= is_safe ^ 1
        store(tables.posterior, tree.positions[j], llr)
    return has_nan


@helper
def from_costs(tree: Tree, outside: Outside, tables: Tables) -> None:
    """Work out in the slower log domain the LLRs that `from_probabilities` left as NaN."""
    store(tables.sums, 0, 0)
    multiply(LOG, outside.down, tables.sums, tree.unit)
    for j, leaf in enumerate(outside.leaf_start):
        position = tree.positions[j]
        extrinsic = load(tables.sums, leaf + 1) - load(tables.sums, leaf)
        fast, llr = load(tables.posterior, position), widen(load(tables.llr, position))
        store(tables.posterior, position, where(fast == fast, fast, llr + extrinsic))
