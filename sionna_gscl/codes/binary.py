"""Matrices over GF(2)."""

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.int64]
Bits = NDArray[np.uint8]


def product(a: Bits, b: Bits) -> Bits:
    """In floats, which are exact at these sizes and have BLAS behind them."""
    return (a.astype(np.float32) @ b.astype(np.float32)).astype(np.int32).astype(np.uint8) & 1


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
