"""A plan laid out for tensors: one flat table per level.

Sections with the same number of terms lie together, and one op fills all their entries.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.engines.plan import Plan

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Level:
    """Term w of a row is rows `left + w` and `right_start + (right ^ w)` of the level below.

    `terms` has one value per section, left to right; `half_starts` one per half of a section.
    """

    terms: Indices
    half_starts: Indices
    groups: list[tuple[int, slice]]
    left: Indices
    right_start: Indices
    right: Indices


def lay_out(plan: Plan) -> list[Level]:
    """The levels from the pairs of leaves up to the root."""
    levels = []
    starts = 2 * np.arange(len(plan.positions), dtype=np.int32)
    for sections in plan.levels:
        terms = np.array([1 << section.term_bits for section in sections], np.int32)
        order = np.argsort(terms, kind="stable")
        sizes = np.array([sections[i].entries for i in order])
        owner = np.repeat(order, sizes)
        a, b = np.hstack([sections[i].first_terms() for i in order]).astype(np.int32)
        runs = zip(*np.unique(terms[owner], return_index=True, return_counts=True), strict=True)
        groups = [(int(count), slice(first, first + rows)) for count, first, rows in runs]
        levels.append(Level(terms, starts, groups, starts[2 * owner] + a, starts[2 * owner + 1], b))
        starts = (np.cumsum(sizes) - sizes)[np.argsort(order)].astype(np.int32)
    return levels
