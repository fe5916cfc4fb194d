"""Polarization-adjusted convolutional (PAC) codes."""

import numpy as np

from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.checks import checked_size
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import awgn_ranking
from sionna_gscl.codes.families.rankings import row_weights
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.precoders import checked_polynomial, convolution


def pac_code(k: int, n: int, polynomial: int = 0o133) -> Code:
    """A PAC code: a convolution in front of the polar transform.

    The information positions are those whose rows of G are heaviest. Among equal weights they
    are the most reliable, by density evolution at 4 dB. That suits short codes whose k is
    a Reed-Muller code's, such as (128,64); at other sizes a CRC-aided code is often far better.

    Parameters
    ----------
    k, n : int
        The number of payload bits, and the length, which is a power of two up to 4096.
    polynomial : int
        Its bits, most significant first, are the taps c₀, c₁, … in uᵢ = Σ cⱼ vᵢ₋ⱼ. Papers give
        it in octal, so write 0o133 or 0b1011011 for their 133.

    Examples
    --------
    >>> pac_code(k=64, n=128)
    <Code k=64, n=128, PAC 133>
    """
    frozen_pos, precoder = generate_pac_code(k, n, polynomial)
    return polar_code(frozen_pos, n, precoder=precoder)


def generate_pac_code(k: int, n: int, polynomial: int = 0o133) -> tuple[Positions, Bits]:
    """The frozen positions of `pac_code`, and its precoder: the [n, n] matrix T in u = vT.

    Examples
    --------
    >>> frozen_pos, precoder = generate_pac_code(4, 8)
    >>> frozen_pos.tolist(), precoder[1].tolist()
    ([0, 1, 2, 4], [0, 1, 0, 1, 1, 0, 1, 1])
    """
    k, n = checked_size(k, n)
    precoder = convolution(checked_polynomial(polynomial), n)
    worst_first = awgn_ranking(k, n)
    lightest_first = worst_first[np.argsort(row_weights(n)[worst_first], kind="stable")]
    return np.sort(lightest_first[: n - k]), precoder
