"""A plan laid out for tensors: one flat table per level, its sections grouped by shape."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.engines.plan import Plan, Section, aligned_starts

Rows = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Group:
    """Sections of one level and one shape.

    `left` and `right` are [sections, entries]: each entry's first term, as rows of the table
    of the level below.
    """

    sections: Rows
    terms: int
    left: Rows
    right: Rows


@dataclass(frozen=True, eq=False)
class Level:
    """`first_rows` says where each section, counted left to right, starts in the table."""

    groups: list[Group]
    first_rows: Rows

    @property
    def places(self) -> Rows:
        """Where each section, counted left to right, comes among the groups' sections."""
        return np.argsort(np.concatenate([g.sections for g in self.groups])).astype(np.int32)


def lay_out(plan: Plan) -> list[Level]:
    """The levels from the leaves, which have no groups, to the root."""
    levels = [Level([], 2 * np.arange(len(plan.positions), dtype=np.int32))]
    for sections in plan.levels:
        levels.append(_level(sections, below=levels[-1].first_rows.reshape(-1, 2)))
    return levels


def _level(sections: tuple[Section, ...], below: Rows) -> Level:
    def shape(index: int) -> tuple[int, int]:
        return -sections[index].entries, sections[index].term_bits

    order = sorted(range(len(sections)), key=shape)
    first_rows = np.empty(len(sections), np.int32)
    first_rows[order] = aligned_starts(np.array([sections[index].entries for index in order]))

    groups = []
    for (_, term_bits), run in groupby(order, key=shape):
        members = np.array(list(run), np.int32)
        rows = np.array([sections[i].first_terms() + below[i, :, None] for i in members], np.int32)
        groups.append(Group(members, 1 << term_bits, rows[:, 0], rows[:, 1]))
    return Level(groups, first_rows)
