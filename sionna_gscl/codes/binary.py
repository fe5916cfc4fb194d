"""Matrices over GF(2)."""

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.int64]
Bits = NDArray[np.uint8]


def product(a: Bits, b: Bits) -> Bits:
    """The last axis of `a` times `b`, eight bits at a time by table look-up.

    BLAS is slower at this, and its idle threads take the cores from the kernels.
    """
    rows, columns = b.shape
    packed = np.packbits(np.pad(b, [(0, -rows % 8), (0, -columns % 64)]), axis=1)
    words = np.ascontiguousarray(packed).view(np.uint64)
    sums = np.zeros((len(words) // 8, 1, words.shape[1]), np.uint64)
    for bit in reversed(range(8)):
        sums = np.concatenate([sums, sums ^ words[bit::8, None]], axis=1)
    result = np.zeros((*a.shape[:-1], words.shape[1]), np.uint64)
    for table, byte in zip(sums, np.moveaxis(np.packbits(a, axis=-1), -1, 0), strict=True):
        result ^= table.take(byte, axis=0)
    return np.unpackbits(result.view(np.uint8), axis=-1, count=columns)


def polar_transform(u: Bits) -> Bits:
    """Multiply each row by G."""
    x = np.array(u.T, order="C")
    n, rows = x.shape
    for stage in range(n.bit_length() - 1):
        pairs = x.reshape(n >> (stage + 1), 2, rows << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return x.T


def triangular_inverse(matrix: Bits) -> Bits:
    """The inverse of an upper-triangular matrix with a unit diagonal."""
    inverse, half = matrix.copy(), len(matrix) // 2
    if half > 1:
        first = inverse[:half, :half] = triangular_inverse(matrix[:half, :half])
        last = inverse[half:, half:] = triangular_inverse(matrix[half:, half:])
        inverse[:half, half:] = product(product(first, matrix[:half, half:]), last)
    return inverse
