"""The parts of a code as short strings, which tell codes apart in a results file.

Saved runs are found by these strings, so they must never change. A plain code's are empty.
"""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc
from sionna_gscl.codes.families.nr import message_of
from sionna_gscl.codes.precoders import polynomial_of


def fingerprints(code: Code) -> dict[str, Any]:
    """The `frozen_mask`, `crc`, `precoder` and `rate_matching` of a configuration."""
    sending = [_rate_matching(code), "systematic" if code.is_systematic else ""]
    if code.scrambling is not None:
        sending.append(f"scrambled {_digest(code.scrambling)}")
    return {
        "frozen_mask": hex(sum(1 << position for position in code.frozen_pos.tolist())),
        "crc": _crc(code),
        "precoder": _precoder(code),
        "rate_matching": " + ".join(filter(None, sending)),
    }


def _crc(code: Code) -> str:
    if (crc := code.crc) is None:
        return ""
    is_plain = np.array_equal(crc.generator, Crc.of(crc.degree, code.k_polar).generator)
    if is_plain and not crc.constant.any():
        return crc.degree
    return f"{crc.degree} {_digest(np.packbits(crc.generator), crc.constant)}"


def _precoder(code: Code) -> str:
    if code.basis is not None:
        return f"linear {_digest(np.packbits(code.mother_generator()))}"
    if code.precoder is None:
        return ""
    rows = code.precoder[code.info_pos]  # the other rows are multiplied by frozen zeros
    if rows.sum() == len(rows):
        return ""
    polynomial = polynomial_of(code.precoder, code.info_pos)
    return f"PAC {polynomial:o}" if polynomial else f"matrix {_digest(np.packbits(rows))}"


def _rate_matching(code: Code) -> str:
    if code.sent_pos is None and not code.shortened_pos:
        return ""
    if message := message_of(code):
        return f"nr-{message}"
    sent_pos = np.arange(code.n_polar) if code.sent_pos is None else code.sent_pos
    return f"from {code.n_polar} {_digest(sent_pos, sorted(code.shortened_pos))}"


def _digest(*arrays: ArrayLike) -> str:
    data = b"".join(np.asarray(array, "<u2").tobytes() for array in arrays)
    return hashlib.sha256(data).hexdigest()[:16]
