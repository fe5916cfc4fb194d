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
        left, right_start = starts[2 * owner] + a, starts[2 * owner + 1]
        levels.append(Level(terms, starts, _runs(terms[owner]), left, right_start, b))
        starts = (np.cumsum(sizes) - sizes)[np.argsort(order)].astype(np.int32)
    return levels


@dataclass(frozen=True, eq=False)
class Uses:
    """A level's terms, listed by the row of the level below that they use.

    Rows with equally many uses lie together, row r at `place[r]`. Use i of a row, with
    j = `first` + i, is in row `user[j]` of the level, beside row `start[j] + (other[j] ^ w)`.
    """

    groups: list[tuple[int, slice]]
    place: Indices
    first: Indices
    w: Indices
    user: Indices
    start: Indices
    other: Indices


def uses_of(level: Level, rows_below: int) -> Uses:
    """Each row of the level uses one aligned block in either half, every row of it once."""
    terms = np.concatenate([np.full(r.stop - r.start, count) for count, r in level.groups])
    shift = level.right & (terms - 1)
    right_block = level.right_start + level.right - shift
    blocks = np.concatenate([level.left, right_block])
    order = np.argsort(blocks, kind="stable")
    user = order % len(terms)
    start = np.concatenate([right_block, level.left])[order]

    rows = np.arange(rows_below)
    used, first, counts = np.unique(blocks[order], return_index=True, return_counts=True)
    block = np.searchsorted(used, rows, side="right") - 1
    first, counts = first[block], counts[block]
    w = (rows - used[block]) % terms[user[first]]  # a leaf's unused entry 1 repeats its entry 0
    by_count = np.argsort(counts, kind="stable")
    indices = np.argsort(by_count), first[by_count], w[by_count], user, start, shift[user]
    return Uses(_runs(counts[by_count]), *(index.astype(np.int32) for index in indices))


def _runs(counts: Indices) -> list[tuple[int, slice]]:
    """Each value of a sorted array, and where it stands."""
    runs = zip(*np.unique(counts, return_index=True, return_counts=True), strict=True)
    return [(int(count), slice(first, first + rows)) for count, first, rows in runs]
