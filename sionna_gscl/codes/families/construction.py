"""The paper's code construction, which caps the mixing factor."""

from functools import lru_cache

import numpy as np

from sionna_gscl.arguments import arg, real_number, whole_number
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_size
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.density_evolution import log_error_odds

_DESIGN_RANGE_DB = (-20, 40)


def constrained_code(
    k: int, n: int, max_mixing_factor: int | None = 8, design_ebno_db: float = 4.0
) -> Code:
    """The paper's code, whose mixing factor is capped so that exact decoding takes little work.

    It freezes the n - k least reliable of the first n - k + `max_mixing_factor` positions.
    Reliability comes from density evolution for BPSK on the AWGN channel.

    Parameters
    ----------
    k, n : int
        The number of payload bits, and the length, which is a power of two up to 4096.
    max_mixing_factor : int or None
        The largest mixing factor allowed. None lifts the constraint.
    design_ebno_db : float
        The Eb/N0, from -20 to 40 dB, at which the positions are ranked.

    Examples
    --------
    >>> constrained_code(48, 64).frozen_pos.tolist()
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16, 17, 18, 20]
    """
    k, n = checked_size(k, n)
    ebno_db = real_number("design_ebno_db", design_ebno_db)
    lowest, highest = _DESIGN_RANGE_DB
    if not lowest <= ebno_db <= highest:
        raise ValueError(f"{arg('design_ebno_db')} must lie from {lowest} to {highest} dB.")
    slack = k if max_mixing_factor is None else whole_number("max_mixing_factor", max_mixing_factor)

    worst_first = awgn_ranking(k, n, ebno_db)
    return Code(n, np.sort(worst_first[worst_first < n - k + min(slack, k)][: n - k]))


def generate_constrained_code(
    k: int, n: int, max_mixing_factor: int | None = 8, design_ebno_db: float = 4.0
) -> tuple[Positions, Positions]:
    """The frozen and the information positions of `constrained_code`, both ascending.

    Examples
    --------
    >>> generate_constrained_code(4, 8)
    (array([0, 1, 2, 4]), array([3, 5, 6, 7]))
    """
    code = constrained_code(k, n, max_mixing_factor, design_ebno_db)
    return code.frozen_pos.copy(), code.info_pos.copy()


@lru_cache(maxsize=64)
def awgn_ranking(k: int, n: int, ebno_db: float = 4.0) -> Positions:
    """All positions, least reliable first."""
    if k in (0, n):
        return np.arange(n)
    noise_variance = n / (2 * k * 10 ** (ebno_db / 10))
    return np.argsort(-log_error_odds(n, noise_variance), kind="stable")
