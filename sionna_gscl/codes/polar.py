"""Polar codes that are given by their frozen positions."""

from dataclasses import replace

from numpy.typing import ArrayLike

from sionna_gscl.codes.checks import checked_length, checked_positions, checked_precoder
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc, crc_length

PolarCode = Code  # the name under which pickles of version 0.2 look for it


def polar_code(
    frozen_pos: ArrayLike, n: int, *, crc: str | None = None, precoder: ArrayLike | None = None
) -> Code:
    """The polar code with the given frozen positions.

    Parameters
    ----------
    frozen_pos : array of int
        The frozen positions, counted from 0, in any order.
    n : int
        The length, a power of two up to 4096.
    crc : str or None
        A CRC of 5G, such as "CRC11". Its bits follow the payload in the information positions.
    precoder : [n, n] of 0 and 1, or None
        The matrix T in u = vT, which is upper-triangular with ones on its diagonal.

    Examples
    --------
    >>> polar_code([0, 1, 2, 4, 8], n=16, crc="CRC6")
    <Code k=5, n=16, CRC6>
    """
    n = checked_length(n)
    frozen = checked_positions(frozen_pos, n)
    code = Code(n, frozen, precoder=None if precoder is None else checked_precoder(precoder, n))
    return with_crc(code, crc)


def with_crc(code: Code, crc: str | None) -> Code:
    """`code` with a CRC in its last information positions."""
    if crc is None:
        return code
    if crc_length(crc, "crc") >= code.k_polar:
        raise ValueError(
            f"crc={crc} takes all {code.k_polar} information bits; take a shorter one."
        )
    return replace(code, crc=Crc.of(crc, code.k_polar))


def code_of_sionna_arguments(
    frozen_pos: ArrayLike,
    n: int,
    crc_degree: str | None = None,
    precoder: ArrayLike | None = None,
    ind_iil_inv: ArrayLike | None = None,
) -> Code:
    """`polar_code` for the classes that take a CRC as Sionna's do."""
    code = polar_code(frozen_pos, n, precoder=precoder)
    crc = None if crc_degree is None else Crc.of(crc_degree, code.k_polar, ind_iil_inv)
    return replace(code, crc=crc)


def mixing_factor(frozen_pos: ArrayLike, n: int) -> int:
    """The mixing factor γ: how many information bits come before the last frozen bit.

    Examples
    --------
    >>> mixing_factor([0, 1, 2, 4], n=8)
    1
    """
    return polar_code(frozen_pos, n).mixing_factor
