"""Matrices over GF(2)."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.int64]
Bits = NDArray[np.uint8]

_MOST_BITS_KEPT = 2**18  # of a matrix whose tables are kept for the next product


def product(a: Bits, b: Bits) -> Bits:
    """The last axis of `a` times `b`, eight bits at a time by table look-up.

    BLAS is slower at this, and its idle threads take the cores from the kernels.
    """
    sums = (_kept_sums if b.size <= _MOST_BITS_KEPT else _sums)(b.tobytes(), b.shape, b.dtype)
    result = np.zeros((*a.shape[:-1], sums.shape[2]), np.uint64)
    for table, byte in zip(sums, np.moveaxis(np.packbits(a, axis=-1), -1, 0), strict=True):
        result ^= table.take(byte, axis=0)
    return np.unpackbits(result.view(np.uint8), axis=-1, count=b.shape[1])


def _sums(content: bytes, shape: tuple[int, int], dtype: np.dtype) -> NDArray[np.uint64]:
    """For each eight rows of a matrix, their 256 sums, packed."""
    matrix = np.frombuffer(content, dtype).reshape(shape)
    packed = np.packbits(np.pad(matrix, [(0, -shape[0] % 8), (0, -shape[1] % 64)]), axis=1)
    words = packed.view(np.uint64)
    sums = np.zeros((len(words) // 8, 1, words.shape[1]), np.uint64)
    for bit in reversed(range(8)):
        sums = np.concatenate([sums, sums ^ words[bit::8, None]], axis=1)
    return sums


_kept_sums = functools.lru_cache(16)(_sums)


def polar_transform(u: Bits) -> Bits:
    """Multiply each row by G."""
    x = np.array(u.T, order="C")
    n, rows = x.shape
    for stage in range(n.bit_length() - 1):
        pairs = x.reshape(n >> (stage + 1), 2, rows << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return x.T


def is_polar_transform(matrix: Bits) -> bool:
    """Whether the matrix is G or its transpose."""
    if (n := len(matrix)) != matrix.shape[1] or n & (n - 1):
        return False
    transform = polar_transform(np.eye(n, dtype=np.uint8))
    return np.array_equal(matrix, transform) or np.array_equal(matrix.T, transform)


def triangular_inverse(matrix: Bits) -> Bits:
    """The inverse of an upper-triangular matrix with a unit diagonal."""
    inverse, half = matrix.copy(), len(matrix) // 2
    if half > 1:
        first = inverse[:half, :half] = triangular_inverse(matrix[:half, :half])
        last = inverse[half:, half:] = triangular_inverse(matrix[half:, half:])
        inverse[:half, half:] = product(product(first, matrix[:half, half:]), last)
    return inverse


def row_reduced(matrix: Bits) -> tuple[Bits, Positions]:
    """The reduced echelon form without its zero rows, and the column where each row begins."""
    rows, pivots = np.packbits(matrix, axis=1), list[int]()
    for column in range(matrix.shape[1]):
        ones, rank = np.flatnonzero(rows[:, column // 8] & (128 >> column % 8)), len(pivots)
        if ones.size and (last := ones[-1]) >= rank:
            rows[ones[:-1]] ^= rows[last]
            rows[[rank, last]] = rows[[last, rank]]
            pivots.append(column)
        if len(pivots) == len(rows):
            break
    return np.unpackbits(rows[: len(pivots)], axis=1, count=matrix.shape[1]), np.array(pivots, int)


def inverse(matrix: Bits) -> Bits | None:
    """The inverse of a square matrix, or None if it has none."""
    size = len(matrix)
    rows, pivots = row_reduced(np.hstack([matrix, np.eye(size, dtype=np.uint8)]))
    return read_only(rows[:, size:]) if np.all(pivots < size) else None


def span_same_words(a: Bits, b: Bits) -> bool:
    return np.array_equal(row_reduced(a)[0], row_reduced(b)[0])


def null_space(matrix: Bits) -> Bits:
    """A basis of the words that are orthogonal to every row."""
    rows, pivots = row_reduced(matrix)
    basis = np.delete(np.eye(matrix.shape[1], dtype=np.uint8), pivots, axis=0)
    basis[:, pivots] = np.delete(rows, pivots, axis=1).T
    return basis


def echelon_basis(words: list[int]) -> list[int]:
    """A basis in which no two words end at one position, in the order of the given ones."""
    by_end: dict[int, int] = {}
    for word in words:
        while (end := word.bit_length()) in by_end:
            word ^= by_end[end]
        if word:
            by_end[end] = word
    return list(by_end.values())


def minimal_span_basis(words: list[int]) -> list[int]:
    """A basis in which no two words start, or end, at one position.

    The words of such a basis that lie inside a section span the code shortened to it.
    """
    by_start: dict[int, int] = {}
    for word in sorted(echelon_basis(words)):
        while (start := (word & -word).bit_length()) in by_start:
            word ^= by_start[start]
        by_start[start] = word
    return list(by_start.values())


def bit_reversal(n: int) -> Positions:
    return np.arange(n).reshape((2,) * (n.bit_length() - 1)).T.ravel()


def to_integers(matrix: Bits) -> list[int]:
    """Each row as an integer, in which column j has the value 2^j."""
    rows = np.packbits(matrix, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def from_integers(words: Sequence[int], columns: int) -> Bits:
    if any(word >> columns for word in words):
        raise ValueError(f"A row of a matrix runs past column {columns - 1}; restore it.")
    size = -(-columns // 8)
    packed = np.frombuffer(b"".join(word.to_bytes(size, "little") for word in words), np.uint8)
    return np.unpackbits(packed.reshape(len(words), size), axis=1, count=columns, bitorder="little")


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that cannot be changed."""
    copy = array.copy(order="K")
    copy.flags.writeable = False
    return copy
