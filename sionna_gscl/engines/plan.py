"""The merge engine's plan: a tree of sections of the codeword, found by Gaussian elimination.

Words are Python integers: bit j is position j of a section, in bit-reversed order.
A section's table has one entry per coset of the shortened code S in the punctured code P.
"""

from dataclasses import dataclass

import numpy as np

from sionna_gscl.codes.binary import Positions, bit_reversal, minimal_span_basis, to_integers
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.method import Method, Task

# With these limits one block of frames fits in 1 GB on either back end.
MAX_WORK = 2**26
MAX_ENTRIES = 2**22


@dataclass(frozen=True)
class Section:
    """How one table follows from those of its two halves.

    Entry v gathers `left[a + w]` with `right[b ^ w]` for all w below 2**term_bits. Its first
    term, a and b, follows from the `left_basis` and `right_basis` elements that v's bits select.
    """

    term_bits: int
    left_basis: tuple[int, ...]
    right_basis: tuple[int, ...]

    @property
    def entries(self) -> int:
        return 1 << len(self.left_basis)

    def first_terms(self) -> Positions:
        """a and b for every entry, [2, entries]."""
        terms = np.zeros((2, 1), np.int64)
        for a, b in zip(self.left_basis, self.right_basis, strict=True):
            terms = np.hstack([terms, terms ^ [[a], [b]]])
        # Renumbering the terms clears the low bits of a, so the left ones lie side by side.
        return terms ^ (terms[0] & ((1 << self.term_bits) - 1))


@dataclass(frozen=True, eq=False)
class Plan(Method):
    """`levels[0]` holds the sections of two positions, left to right; `levels[-1]` the root.

    Leaf j is code position `positions[j]`, and its entries are the bit values 0 and 1. It is
    free if flipping that bit alone gives another codeword: then entry 0 covers both values.
    It is constant if the bit is 0 in every codeword: then nothing uses entry 1.
    """

    code: Code
    positions: Positions
    is_free: tuple[bool, ...]
    is_constant: tuple[bool, ...]
    levels: tuple[tuple[Section, ...], ...]

    engine, is_exact, list_size = "merge", True, None
    tasks = {Task.DECODE, Task.OVER_HYPOTHESES, Task.LOG_POSTERIOR}

    @property
    def work(self) -> int:
        """The number of products of two entries per frame."""
        return sum(s.entries << s.term_bits for level in self.levels for s in level)

    @property
    def entries(self) -> int:
        return 2 * len(self.positions) + sum(s.entries for level in self.levels for s in level)

    @property
    def fits_in_memory(self) -> bool:
        return self.work <= MAX_WORK and self.entries <= MAX_ENTRIES


def make_plan(code: Code) -> Plan:
    """Describe the tables without building any, so that their cost can be judged first."""
    positions = bit_reversal(code.n_polar)
    words = minimal_span_basis(to_integers(code.mother_generator().T[positions].T))

    levels = []
    parts = [_Part(code.n_polar, cosets=[], shortened=words)]
    while parts[0].width > 1:
        splits = [part.split() for part in parts]
        levels.append(tuple(section for section, _ in splits))
        parts = [half for _, halves in splits for half in halves]
    is_free = tuple(bool(part.shortened) for part in parts)
    is_constant = tuple(not (part.shortened or part.cosets) for part in parts)
    return Plan(code, positions, is_free, is_constant, tuple(levels[::-1]))


@dataclass(frozen=True)
class _Part:
    """A section as words: a basis of P / S, and a minimal-span basis of S."""

    width: int
    cosets: list[int]
    shortened: list[int]

    def split(self) -> tuple[Section, tuple["_Part", "_Part"]]:
        half = self.width // 2
        mask = (1 << half) - 1
        # Words of S that straddle the middle enumerate the terms. They are independent in
        # both halves, so listing them first makes them the low bits of both halves' entries.
        straddling = [word for word in self.shortened if word & mask and word >> half]
        words = straddling + self.cosets
        left, a = _Part.spanning(
            half, [w & mask for w in words], [w for w in self.shortened if not w >> half]
        )
        right, b = _Part.spanning(
            half, [w >> half for w in words], [w >> half for w in self.shortened if not w & mask]
        )
        bits = len(straddling)
        return Section(bits, tuple(a[bits:]), tuple(b[bits:])), (left, right)

    @staticmethod
    def spanning(width: int, words: list[int], shortened: list[int]) -> tuple["_Part", list[int]]:
        """The part that `words` span beyond `shortened`, and the entry that each word is in."""
        pivots = {word.bit_length(): (word, 0) for word in shortened}
        cosets: list[int] = []
        entries = []
        for word in words:
            rest, entry = word, 0
            while pivot := pivots.get(rest.bit_length()):
                rest, entry = rest ^ pivot[0], entry ^ pivot[1]
            if rest:
                new_entry = 1 << len(cosets)
                pivots[rest.bit_length()] = (rest, entry ^ new_entry)
                cosets.append(word)
                entry = new_entry
            entries.append(entry)
        return _Part(width, cosets, shortened), entries
