"""Scaling large LLRs down, so that the competitors' probabilities do not underflow.

Multiplying all LLRs by a power of two c < 1 keeps the best word. The ratio of the scaled frame,
divided by c, is at most the true ratio, and close to it when a few competitors dominate. It is
used only beyond the range in which ratios are promised to be exact.
"""

import math

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.merge.tree import Tree
from sionna_gscl.engines.cpu.vectors.floats import magnitude, widen
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, any_lane, full, lesser, where

_MOST_NATS = 512.0  # float64 probabilities reach about 650
_LEAST_SCALED_RATIO = 20.0  # in nats; below it, the number of competitors would matter


@helper
def shrink(tree: Tree, llr: Array) -> Vector:
    """Scale the frames whose ratio may be too large, and return each frame's factor."""
    # Adding a light codeword to the best one gives a competitor, whose cost bounds the ratio.
    bound = full(llr, math.inf)
    for word in range(len(tree.light_words)):
        cost = full(llr, 0)
        for position in tree.light_words[word]:
            cost += magnitude(load(llr, position))
        bound = lesser(cost, bound)
    factor = (_MOST_NATS / tree.unit / bound) & math.inf  # keeps only the exponent's bits
    is_large = (bound > max(_MOST_NATS, 2 * tree.exact_range) / tree.unit) & (factor > 0)
    factor = where(is_large, factor, 1)
    multiply(llr, factor)
    return widen(factor)


@helper
def restored(tree: Tree, margin: Vector, factor: Vector) -> Vector:
    """The margin of the frame as it came, or NaN if it must be decoded without scaling."""
    nats = margin * tree.unit
    is_close = (nats > _LEAST_SCALED_RATIO) & (nats > tree.exact_range * factor)
    return where(is_close | (factor == 1), margin / factor, math.nan)


@helper
def multiply(llr: Array, factor: Vector) -> None:
    if any_lane(factor != 1):
        for j in range(len(llr)):
            store(llr, j, load(llr, j) * factor)
