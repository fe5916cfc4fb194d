"""Nodes of up to 32 bits that a list of 1 or 2 decides in one step, from their weakest LLRs.

Each word's odds against the signs are a product of e^-|llr|. Sums of them are kept in units of
their largest term, so that none underflows.
"""

import math

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.scl.paths import Paths
from sionna_gscl.engines.cpu.scl.selection import Dropped, prune
from sionna_gscl.engines.cpu.scl.tree import read_llr
from sionna_gscl.engines.cpu.vectors.floats import magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import log, probability, with_term
from sionna_gscl.engines.cpu.vectors.packed import is_set, parity
from sionna_gscl.engines.cpu.vectors.rows import load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, full, greater, lesser, where


@helper
def take_signs(state: Paths, paths: int, level: int, unit: float) -> Dropped:
    """One path and no frozen bit. Bit by bit, it would also follow the signs of the LLRs."""
    first, least, word = paths << level, full(state.costs, math.inf), full(state.bits, 0)
    for j in range(1 << level):
        llr = read_llr(state.tree, first + j, unit)
        least, word = lesser(magnitude(llr), least), where(llr < 0, word | 1 << j, word)
    largest, odds = probability(least, unit), full(state.costs, 0)
    for j in range(1 << level):
        term = probability(magnitude(read_llr(state.tree, first + j, unit)) - least, unit)
        odds += term * (1 + largest * odds)
    return _go_on(state, word, log(1 + largest * odds) * (1 / unit), least, odds)


@helper
def take_even_word(state: Paths, level: int, unit: float) -> Dropped:
    """One path, and only the first bit frozen. If the signs are odd, the weakest one flips."""
    word, weakest, least, second = _scan(state, 1, level, 0, unit)
    # The odds of flipping other bits, by their number. Subnormal numbers would be slow.
    largest = (1 + probability(second, unit)) - 1
    odd = even = full(state.costs, 1e-20)
    for j in range(1, 1 << level):
        term = probability(load(state.spare, j) - second, unit)
        odd, even = odd + term * (1 + largest * largest * even), even + term * odd
    cost = log((1 + probability(least, unit)) * (1 + largest * (odd + largest * even))) * (1 / unit)
    flips = parity(word) != 0
    change = where(flips, 0 - least, least)
    word, cost = where(flips, word ^ weakest, word), where(flips, cost + least, cost)
    odds = odd + even * probability(second - change, unit)
    return _go_on(state, word, cost, second + change, odds)


@helper
def keep_two_words(state: Paths, level: int, unit: float) -> Dropped:
    """Two paths and no frozen bit. Each offers its signs, and those with the weakest flipped."""
    word, weakest, rest, odds = _offer_two_words(state, level, 0, unit)
    its_word, its_weakest, its_rest, its_odds = _offer_two_words(state, level, 1, unit)
    floor, cost, mass = prune(state.costs, state.origin, state.marks, unit)
    for path in range(2):
        tag = load(state.origin, path)
        flip = where(tag < 2, 0, where(is_set(tag, 0), its_weakest, weakest))
        store(state.bits, path, where(is_set(tag, 0), its_word, word) ^ flip)
        store(state.origin, path, tag & 1)
    dropped = with_term((cost, mass), rest - floor, odds, unit)
    cost, mass = with_term(dropped, its_rest - floor, its_odds, unit)
    return floor, cost, mass


@helper
def _offer_two_words(state: Paths, level: int, path: int, unit: float) -> tuple[Vector, ...]:
    """Return the signs, the weakest bit, and the cost and the factor of all further words."""
    word, weakest, least, second = _scan(state, 2, level, path, unit)
    largest, odds = probability(second, unit), full(state.costs, 0)
    for j in range(1, 1 << level):
        odds += probability(load(state.spare, j) - second, unit) * (1 + largest * odds)
    either = 1 + probability(least, unit)
    cost = load(state.costs, path) + log(either * (1 + largest * odds)) * (1 / unit)
    for row, its_cost in ((path, cost), (path + 2, cost + least)):
        store(state.costs, row, its_cost)
        store(state.origin, row, row)
    return word, weakest, cost + second, odds * either


@helper
def _scan(state: Paths, paths: int, level: int, path: int, unit: float) -> tuple[Vector, ...]:
    """A path's signs, its weakest bit, and its two least sizes. The sizes of all bits but the
    weakest go into `spare`, from row 1 on."""
    word = weakest = full(state.bits, 0)
    least = second = full(state.costs, math.inf)
    for j in range(1 << level):
        llr = read_llr(state.tree, (paths << level) + paths * j + path, unit)
        size, word = magnitude(llr), where(llr < 0, word | 1 << j, word)
        store(state.spare, j, greater(size, least))
        second = lesser(greater(size, least), second)
        least, weakest = lesser(size, least), where(size < least, 1 << j, weakest)
    return word, weakest, least, second


@helper
def _go_on(state: Paths, word: Vector, cost: Vector, gap: Vector, odds: Vector) -> Dropped:
    """The one path takes `word` at this `cost`. The other words cost `gap` more, times `odds`."""
    cost += load(state.costs, 0)
    floor = where(cost < math.inf, cost, 0)
    store(state.costs, 0, cost - floor)
    store(state.bits, 0, word)
    store(state.origin, 0, 0)
    return floor, cost - floor + gap, odds
