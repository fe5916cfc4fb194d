"""Trying the patterns of flips on a block of frames, and making words of the best ones."""

import math
from typing import NamedTuple

import numpy as np

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.ordered.basis import Columns
from sionna_gscl.engines.cpu.vectors.logdomain import cost_of, total, with_term
from sionna_gscl.engines.cpu.vectors.packed import is_set, word_count
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, any_lane, full, where

# A sum is begun anew after so many terms, or single precision would lose the small ones.
_TERMS_IN_A_SUM = 2048


class Patterns(NamedTuple):
    """One round of an `Ordered` method, on a code with so many `pivots`."""

    weights: Array
    counts: Array
    bound: int
    pivots: int


class Stack(NamedTuple):
    """For each flip of the pattern in hand: its rank, and the cost and the syndrome so far."""

    ranks: Array
    costs: Array
    syndromes: Array


@helper
def try_patterns(
    patterns: Patterns, columns: Columns, stack: Stack, costs: Array, numbers: Array, unit: float
) -> tuple[Vector, Vector]:
    """Keep the `costs` and `numbers` of the best patterns, in order. Return the cost of the other
    patterns that were tried, and that of the skipped ones."""
    weights, pivots, rows = patterns.weights, patterns.pivots, len(columns.tails)
    words, never = word_count(pivots), full(costs, math.inf)
    for row in range(len(costs)):
        store(costs, row, never)
        store(numbers, row, 0)
    for word in range(words):
        store(stack.syndromes, word, load(columns.checks, word * rows + rows - 1))
    store(stack.costs, 0, 0)
    others = skipped = empty = never, full(costs, 1)
    earlier, depth, rank, room = never, 0, 0, patterns.bound
    for number in range(patterns.counts[0, patterns.bound]):
        cost = load(stack.costs, depth) + _of_pivots(
            stack.syndromes, depth * words, columns, pivots
        )
        if any_lane(cost < load(costs, len(costs) - 1)):
            cost = _insert(costs, numbers, cost, full(numbers, number))
        others = with_term(others, cost, 1, unit)
        if number % _TERMS_IN_A_SUM == _TERMS_IN_A_SUM - 1:
            earlier, others = total(earlier, cost_of(others, unit), unit), empty

        while rank == len(weights) or weights[rank] > room:  # turn back, and skip all that is left
            tail = load(stack.costs, depth) + load(columns.tails, pivots + rank)
            skipped = with_term(skipped, tail, 1, unit)
            if not depth:
                return total(earlier, cost_of(others, unit), unit), cost_of(skipped, unit)
            depth -= 1
            rank, room = stack.ranks[depth] + 1, room + weights[stack.ranks[depth]]
        store(stack.costs, depth + 1, load(stack.costs, depth) + load(columns.sizes, pivots + rank))
        for word in range(words):
            flipped = load(columns.checks, word * rows + pivots + rank)
            at = depth * words + word
            store(stack.syndromes, at + words, load(stack.syndromes, at) ^ flipped)
        stack.ranks[depth] = rank
        depth, rank, room = depth + 1, rank + 1, room - weights[rank]
    return never, never


@helper
def _of_pivots(syndromes: Array, first: int, columns: Columns, pivots: int) -> Vector:
    """The cost of the pivots that must flip. Four sums let the CPU overlap its additions."""
    sizes = columns.sizes
    a = b = c = d = full(sizes, 0)
    for start in range(0, pivots, 32):
        word = load(syndromes, first + (start >> 5))
        for j in range(start, min(start + 32, pivots), 4):
            a = where(is_set(word, 0), a + load(sizes, j), a)
            b = where(is_set(word, 1), b + load(sizes, j + 1), b)
            c = where(is_set(word, 2), c + load(sizes, j + 2), c)
            d = where(is_set(word, 3), d + load(sizes, j + 3), d)
            word >>= 4
    return (a + b) + (c + d)


@helper
def _insert(costs: Array, numbers: Array, cost: Vector, number: Vector) -> Vector:
    """Put a pattern in its place among the best, and return the cost of the one that drops out."""
    has_place = cost < 0
    for row in range(len(costs)):
        held, its_number = load(costs, row), load(numbers, row)
        has_place |= cost < held
        store(costs, row, where(has_place, cost, held))
        store(numbers, row, where(has_place, number, its_number))
        cost, number = where(has_place, held, cost), where(has_place, its_number, number)
    return cost


@helper
def flip(patterns: Patterns, columns: Columns, numbers: Array, spare: Array, word: Array) -> None:
    """Flip, in the packed `word`, each frame's pattern in `numbers` and the pivots that follow."""
    weights, counts, pivots = patterns.weights, patterns.counts, patterns.pivots
    rows = len(columns.tails)
    for lane in range(LANES):
        for i in range(word_count(pivots)):
            spare[i, lane] = columns.checks[i * rows + rows - 1, lane]
        number, rank, room = np.int64(numbers[lane]), 0, patterns.bound
        while number:
            with_it = counts[rank + 1, room - weights[rank]]
            if number > with_it:
                number -= with_it
            else:
                number, room = number - 1, room - weights[rank]
                _flip_bit(word, lane, columns.places[pivots + rank, lane], 1)
                for i in range(word_count(pivots)):
                    spare[i, lane] ^= columns.checks[i * rows + pivots + rank, lane]
            rank += 1
        for j in range(pivots):
            _flip_bit(word, lane, columns.places[j, lane], spare[j >> 5, lane] >> (j & 31) & 1)


@helper
def _flip_bit(word: Array, lane: int, place: int, bit: int) -> None:
    word[np.uint32(place >> 5), lane] ^= bit << (place & 31)
