"""The merge engine's one operation: out[o] = Σ first[p] · second[q] over a space of (o, p, q).

A section's terms are the triples (its entry, a left entry, a right entry) of a linear space over
GF(2). Any of the three can be the output, so the same operation goes up the tree and down it.
The kernel walks the space from a basis, in Gray code, and needs no table of indices.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sionna_gscl.codes.binary import echelon_basis
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.logdomain import total
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, cheaper, full, trailing_zeros
from sionna_gscl.engines.plan import Section

# A table holds the best word's cost, the summed probability of its words, or that sum's cost.
BEST, LINEAR, LOG = range(3)

Triple = tuple[int, ...]

# The roles: which of (entry, left, right) are o, p and q.
UP, TO_LEFT, TO_RIGHT = (0, 1, 2), (1, 0, 2), (2, 0, 1)

# When a LINEAR product underflows, it loses at most 1e-308 of the sum over all 2**n words. So a
# sum over codewords is still accurate if it is at least this share of the sum over all words.
SAFE_SHARE = 1e-285

_FIELD = 32


class Products(NamedTuple):
    """A row of `heads` has the starts of three tables and of a walk's basis, and its shape."""

    heads: Array
    basis: Array

    @classmethod
    def of(cls, products: Sequence[tuple[Section, Triple, Triple]]) -> "Products":
        """Each product is a section, the roles, and the first row of each of its three tables."""
        heads = []
        basis: list[Triple] = []
        for section, roles, starts in products:
            triples, *shape = _walk(section, roles)
            heads.append([*(starts[role] for role in roles), len(basis), *shape])
            basis += triples
        basis.append((0, 0, 0))  # a walk's last step reads one row too far, to no effect
        return cls(np.array(heads, np.int64).reshape(-1, 7), np.array(basis, np.int64))


@functools.lru_cache(4096)
def _walk(section: Section, roles: Triple) -> tuple[list[Triple], int, int, bool]:
    """A basis of the triples, its numbers of term and output vectors, and whether it has a tile.

    Term vectors leave o unchanged and come first. The output vectors, which change o, follow.
    A tile is spanned by the last two term vectors and the first two output vectors.
    """

    def arranged(triples: list[Triple]) -> list[Triple]:
        return [tuple(triple[role] for role in roles) for triple in triples]

    bits, pairs = section.term_bits, zip(section.left_basis, section.right_basis, strict=True)
    entries: list[Triple] = [(1 << i, a, b) for i, (a, b) in enumerate(pairs)]
    # Find each (d, v) for which entries that differ by v read the same rows, paired at a shift d.
    by_rows = echelon_basis([_joined(a >> bits, b >> bits, a ^ b, v) for v, a, b in entries])
    shifts = [_split(word)[1:] for word in by_rows if not word >> 2 * _FIELD]
    tiled = shifts[:2] if len(shifts) > 1 else []
    tile = arranged([triple for d, v in tiled for triple in ((v, 0, d), (0, d, d), (v, d, 0))])
    tile = [t for t in tile if not t[0]] + [t for t in tile if not t[1]]

    # The shifts go first, so that the walk stays on those rows while they are in the cache.
    space: list[Triple] = [(v, 0, d) for d, v in shifts]
    space += [(0, 1 << i, 1 << i) for i in range(bits)] + entries
    words = echelon_basis([_joined(*triple) for triple in tile + arranged(space)])
    others = [_split(word) for word in words[len(tile) :]]
    terms = [t for t in others if not t[0]] + tile[:2]
    outputs = tile[2:] + [t for t in others if t[0]]
    return terms + outputs, len(terms), len(outputs), bool(tile)


def _joined(*fields: int) -> int:
    return sum(field << _FIELD * i for i, field in enumerate(reversed(fields)))


def _split(word: int) -> Triple:
    return tuple(word >> _FIELD * i & (1 << _FIELD) - 1 for i in (2, 1, 0))


@helper
def multiply(mode: int, products: Products, table: Array, unit: float) -> None:
    """Work out all the products, in turn."""
    for i in range(len(products.heads)):
        out, first, second, row, term_bits, output_bits, has_tile = products.heads[i]
        starts = out, first, second
        if has_tile and mode != LOG:  # tiles save loads, but LOG spends its time on exponentials
            _by_tiles(mode, table, starts, products.basis[row:], term_bits, output_bits)
        else:
            _by_terms(mode, table, starts, products.basis[row:], term_bits, output_bits, unit)


@helper
def _by_terms(
    mode: int,
    table: Array,
    starts: tuple[int, ...],
    basis: Array,
    term_bits: int,
    output_bits: int,
    unit: float,
) -> None:
    out, first, second = starts
    dp, dq = basis[0, 1], basis[0, 2]
    o = p = q = 0
    for output in range(1, 1 + (1 << output_bits)):
        value = times(mode, load(table, first + p), load(table, second + q))
        if term_bits:  # two running totals, so that each step need not wait for the last
            other = times(mode, load(table, first + (p ^ dp)), load(table, second + (q ^ dq)))
            for pair in range(1, 1 << term_bits - 1):
                _, p, q = _step(basis, 1, pair, o, p, q)
                term = times(mode, load(table, first + p), load(table, second + q))
                value = plus(mode, value, term, unit)
                term = times(mode, load(table, first + (p ^ dp)), load(table, second + (q ^ dq)))
                other = plus(mode, other, term, unit)
            value = plus(mode, value, other, unit)
        store(table, out + o, value)
        o, p, q = _step(basis, term_bits, output, o, p, q)


@helper
def _by_tiles(
    mode: int, table: Array, starts: tuple[int, ...], basis: Array, term_bits: int, output_bits: int
) -> None:
    """Four outputs at a time, which share four rows of each factor: 8 loads for 16 terms."""
    out, first, second = starts
    (_, p1, q1), (_, p2, q2) = basis[term_bits - 2], basis[term_bits - 1]
    o1, o2 = basis[term_bits, 0], basis[term_bits + 1, 0]
    o = p = q = 0
    for output in range(1, 1 + (1 << output_bits - 2)):
        s0 = s1 = s2 = s3 = full(table, 0 if mode == LINEAR else np.inf)
        for term in range(1 << term_bits - 2):
            if term:
                _, p, q = _step(basis, 0, term, o, p, q)
            a = _four_rows(table, first, p, p1, p2)
            b0, b1, b2, b3 = _four_rows(table, second, q, q1, q2)
            s0 = _add_four(mode, s0, a, (b0, b1, b2, b3))
            s1 = _add_four(mode, s1, a, (b1, b0, b3, b2))
            s2 = _add_four(mode, s2, a, (b2, b3, b0, b1))
            s3 = _add_four(mode, s3, a, (b3, b2, b1, b0))
        store(table, out + o, s0)
        store(table, out + (o ^ o1), s1)
        store(table, out + (o ^ o2), s2)
        store(table, out + (o ^ o1 ^ o2), s3)
        o, p, q = _step(basis, term_bits + 2, output, o, p, q)


@helper
def _four_rows(table: Array, start: int, row: int, d1: int, d2: int) -> tuple[Vector, ...]:
    a, b = load(table, start + row), load(table, start + (row ^ d1))
    return a, b, load(table, start + (row ^ d2)), load(table, start + (row ^ d1 ^ d2))


@helper
def _step(basis: Array, first: int, count: int, o: int, p: int, q: int) -> tuple[int, int, int]:
    """Step number `count` of a Gray code over the basis from row `first` on."""
    row = np.uint64(first + trailing_zeros(count))
    return o ^ basis[row, 0], p ^ basis[row, 1], q ^ basis[row, 2]


@helper
def _add_four(mode: int, s: Vector, a: tuple[Vector, ...], b: tuple[Vector, ...]) -> Vector:
    if mode == LINEAR:
        return s + a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
    return cheaper(s, cheaper(cheaper(a[0] + b[0], a[1] + b[1]), cheaper(a[2] + b[2], a[3] + b[3])))


@helper
def times(mode: int, a: Vector, b: Vector) -> Vector:
    return a * b if mode == LINEAR else a + b


@helper
def plus(mode: int, a: Vector, b: Vector, unit: float) -> Vector:
    if mode == BEST:
        return cheaper(a, b)
    return a + b if mode == LINEAR else total(a, b, unit)
