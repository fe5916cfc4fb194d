"""Any linear code, as a precoded polar code.

Pad its generator with zero columns to a power of two, multiply it by G, and reduce it to echelon
form. The rows then begin at the information positions, and they are the precoder's rows.
"""

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.codes.binary import Bits, Positions, null_space, polar_transform, row_reduced
from sionna_gscl.codes.checks import MAX_LENGTH, checked_bits
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.column_order import mother_positions


def linear_code(
    *, generator: ArrayLike | None = None, parity_checks: ArrayLike | None = None
) -> Code:
    """Any binary linear code of up to 4096 bits, from one of its two matrices.

    Short codes decode exactly, such as the Hamming codes, the Golay code and the BCH codes of up
    to 31 bits. For longer ones the ratio is an estimate, mostly by the ordered engine.

    Parameters
    ----------
    generator : [k, n] of 0 and 1
        Its rows must be independent. `encode` multiplies the payload by this very matrix.
    parity_checks : [rows, n] of 0 and 1
        Its rows may be dependent. The code gets a systematic generator, in which the payload
        stands at the last positions that are free.

    Examples
    --------
    >>> hamming = [[1, 0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 0, 1, 1], [0, 0, 1, 0, 1, 1, 1]]
    >>> linear_code(parity_checks=hamming).encode([1, 0, 0, 0]).tolist()
    [1, 1, 0, 1, 0, 0, 0]
    """
    if parity_checks is None and generator is not None:
        rows = _checked_matrix("generator", generator)
    elif generator is None and parity_checks is not None:
        rows = null_space(_checked_matrix("parity_checks", parity_checks))
    else:
        raise TypeError("linear_code needs either generator= or parity_checks=, and not both.")
    if not len(rows):
        raise ValueError(
            "This code has no word but 0. A generator needs a row, and the parity checks need "
            "fewer independent rows than columns. If the matrix is transposed, turn it."
        )
    if (rank := len(row_reduced(rows)[1])) < len(rows):
        raise ValueError(
            f"The generator has {len(rows)} rows but the rank {rank}, so different payloads would "
            "be sent as the same word. Remove the dependent rows, or turn a transposed matrix."
        )
    n = rows.shape[1]
    padded = np.pad(rows, [(0, 0), (0, (1 << (n - 1).bit_length()) - n)])
    return as_polar_code(padded, n, mother_positions(padded, n))


def _checked_matrix(name: str, matrix: ArrayLike) -> Bits:
    is_ragged = isinstance(matrix, list | tuple) and len(set(map(np.shape, matrix))) > 1
    if is_ragged or len(shape := np.shape(matrix)) != 2 or not shape[1]:
        raise ValueError(f"{name} must be a matrix: rows of equal length, one column for each bit.")
    if shape[1] > MAX_LENGTH or shape[0] > 4 * MAX_LENGTH:
        raise ValueError(
            f"{name} has the shape {shape}, which is too large: the limits are "
            f"{4 * MAX_LENGTH} rows and {MAX_LENGTH} columns."
        )
    return checked_bits(name, matrix)


def as_polar_code(padded: Bits, n: int, positions: Positions) -> Code:
    """The code of a generator's first n columns. Column j stands at `positions[j]` of x."""
    n_polar = len(positions)
    u = polar_transform(padded[:, np.argsort(positions)])
    rows, info_pos, basis = u, u.argmax(axis=1), None
    if np.any(np.diff(info_pos) <= 0):  # not yet in echelon form
        rows, info_pos = row_reduced(u)
        basis = u[:, info_pos]
    precoder = np.eye(n_polar, dtype=np.uint8)
    precoder[info_pos] = rows
    shortened = tuple(sorted(positions[n:].tolist()))
    frozen_pos = np.delete(np.arange(n_polar), info_pos)
    return Code(n_polar, frozen_pos, None, precoder, positions[:n], shortened, basis)
