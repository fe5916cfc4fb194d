"""The precoder among a file's other entries.

It may have any name, so an entry is judged by its shape and by whether it fits the frozen set.
"""

import re
from dataclasses import replace

import numpy as np

from sionna_gscl.codes.binary import Bits, is_polar_transform, span_same_words
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.precoders import convolution, precoder_from_entry
from sionna_gscl.codes.storage.parsing.entries import POLYNOMIAL, Entry
from sionna_gscl.codes.storage.polar.contents import Contents

_CONVOLUTION = re.compile("conv|tap|pac|precod", re.IGNORECASE)


def with_precoder(code: Code, contents: Contents, first: int | None) -> tuple[Code, list[Entry]]:
    """`code` with the file's precoder, and the entries that give it. They count from `first`."""
    names_crc = any("crc" in entry.name.lower() for entry in contents.others)
    may_have_crc = names_crc or contents.k not in (None, code.k)
    found = {
        entry: replace(code, precoder=precoder)
        for entry in contents.others
        if (precoder := _precoder_in(entry, code, first, may_have_crc)) is not None
    }
    code, *others = found.values() or [code]
    if not all(span_same_words(other.generator, code.generator) for other in others):
        names = " and ".join(entry.name for entry in found)
        raise ValueError(f"{names} give different precoders; remove all but one.")
    return code, list(found)


def _precoder_in(entry: Entry, code: Code, first: int | None, may_have_crc: bool) -> Bits | None:
    must_be_one, matrix = entry.own_name == "precoder" and entry.value is not None, entry.matrix
    is_t_itself = must_be_one and matrix is not None and len(matrix) == code.n
    if is_t_itself or entry.is_setting or "crc" in entry.name.lower():
        found = None
    elif taps := entry.taps:
        is_likely = POLYNOMIAL.search(entry.own_name) and not may_have_crc
        is_convolution = (is_likely or _CONVOLUTION.search(entry.name)) and taps < 2**code.n
        found = convolution(taps, code.n) if is_convolution else None
    elif matrix is not None and matrix.shape[1] == code.n:
        found = _from_matrix(matrix, code)
    else:
        found = _from_positions(entry.rows, code, first)
    return precoder_from_entry(entry.value, code.n) if found is None and must_be_one else found


def _from_matrix(matrix: Bits, code: Code) -> Bits | None:
    """The matrix may be T, or T's rows at the information positions, or one equation a row."""
    n = code.n
    rows_of_t = matrix[code.info_pos] if len(matrix) == n else matrix
    starts = np.where(rows_of_t.any(axis=1), rows_of_t.argmax(axis=1), -1)
    if not np.array_equal(starts, code.info_pos) or is_polar_transform(matrix):
        return _from_equations([np.flatnonzero(row).tolist() for row in matrix if row.any()], code)
    precoder = np.triu(matrix) if len(matrix) == n else np.zeros((n, n), np.uint8)
    np.fill_diagonal(precoder, 1)
    precoder[code.info_pos] = rows_of_t
    return precoder


def _from_positions(rows: list[list[int]], code: Code, first: int | None) -> Bits | None:
    """If `first` is unknown, the equations must fit when counted from 0 or from 1, not both."""
    from_one = [[cell - 1 for cell in row if cell] for row in rows]  # zeros only pad the rows
    countings = [each for base, each in enumerate((rows, from_one)) if first in (None, base)]
    fitting = [T for each in countings if (T := _from_equations(each, code)) is not None]
    return fitting[0] if len(fitting) == 1 and len(rows) > 1 else None


def _from_equations(rows: list[list[int]], code: Code) -> Bits | None:
    """Each row lists positions of u. The highest is frozen, and is the sum of the others.

    Rows of two positions may share their highest one, and then their other positions add up.
    """
    positions = set(range(code.n))
    if not (rows and all(0 < len(row) == len(positions & set(row)) for row in rows)):
        return None
    lasts = [max(row) for row in rows]
    is_unique = len(set(lasts)) == len(lasts) or set(map(len, rows)) == {2}
    if not (is_unique and code.is_frozen[lasts].all()):
        return None
    precoder = np.eye(code.n, dtype=np.uint8)
    for *others, last in sorted(map(sorted, rows), key=max):
        precoder[:, last] ^= np.bitwise_xor.reduce(precoder[:, others], axis=1)
    return None if replace(code, precoder=precoder) == code else precoder
