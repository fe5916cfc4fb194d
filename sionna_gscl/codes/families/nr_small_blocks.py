"""The code of 5G NR for a UCI of 3 to 11 bits, from 3GPP TS 38.212, 5.3.3.3 and 5.4.3."""

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import from_integers, row_reduced, to_integers
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.linear import as_polar_code

SMALL_PAYLOADS = range(3, 12)

# fmt: off
_BASIS = from_integers([  # the columns of table 5.3.3.3-1, in which row i has the value 2^i
    0xFFFFFFFF, 0x4BA5A933, 0x7D910E5A, 0x6D26339C, 0x71C7C3E0, 0x7E0FFC00,
    0x731D8E64, 0x6B44F5B0, 0x7DC218EC, 0x4DA1B746, 0x42F0FFFF,
], 32)
# fmt: on


def small_block_code(k: int, n: int) -> Code:
    """The word of 32 bits is repeated, or cut short, to fill n."""
    if n < (least := row_reduced(_BASIS[:k])[1][-1] + 1):
        raise ValueError(
            f"{arg('n')} = {n} is too small: different payloads of {k} bits would be sent as the "
            f"same word. Raise {arg('n=')} to {least} at the least."
        )
    # In this order the first six sequences span the Reed-Muller code of first order.
    positions = np.array(to_integers(_BASIS[1:6].T))
    return as_polar_code(_BASIS[:k], 32, positions).sending(np.arange(n) % 32)
