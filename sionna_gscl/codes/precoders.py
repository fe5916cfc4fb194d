"""Precoders as polynomials, and as the text that files and saved models hold."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sionna_gscl.arguments import arg, warn, whole_number
from sionna_gscl.codes.binary import Bits, Positions, from_integers, to_integers
from sionna_gscl.codes.checks import checked_precoder


def checked_polynomial(polynomial: Any) -> int:
    if isinstance(polynomial, str) or np.ndim(polynomial):
        raise TypeError(f"polynomial must be an integer, such as 0o133; got {polynomial!r}.")
    number = whole_number("polynomial", polynomial, minimum=1)
    if number == 133 or (number > 10**4 and set(str(number)) <= {"0", "1"}):
        warn(f"polynomial={number} is decimal. For the papers' 133, write 0o133 or 0b1011011.")
    return number


def convolution(polynomial: int, n: int) -> Bits:
    """The precoder that convolves with `polynomial`."""
    taps = f"{whole_number('polynomial', polynomial, minimum=1):b}"[:n]
    precoder = np.zeros((n, n), np.uint8)
    for delay, tap in enumerate(taps):
        np.fill_diagonal(precoder[:, delay:], int(tap))
    return precoder


def polynomial_of(precoder: Bits, rows: Positions | slice = np.s_[:]) -> int | None:
    """The polynomial whose convolution has the same `rows`, if there is one."""
    polynomial = int("".join(map(str, np.trim_zeros(precoder[rows][0]))), 2)
    is_same = np.array_equal(precoder[rows], convolution(polynomial, len(precoder))[rows])
    return polynomial if is_same else None


def precoder_to_text(precoder: Bits) -> list[str]:
    """Each row in hexadecimal, from the diagonal on: bit j of row i is T[i, i + j]."""
    return [hex(row >> i) for i, row in enumerate(to_integers(precoder))]


def precoder_from_text(rows: Sequence[str]) -> Bits:
    return from_integers([int(row, 16) << i for i, row in enumerate(rows)], len(rows))


def entry_for(precoder: Bits) -> dict[str, Any]:
    if polynomial := polynomial_of(precoder):
        meaning = "u = vT, where T[i][i + j] is the polynomial's bit j, counted from the left"
        return {"meaning": meaning, "octal_polynomial": f"{polynomial:o}"}
    meaning = "u = vT, where T[i][i + j] is the bit of value 2^j in row i"
    return {"meaning": meaning, "hex_rows": precoder_to_text(precoder)}


def precoder_from_entry(entry: Any, n: int) -> Bits:
    if isinstance(entry, list | np.ndarray):
        return checked_precoder(entry, n)
    forms = {"octal_polynomial", "hex_rows"} & set(entry if isinstance(entry, dict) else ())
    if len(forms) != 1:
        raise ValueError(
            f'"precoder" must be a 0/1 matrix of shape ({n}, {n}), or an object with either '
            '"octal_polynomial" or "hex_rows".'
        )
    if "octal_polynomial" in forms:
        if not re.fullmatch("(0o)?[0-7]+", text := str(entry["octal_polynomial"]).strip(), re.I):
            raise ValueError(f'"octal_polynomial" must be in octal, as 133 is; got {text!r:.40}.')
        return convolution(int(text, 8), n)
    rows = entry["hex_rows"]
    is_complete = isinstance(rows, list | np.ndarray) and len(rows) == n
    if not is_complete or not all(re.fullmatch("(0x)?[0-9a-f]+", f"{r}", re.I) for r in rows):
        raise ValueError(f'"hex_rows" must list {n} hexadecimal strings, one for each position.')
    return checked_precoder(precoder_from_text(list(map(str, rows))), n)


def parsed_polynomial(text: str) -> int:
    """A polynomial as it is typed. Without a prefix it is octal, as in the papers."""
    if re.fullmatch("0*1[01]+", text := text.strip().lower()):
        raise ValueError(
            f"{arg('polynomial')} {text} could be binary or octal. Write 0b{text} if these are the "
            f"taps, or 0o{text} if it is octal."
        )
    if not re.fullmatch("(0o)?[0-7]+|0b[01]+|0x[0-9a-f]+", text):
        raise ValueError(f"{arg('polynomial')} must be in octal, 0b or 0x; got {text!r:.40}.")
    return int(text, 8 if text.isdigit() else 0)
