"""The light words of any code, found by walking two trees at once.

Decode the noiseless zero word with min-sum. A path's metric is then the least weight of any word
that begins with it, so the words up to some weight form a tree. The code's words form another.
A depth-first walk follows only the branches that both trees have. This is the tree intersection
of arXiv:2311.17774, with a metric that also serves heavier words and rate matching.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, polar_transform, to_integers
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.weights import times_sent

_STEPS_PER_CALL = 2**22  # Python sees Ctrl-C only between two calls


class TooMuchWork(Exception):
    """The walk has used up its steps."""


class LightWords(NamedTuple):
    """`counts[w]` words other than zero have the weight w. Any other weighs `next_weight` or more.

    The rows of `u` are the first words found, before the polar transform, and have the `weights`.
    """

    counts: NDArray[np.int64]
    next_weight: int
    u: Bits
    weights: NDArray[np.int64]


class _Memory(NamedTuple):
    """Each node of the decoding tree has a place of its own in `llr` and `x`, [levels, n].

    Going back to an earlier position therefore restores nothing. A path on the stack has its
    length, weight and doublings in `paths`, and the packed u of a word that it begins in `path_u`.
    """

    llr: NDArray[np.int32]
    x: Bits
    paths: NDArray[np.int64]
    path_u: NDArray[np.uint64]
    found_u: NDArray[np.uint64]
    found_weights: NDArray[np.int64]
    counts: NDArray[np.int64]


class Walk:
    """Searches one code. A step decides one bit of one path, and takes about 30 ns."""

    def __init__(self, code: Code, max_steps: float) -> None:
        self.steps_left = int(max_steps)
        self._rows = _rows_by_first_one(polar_transform(code.mother_generator()))
        self._is_free = self._rows.any(axis=1)
        self._llr = times_sent(code)
        self._llr[list(code.shortened_pos)] = code.n + 1

    def up_to(self, limit: int, keep: int = 0) -> LightWords:
        """Count the words whose weight is at most `limit`, and return `keep` of them at most."""
        n, width = self._rows.shape
        memory = _Memory(
            np.tile(self._llr.astype(np.int32), (n.bit_length(), 1)),
            np.zeros((n.bit_length(), n), np.uint8),
            np.zeros((n + 1, 3), np.int64),
            np.zeros((n + 1, width), np.uint64),
            np.zeros((keep + 1, width), np.uint64),
            np.zeros(keep + 1, np.int64),
            np.zeros(limit + 1, np.int64),
        )
        tail = n if keep else self._symmetric_tail(limit)
        state = 1, 0, int(self._llr.sum())
        while state[0]:
            if self.steps_left <= 0:
                raise TooMuchWork
            allowed = min(self.steps_left, _STEPS_PER_CALL)
            steps, state = _walk(self._rows, self._is_free, tail, allowed, state, memory)
            self.steps_left -= steps
        _, found, next_weight = state
        memory.counts[0] -= 1  # the zero word, which is found first
        packed = memory.found_u[1:found].view(np.uint8)
        u = np.unpackbits(packed, axis=1, count=n, bitorder="little")
        return LightWords(memory.counts, next_weight, u, memory.found_weights[1:found])

    def _symmetric_tail(self, limit: int) -> int:
        """The position from which both branches of a fork hold equally many words.

        That is so after the last check, for words as light as the lightest row of G in use.
        """
        lightest_row = min(1 << int(i).bit_count() for i in np.flatnonzero(self._is_free))
        if limit != lightest_row or (self._llr != 1).any():
            return len(self._llr)
        return int(np.flatnonzero(~self._is_free).max(initial=-1)) + 1


def _rows_by_first_one(matrix: Bits) -> NDArray[np.uint64]:
    """A packed basis whose row i begins at position i. Where that row is zero, u has no choice."""
    rows = [0] * matrix.shape[1]
    for row in to_integers(matrix):
        while rows[first := (row & -row).bit_length() - 1]:
            row ^= rows[first]
        rows[first] = row
    size = -(-len(rows) // 64) * 8
    return np.array([np.frombuffer(row.to_bytes(size, "little"), "<u8") for row in rows])


@kernel
def _walk(
    rows: Any, is_free: Any, tail: int, allowed: int, state: tuple[int, int, int], memory: _Memory
) -> tuple[int, tuple[int, int, int]]:
    """Follow paths from the stack until it is empty or the allowed steps are taken."""
    llr, x, paths, path_u, found_u, found_weights, counts = memory
    top, found, next_weight = state
    (n, width), limit, steps = rows.shape, len(counts) - 1, 0
    while top and steps < allowed:
        top -= 1
        position, weight, doublings = paths[top, 0], paths[top, 1], paths[top, 2]
        while position < n and weight <= limit:
            steps += 1
            cost = _next_llr(llr, x, position, _bit(path_u, top, position - 1) if position else 0)
            cost *= 2 * _bit(path_u, top, position) - 1
            other = weight + max(-cost, 0)
            if is_free[position] and other > limit:
                next_weight = min(next_weight, other)
            elif is_free[position] and position >= tail and weight and not cost:
                doublings += 1
            elif is_free[position]:
                paths[top, 0], paths[top, 1], paths[top, 2] = position + 1, other, doublings
                for j in range(width):
                    path_u[top + 1, j] = path_u[top, j]
                    path_u[top, j] ^= rows[position, j]
                top += 1
            weight += max(cost, 0)
            position += 1
        if weight > limit:
            next_weight = min(next_weight, weight)
            continue
        counts[weight] += 1 << doublings
        if found < len(found_u):
            for j in range(width):
                found_u[found, j] = path_u[top, j]
            found_weights[found] = weight
            found += 1
    return steps, (top, found, next_weight)


@helper
def _bit(packed: Any, row: int, position: int) -> Any:
    return np.int64(packed[row, position >> 6]) >> (position & 63) & 1


@helper
def _next_llr(llr: Any, x: Any, position: int, previous_bit: int) -> Any:
    """One step of SC decoding with min-sum: take in the bit before `position`, and give its LLR."""
    level = len(llr) - 1
    if position:
        level, size = 0, 1
        x[0, position - 1] = previous_bit
        while not position & size:
            for j in range(position - size, position):
                x[level + 1, j - size] = x[level, j - size] ^ x[level, j]
                x[level + 1, j] = x[level, j]
            level, size = level + 1, 2 * size
        for j in range(position, position + size):
            sign = 1 - 2 * np.int32(x[level, j - size])
            llr[level, j] = llr[level + 1, j] + sign * llr[level + 1, j - size]
    while level:
        level -= 1
        for j in range(position, position + (1 << level)):
            a, b = llr[level + 1, j], llr[level + 1, j + (1 << level)]
            llr[level, j] = max(min(a, b), -max(a, b))
    return np.int64(llr[0, position])
