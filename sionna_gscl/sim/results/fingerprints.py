"""The parts of a code as short strings, which tell codes apart in a results file.

Saved runs are found by these strings, so they must never change. A plain code's are empty.
"""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.codes.binary import Bits
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc
from sionna_gscl.codes.families.nr import MESSAGES, nr_code
from sionna_gscl.codes.families.pac import convolution


def fingerprints(code: Code) -> dict[str, str]:
    """The `frozen_mask`, `crc`, `precoder` and `rate_matching` of a configuration."""
    parts = _parts(code)
    for message in MESSAGES if parts["rate_matching"] else ():
        if (standard := _standard_code(code, message)) and _parts(standard) == parts:
            return parts | {"rate_matching": f"nr-{message}"}
    return parts


def _parts(code: Code) -> dict[str, str]:
    return {
        "frozen_mask": hex(sum(1 << position for position in code.frozen_pos.tolist())),
        "crc": _crc(code),
        "precoder": _precoder(code),
        "rate_matching": _rate_matching(code),
    }


def _crc(code: Code) -> str:
    if (crc := code.crc) is None:
        return ""
    is_plain = np.array_equal(crc.generator, Crc.of(crc.degree, code.k_polar).generator)
    if is_plain and not crc.constant.any():
        return crc.degree
    return f"{crc.degree} {_digest(np.packbits(crc.generator), crc.constant)}"


def _precoder(code: Code) -> str:
    if code.precoder is None:
        return ""
    rows = code.precoder[code.info_pos]  # the others only ever meet zeros
    if rows.sum() == len(rows):
        return ""
    polynomial = _number(np.trim_zeros(rows[0]))
    if np.array_equal(rows, convolution(polynomial, code.n_polar)[code.info_pos]):
        return f"PAC {polynomial:o}"
    return f"matrix {_digest(np.packbits(rows))}"


def _rate_matching(code: Code) -> str:
    sent_pos = np.arange(code.n_polar) if code.sent_pos is None else code.sent_pos
    if np.array_equal(sent_pos, np.arange(code.n_polar)) and not code.shortened_pos:
        return ""
    return f"from {code.n_polar} {_digest(sent_pos, sorted(code.shortened_pos))}"


def _standard_code(code: Code, message: str) -> Code | None:
    """The one code of this `message` that `code` could be, if the standard has any."""
    size = code.k, code.n
    try:
        standard = nr_code(*size, message)
    except ValueError:
        return None
    if message != "dci" or not code.crc or not standard.crc or code.k_polar != standard.k_polar:
        return standard
    difference = code.crc.constant ^ standard.crc.constant
    rnti = _number((standard.crc.checks & difference).sum(1) % 2)
    return nr_code(*size, message, rnti % 2**16)


def _number(bits: Bits) -> int:
    return int("".join(map(str, bits)), 2)


def _digest(*arrays: ArrayLike) -> str:
    data = b"".join(np.asarray(array, "<u2").tobytes() for array in arrays)
    return hashlib.sha256(data).hexdigest()[:16]
