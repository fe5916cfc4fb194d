"""Keeping the cheaper half of a doubled list.

The first half of the rows holds each path's likelier value. Those that survive stay where they
are, so at most forks nothing moves, and at the others little does.
"""

import math

import numpy as np

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.floats import as_integers
from sionna_gscl.engines.cpu.vectors.logdomain import probability
from sionna_gscl.engines.cpu.vectors.packed import word_count
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import (
    LANES,
    Vector,
    any_lane,
    full,
    greater,
    lesser,
    trailing_zeros,
    where,
)

# What a step took off every cost that it kept, and then the cost and the factor of what it dropped.
Dropped = tuple[Vector, Vector, Vector]


@helper
def prune(costs: Array, tags: Array, marks: Array, unit: float) -> Dropped:
    """Move the cheaper half of the rows to the front, and drop the rest."""
    keep = len(costs) // 2
    floor = worst = load(costs, 0)
    challenger = load(costs, keep)
    for row in range(1, keep):
        floor, worst = lesser(load(costs, row), floor), greater(load(costs, row), worst)
        challenger = lesser(load(costs, keep + row), challenger)
    if keep == 2:
        challenger = _replace_worse(costs, tags)
    elif any_lane(challenger < worst):
        _mark_misplaced(costs, marks, _boundary(costs, lesser(challenger, worst), worst))
        _exchange(costs, tags, marks)
        challenger = full(costs, math.inf)
        for row in range(keep):
            challenger = lesser(load(costs, keep + row), challenger)

    floor = where(floor < math.inf, floor, 0)  # subtracted, since small costs round less
    mass = full(costs, 0)
    for row in range(keep):
        mass += probability(load(costs, keep + row) - challenger, unit)
        store(costs, row, load(costs, row) - floor)
    return floor, challenger - floor, mass


@helper
def _replace_worse(costs: Array, tags: Array) -> Vector:
    """In a list of 2, only the better path's other value can take a place: the worse path's."""
    for row in range(2):
        own, rival = load(costs, row), load(costs, 3 - row)
        store(tags, row, where(rival < own, load(tags, 3 - row), load(tags, row)))
        store(costs, row, lesser(rival, own))
        store(costs, 3 - row, greater(rival, own))
    return lesser(load(costs, 2), load(costs, 3))


@helper
def _boundary(costs: Array, lowest: Vector, highest: Vector) -> Vector:
    """A cost with at most half the rows below it and at most half above, by bisection.

    It works on the costs' bits, which have the same order, and so ends even among ties.
    """
    low, high = as_integers(lowest), as_integers(highest)
    while any_lane(low < high):
        middle = (low + high) >> 1
        surplus = _count_below(costs, middle + 1) - len(costs) // 2
        low, high = where(surplus > 0, low, middle + 1), where(surplus < 0, high, middle)
    return high


@helper
def _count_below(costs: Array, limit: Vector) -> Vector:
    first = second = limit & 0
    for row in range(0, len(costs), 2):
        first = where(as_integers(load(costs, row)) < limit, first + 1, first)
        second = where(as_integers(load(costs, row + 1)) < limit, second + 1, second)
    return first + second


@helper
def _mark_misplaced(costs: Array, marks: Array, boundary: Vector) -> None:
    """Set a bit for each row that is in the wrong half. Of tied rows, the first ones stay."""
    keep = len(costs) // 2
    room = keep - _count_below(costs, boundary)
    for half in range(2):
        for word in range(word_count(keep)):
            bits = full(marks, 0)
            for bit in range(min(keep, 32)):
                cost = as_integers(load(costs, half * keep + 32 * word + bit))
                is_tie = cost == boundary
                stays = (cost < boundary) | (is_tie & (room > 0))
                room = where(is_tie, room - 1, room)
                bits = where(stays ^ (1 - half), bits | 1 << bit, bits)
            store(marks, half * word_count(keep) + word, bits)


@helper
def _exchange(costs: Array, tags: Array, marks: Array) -> None:
    """Swap the marked rows of the two halves in pairs, frame by frame."""
    keep, words = len(costs) // 2, word_count(len(costs) // 2)
    for lane in range(LANES):
        source, entering = words - 1, 0
        for word in range(words):
            leaving = marks[word, lane] & 0xFFFFFFFF
            while leaving:
                while not entering:
                    source += 1
                    entering = marks[source, lane] & 0xFFFFFFFF
                i = np.uint64(32 * word + trailing_zeros(leaving))
                j = np.uint64(keep + 32 * (source - words) + trailing_zeros(entering))
                costs[i, lane], costs[j, lane] = costs[j, lane], costs[i, lane]
                tags[i, lane] = tags[j, lane]
                leaving, entering = leaving & leaving - 1, entering & entering - 1
