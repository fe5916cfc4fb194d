"""A plan laid out for tensors: one flat table per level.

Sections with the same number of terms lie together, and one op fills all their entries.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from sionna_gscl.engines.plan import Plan

Indices = NDArray[np.int32]
Held: TypeAlias = Indices | tf.Tensor
Groups = list[tuple[int, slice]]

_MOST_IN_A_GRAPH = 2**15


@dataclass(frozen=True, eq=False)
class Uses:
    """A level's terms, listed by the row of the level below that they use.

    Rows with equally many uses lie together, row r at `place[r]`. Use i of a row, with
    j = `first` + i, is in row `user[j]` of the level, beside row `start + (other[j] ^ w)`.
    """

    groups: Groups
    place: Held
    first: Held
    start: Held
    w: Held
    user: Held
    other: Held


@dataclass(frozen=True, eq=False)
class Level:
    """Term w of a row is rows `left + w` and `right_start + (right ^ w)` of the level below.

    `terms` has one value per section, left to right; `half_starts` one per half of a section.
    """

    terms: Indices
    half_starts: Indices
    rows_below: int
    groups: Groups
    left: Held
    right_start: Held
    right: Held

    @cached_property
    def uses(self) -> Uses:
        """Each row of the level uses one aligned block in either half, every row of it once."""
        left, right_start, right = map(np.asarray, (self.left, self.right_start, self.right))
        by_start = np.argsort(self.half_starts)
        half = np.repeat(by_start, np.diff(self.half_starts[by_start], append=self.rows_below))
        terms = self.terms[half // 2]
        shift = right & (terms[left] - 1)
        blocks = np.concatenate([left, right_start + right - shift])
        other = np.concatenate([right, left - self.half_starts[half[left]] + shift])
        order = np.argsort(blocks, kind="stable")

        rows = np.arange(self.rows_below)
        used, first, counts = np.unique(blocks[order], return_index=True, return_counts=True)
        block = np.searchsorted(used, rows, side="right") - 1
        w = (rows - used[block]) % terms  # a leaf's unused entry 1 repeats its entry 0
        by_count = np.argsort(counts[block], kind="stable")
        of_rows = (x[by_count] for x in (first[block], self.half_starts[half ^ 1], w))
        indices = np.argsort(by_count), *of_rows, order % len(left), other[order]
        return Uses(_runs(counts[block][by_count]), *map(_held, indices))


def lay_out(plan: Plan) -> list[Level]:
    """The levels from the pairs of leaves up to the root."""
    levels = []
    rows = 2 * len(plan.positions)
    starts = np.arange(0, rows, 2, dtype=np.int32)
    for sections in plan.levels:
        terms = np.array([1 << section.term_bits for section in sections], np.int32)
        order = np.argsort(terms, kind="stable")
        sizes = np.array([sections[i].entries for i in order])
        owner = np.repeat(order, sizes)
        a, b = np.hstack([sections[i].first_terms() for i in order])
        indices = starts[2 * owner] + a, starts[2 * owner + 1], b
        levels.append(Level(terms, starts, rows, _runs(terms[owner]), *map(_held, indices)))
        starts, rows = (np.cumsum(sizes) - sizes)[np.argsort(order)].astype(np.int32), len(owner)
    return levels


def _runs(counts: NDArray[np.integer]) -> Groups:
    """Each value of a sorted array, and where it stands."""
    runs = zip(*np.unique(counts, return_index=True, return_counts=True), strict=True)
    return [(int(count), slice(int(first), int(first + rows))) for count, first, rows in runs]


def _held(indices: NDArray[np.integer]) -> Held:
    """Keep a long array outside the graph, since TensorFlow copies a graph's constants often."""
    if len(indices) <= _MOST_IN_A_GRAPH:
        return indices.astype(np.int32)
    with tf.init_scope():
        return tf.constant(indices.astype(np.int32))
