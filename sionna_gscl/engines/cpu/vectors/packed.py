"""Words over GF(2), packed 32 bits to an integer. A vector holds one such integer of each frame."""

import numpy as np

from sionna_gscl.codes.binary import Bits
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, full, where


def pack(rows: Bits) -> Array:
    padded = np.zeros((len(rows), -(-rows.shape[1] // 32) * 32), np.uint8)
    padded[:, : rows.shape[1]] = rows
    return np.packbits(padded, axis=1, bitorder="little").view("<i4")


@helper
def word_count(bits: int) -> int:
    return (bits + 31) >> 5


@helper
def is_set(word: Vector, bit: int) -> Vector:
    return (word & 1 << (bit & 31)) != 0


@helper
def against(word: Array, llr: Array, j: int) -> Vector:
    """How much the LLR in row j speaks against that bit of a packed word."""
    return where(is_set(load(word, j >> 5), j), load(llr, j), 0 - load(llr, j))


@helper
def parity(word: Vector) -> Vector:
    for shift in (16, 8, 4, 2, 1):
        word ^= word >> shift
    return word & 1


@helper
def times_matrix(table: Array, first: int, stride: int, count: int, column: Array) -> Vector:
    """One integer of a product: the XOR of the `column[j]` for which bit j of a word is set.

    The word has `count` bits, in the rows of `table` from `first` on, `stride` apart.
    """
    result = full(table, 0)
    for start in range(0, count, 32):
        word = load(table, first + (start >> 5) * stride)
        for j in range(min(32, count)):
            result = where(is_set(word, j), result ^ column[start + j], result)
    return result


@helper
def passes(table: Array, first: int, stride: int, checks: Array) -> Vector:
    """Whether a word, laid out as above, has even parity under each of the packed `checks`."""
    failed = full(table, 0)
    for check in range(len(checks)):
        overlap = full(table, 0)
        for word in range(checks.shape[1]):
            overlap ^= load(table, first + word * stride) & checks[check, word]
        failed |= parity(overlap)
    return failed < 1


@helper
def polar_transform(table: Array, words: int) -> None:
    """Multiply the word in the first rows of `table` by G, in place."""
    for i in range(words):
        word = load(table, i)
        word ^= (word >> 1) & 0x55555555
        word ^= (word >> 2) & 0x33333333
        word ^= (word >> 4) & 0x0F0F0F0F
        word ^= (word >> 8) & 0x00FF00FF
        store(table, i, word ^ (word >> 16))
    step = 1
    while step < words:
        for i in range(words):
            if not i & step:
                store(table, i, load(table, i) ^ load(table, i + step))
        step *= 2
