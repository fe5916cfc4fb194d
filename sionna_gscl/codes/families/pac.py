"""Polarization-adjusted convolutional (PAC) codes."""

import numpy as np

from sionna_gscl.arguments import warn, whole_number
from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.checks import checked_size
from sionna_gscl.codes.families.construction import awgn_ranking
from sionna_gscl.codes.families.rankings import row_weights

DEFAULT_POLYNOMIAL = 0o133


def generate_pac_code(
    k: int, n: int, polynomial: int = DEFAULT_POLYNOMIAL
) -> tuple[Positions, Bits]:
    """A PAC code: a convolution in front of the polar transform.

    The information positions are those whose rows of G are heaviest. Among equal weights they
    are the most reliable, by density evolution at 4 dB. That suits short codes whose k is
    a Reed-Muller code's, such as (128,64); at other sizes a CRC-aided code is often far better.

    Parameters
    ----------
    k : int
        The number of information bits.
    n : int
        The code length, a power of two up to 4096.
    polynomial : int
        Its bits, most significant first, are c₀, c₁, …, and uᵢ = Σ cⱼ vᵢ₋ⱼ. Papers give it in
        octal, so write 0o133 for their 133.

    Output
    ------
    frozen_pos : [n - k], int
        The frozen positions, ascending.
    precoder : [n, n], int
        The matrix T in u = vT.

    Examples
    --------
    >>> frozen_pos, precoder = generate_pac_code(4, 8)
    >>> frozen_pos.tolist(), precoder[1].tolist()
    ([0, 1, 2, 4], [0, 1, 0, 1, 1, 0, 1, 1])
    """
    k, n = checked_size(k, n)
    if isinstance(polynomial, str) or np.ndim(polynomial):
        raise TypeError(f"polynomial must be an integer, such as 0o133; got {polynomial!r}.")
    precoder = convolution(polynomial, n)
    if polynomial == 133:
        warn("polynomial=133 is a decimal number. For the octal 133 of the papers, write 0o133.")
    worst_first = awgn_ranking(k, n)
    lightest_first = worst_first[np.argsort(row_weights(n)[worst_first], kind="stable")]
    return np.sort(lightest_first[: n - k]), precoder


def convolution(polynomial: int, n: int) -> Bits:
    """The precoder that convolves with `polynomial`."""
    taps = f"{whole_number('polynomial', polynomial, minimum=1):b}"[:n]
    precoder = np.zeros((n, n), np.uint8)
    for delay, tap in enumerate(taps):
        np.fill_diagonal(precoder[:, delay:], int(tap))
    return precoder
