"""Polar codes that are given by their frozen positions."""

from numpy.typing import ArrayLike

from sionna_gscl.codes.code import Code

PolarCode = Code  # the name under which pickles of version 0.2 look for it


def mixing_factor(frozen_pos: ArrayLike, n: int) -> int:
    """The mixing factor γ: how many information bits come before the last frozen bit.

    Parameters
    ----------
    frozen_pos : array of int
        The frozen positions, 0-based, in any order.
    n : int
        The code length, a power of two.

    Examples
    --------
    >>> mixing_factor([0, 1, 2, 4], n=8)
    1
    """
    return Code.checked(frozen_pos, n).mixing_factor
