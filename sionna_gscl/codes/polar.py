"""Polar codes that are given by their frozen positions."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.arguments import arg, flag
from sionna_gscl.codes.binary import row_reduced
from sionna_gscl.codes.checks import checked_length, checked_positions, checked_precoder
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc, crc_length, crc_name

PolarCode = Code  # the name under which pickles of version 0.2 look for it


def polar_code(
    frozen_pos: ArrayLike,
    n: int,
    *,
    crc: str | int | None = None,
    precoder: ArrayLike | None = None,
    punctured: ArrayLike | None = None,
    shortened: ArrayLike | None = None,
    systematic: bool = False,
) -> Code:
    """The polar code with the given frozen positions.

    Parameters
    ----------
    frozen_pos : array of int
        The frozen positions, counted from 0, in any order.
    n : int
        The length before any puncturing or shortening, a power of two up to 4096.
    crc : str, int or None
        A CRC of 5G, such as "CRC11", or a polynomial with its leading term: 0x1D5 adds 8 bits.
        Catalogues leave that term out, so state the width of theirs, as in "CRC16-0x1021".
        The CRC's bits follow the payload in the information positions.
    precoder : [n, n] of 0 and 1, or None
        The matrix T in u = vT, which is upper-triangular with ones on its diagonal.
    punctured, shortened : array of int, or None
        Positions of the codeword x that are not sent. The receiver knows nothing of a punctured
        bit. A shortened bit must be 0 in every codeword, and the receiver knows that.
    systematic : bool
        Whether the payload and its CRC stand at the information positions of x, and not of u.

    Examples
    --------
    >>> polar_code([0, 1, 2, 4, 8], n=16, crc="CRC6")
    <Code k=5, n=16, CRC6>
    >>> polar_code([0, 1, 2, 4, 8, 15], n=16, crc=0x13, punctured=[0], shortened=[15])
    <Code k=6, n=14, CRC-0x13, mother length 16>
    """
    n = checked_length(n)
    frozen = checked_positions(frozen_pos, n)
    code = Code(n, frozen, precoder=None if precoder is None else checked_precoder(precoder, n))
    if flag("systematic", systematic):
        code = replace(code, is_systematic=True)
        code.outer_generator()  # which refuses a precoder that rules it out
    return rate_matched(
        with_crc(code, None if crc is None else crc_name(crc)), punctured, shortened
    )


def with_crc(code: Code, crc: str | None) -> Code:
    """`code` with the CRC of this name in its last information positions."""
    if crc is None:
        return code
    if code.basis is not None:
        raise ValueError("A code from a matrix takes no CRC; put its checks into the matrix.")
    if crc_length(crc) >= code.k_polar:
        raise ValueError(
            f"{arg('crc', crc)} takes all {code.k_polar} information bits; shorten it."
        )
    return replace(code, crc=Crc.of(crc, code.k_polar))


def rate_matched(code: Code, punctured: ArrayLike | None, shortened: ArrayLike | None) -> Code:
    """`code` without the bits at these positions."""
    n = code.n_polar
    unknown = checked_positions([] if punctured is None else punctured, n, "punctured")
    zeros = checked_positions([] if shortened is None else shortened, n, "shortened")
    if not (unknown.size or zeros.size):
        return code
    if code.sent_pos is not None:
        both = f"{arg('punctured=')} and {arg('shortened=')}"
        raise ValueError(f"This code has its own rate matching; drop {both}.")
    if (twice := np.intersect1d(unknown, zeros)).size:
        raise ValueError(f"Position {twice[0]} is both punctured and shortened; list it once.")
    words = Code(n, code.frozen_pos, precoder=code.precoder).generator
    if (culprits := code.info_pos[words[:, zeros].any(axis=1)]).size:
        raise ValueError(
            "A shortened bit must be 0 in every codeword, but these information positions set "
            f"one to 1: {np.array2string(culprits, threshold=32)}. Freeze them"
            f"{' or change their rows of the precoder' * (code.precoder is not None)}, or "
            "puncture instead."
        )
    code = code.sending(np.delete(np.arange(n), [*unknown, *zeros]))
    code = replace(code, shortened_pos=tuple(zeros.tolist()))
    if not code.n or (unknown.size and len(row_reduced(code.generator)[1]) < code.k):
        raise ValueError(
            "Without the punctured bits, different payloads would be sent as the same word. "
            "Puncture fewer or other positions, or freeze the punctured positions too."
        )
    return code


def code_of_sionna_arguments(
    frozen_pos: ArrayLike,
    n: int,
    crc_degree: str | None = None,
    precoder: ArrayLike | None = None,
    ind_iil_inv: ArrayLike | None = None,
) -> Code:
    """`polar_code` for the classes that take a CRC as Sionna's do."""
    code = polar_code(frozen_pos, n, precoder=precoder)
    if crc_degree is None:
        return code
    crc_name(crc_degree, "crc_degree")  # only for its warnings: results name this CRC as typed
    return replace(code, crc=Crc.of(crc_degree, code.k_polar, ind_iil_inv))


def mixing_factor(frozen_pos: ArrayLike, n: int) -> int:
    """The mixing factor γ: how many information bits come before the last frozen bit.

    Examples
    --------
    >>> mixing_factor([0, 1, 2, 4], n=8)
    1
    """
    return polar_code(frozen_pos, n).mixing_factor
