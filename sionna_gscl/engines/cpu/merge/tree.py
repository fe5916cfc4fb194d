"""A plan as the arrays that the merge kernel reads.

Sections are numbered as in a heap: the root is 1, the halves of h are 2h and 2h + 1, and the
leaves run from n to 2n - 1. All their tables are rows of one array.
"""

import math
from typing import NamedTuple

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.merge.products import TO_LEFT, TO_RIGHT, UP, Products
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.plan import Plan, Section
from sionna_gscl.engines.units import nats_per_unit


class Tree(NamedTuple):
    """Section h owns the rows from start[h] to start[h + 1]. `up` fills them from the leaves'.

    Bit i of an entry's number adds `halves[h, i]` to the two rows of its first term.
    `light_words` and `exact_range`, in nats, are for `scaling`; an infinite range turns it off.
    """

    start: Array
    terms: Array
    halves: Array
    up: Products
    positions: Array
    is_free: Array
    light_words: Array
    unit: float
    exact_range: float = math.inf

    @classmethod
    def of(cls, code: Code, plan: Plan) -> "Tree":
        n, sections = len(plan.positions), _depth_first(plan)
        size, terms = np.repeat([0, 2], n), np.zeros(n, np.int64)
        halves = np.zeros((n, plan.entries.bit_length(), 2), np.int32)
        for h, section in sections:
            size[h], terms[h] = section.entries, 1 << section.term_bits
            halves[h, : len(section.left_basis)].T[:] = section.left_basis, section.right_basis
        start = np.append(0, np.cumsum(size))
        products = [(s, UP, (start[h], start[2 * h], start[2 * h + 1])) for h, s in sections]
        up = Products.of(products[::-1])
        leaves = plan.positions, np.array(plan.is_free)
        return cls(start, terms, halves, up, *leaves, _light_words(code), nats_per_unit(n))


class Outside(NamedTuple):
    """`down` gives each entry the sum of all that completes it to a codeword.

    Of two halves, the smaller one's outside table takes new rows, and the other's then replaces
    its inside table. Those of the leaves start at `leaf_start`.
    """

    down: Products
    leaf_start: Array
    is_constant: Array
    rows: int

    @classmethod
    def of(cls, plan: Plan, tree: Tree) -> "Outside":
        inside, size = tree.start.tolist(), np.diff(tree.start).tolist()
        outside, rows, products = inside[:-1], inside[-1], []
        for h, section in _depth_first(plan):
            left, right = 2 * h, 2 * h + 1
            smaller = min(left, right, key=size.__getitem__)
            outside[smaller], rows = rows, rows + size[smaller]
            both = [
                (section, TO_LEFT, (outside[h], outside[left], inside[right])),
                (section, TO_RIGHT, (outside[h], inside[left], outside[right])),
            ]
            products += both if smaller == left else both[::-1]
        leaf_start = np.array(outside[len(plan.positions) :])
        return cls(Products.of(products), leaf_start, np.array(plan.is_constant), rows)


def _light_words(code: Code) -> Array:
    """The positions of the ones in up to four of the generator's lightest rows."""
    rows = code.mother_generator()
    weights = rows.sum(1, dtype=int)
    lightest = rows[weights == weights.min(initial=code.n_polar)][-4:]
    return np.array([np.flatnonzero(row) for row in lightest], np.int64, ndmin=2)


def _depth_first(plan: Plan, h: int = 1) -> list[tuple[int, Section]]:
    """In this order, or its reverse, a table is used while it is still in the cache."""
    depth = h.bit_length() - 1
    if depth == len(plan.levels):
        return []
    section = plan.levels[-1 - depth][h - (1 << depth)]
    return [(h, section), *_depth_first(plan, 2 * h), *_depth_first(plan, 2 * h + 1)]
