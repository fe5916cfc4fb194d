"""The "precoder" entry of a code file: a 0/1 matrix, a polynomial, or rows in hexadecimal."""

import re
from typing import Any

import numpy as np

from sionna_gscl.codes.binary import Bits
from sionna_gscl.codes.checks import checked_precoder
from sionna_gscl.codes.families.pac import convolution
from sionna_gscl.codes.precoder_text import precoder_from_text, precoder_to_text


def entry_for(precoder: Bits) -> dict[str, Any]:
    polynomial = int("".join(map(str, np.trim_zeros(precoder[0]))), 2)
    if np.array_equal(precoder, convolution(polynomial, len(precoder))):
        return {
            "meaning": "u = vT, where T[i][i + j] is the polynomial's bit j, counted from the left",
            "octal_polynomial": f"{polynomial:o}",
        }
    return {
        "meaning": "u = vT, where T[i][i + j] is the bit of value 2^j in row i",
        "hex_rows": precoder_to_text(precoder),
    }


def precoder_from_entry(entry: Any, n: int) -> Bits | None:
    if hasattr(entry, "toarray") and entry.shape == (n, n):  # MATLAB's sparse matrix
        entry = entry.toarray()
    if isinstance(entry, list | np.ndarray):
        return checked_precoder(entry, n)
    forms = {"octal_polynomial", "hex_rows"} & set(entry if isinstance(entry, dict) else ())
    if len(forms) != 1:
        raise ValueError(
            f'"precoder" must be a 0/1 matrix of shape ({n}, {n}), or an object with either '
            '"octal_polynomial" or "hex_rows".'
        )
    if "octal_polynomial" in forms:
        polynomial = octal('"octal_polynomial"', str(entry["octal_polynomial"]))
        return checked_precoder(convolution(polynomial, n), n)
    rows = entry["hex_rows"]
    is_complete = isinstance(rows, list | np.ndarray) and len(rows) == n
    if not is_complete or not all(re.fullmatch("(0x)?[0-9a-f]+", f"{r}", re.I) for r in rows):
        raise ValueError(f'"hex_rows" must list {n} hexadecimal strings, one for each position.')
    return checked_precoder(precoder_from_text(list(map(str, rows))), n)


def octal(name: str, text: str) -> int:
    if not re.fullmatch("(0o)?0*[1-7][0-7]*", text.strip().lower()):
        raise ValueError(f"{name} must be in octal and above 0, such as 133; got {text!r:.40}.")
    return int(text, 8)
