"""What a file holds beside its frozen set: a precoder is read, and anything else is remarked on.

Names vary without end, so an entry is judged by its shape and by whether it fits the frozen set.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sionna_gscl.codes.binary import Bits, polar_transform, row_reduced
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.precoders import convolution, precoder_from_entry
from sionna_gscl.codes.storage.arrays import NUMBER
from sionna_gscl.codes.storage.formats import Entries

_PRECODER = r"poly|conv(?!er)|precod|dynamic|constraint|(?<![a-z])(pac|taps?)(?![a-z])"
_RATE_MATCHING = "punctur|shorten"
BEYOND_POSITIONS = re.compile(f"crc|{_PRECODER}|{_RATE_MATCHING}", re.IGNORECASE)
_SURELY_TAPS = re.compile("conv|tap|pac|precod", re.IGNORECASE)
_LIKELY_TAPS = re.compile(r"poly|gen|^[cgtw]$", re.IGNORECASE)  # or a CRC's
_SETTING = re.compile(
    r"snr|e[bs]_?n|db$|sigma|list_?size|seed|frames|errors|iter|version|date|year", re.IGNORECASE
)


def with_precoder(
    code: Code, entries: Entries, first: int | None, k: int | None
) -> tuple[Code, list[str]]:
    """`code` with the precoder that the entries give, and the names of those that give it.

    The file's positions count from `first`, and `k` is the size that it states, if any.
    """
    may_have_crc = k not in (None, code.k) or any("crc" in name.lower() for name in entries)
    found = {}
    for name, value in entries.items():
        own_name = name.rpartition(".")[2]
        are_taps = _SURELY_TAPS.search(name) or (_LIKELY_TAPS.search(own_name) and not may_have_crc)
        if own_name == "precoder" and value is not None:
            precoder: Bits | None = precoder_from_entry(value, code.n)
        elif is_setting(name) or "crc" in name.lower():
            continue
        elif taps := _as_taps(value):
            precoder = convolution(taps, code.n) if are_taps and taps < 2**code.n else None
        else:
            precoder = _from_table(value, code, first)
        if precoder is not None:
            found[name] = replace(code, precoder=precoder)
    code = next(iter(found.values()), code)
    if not all(
        other is code or is_basis(other.generator, code.generator) for other in found.values()
    ):
        raise ValueError(f"{' and '.join(found)} give different precoders; remove all but one.")
    return code, list(found)


def remarks(entries: Entries, text: str, code: Code) -> list[str]:
    """On the entries that were not read but may change the code, or else on such words."""
    said = []
    for name, value in entries.items():
        if _may_change(code, name, value):
            taps, matrix = _as_taps(value), as_matrix(value)
            remedy = "If it belongs to the code, add it with crc= or polynomial=, or as a precoder."
            if taps and taps < 2**code.n:
                remedy = f"If it belongs to the code, say polynomial={taps:#b} or crc={taps:#b}."
            elif matrix is not None and matrix.shape[1] == code.n > len(matrix):
                remedy = f"If it is the code's matrix, say array={name!r} and read_as."
            elif isinstance(value, list) and not BEYOND_POSITIONS.search(name):
                remedy = "Check that the code does not depend on it."
            said.append(f"also holds {name}, which is not read. {remedy}")
    lacking = [_RATE_MATCHING, *["crc"] * (not code.crc), *[_PRECODER] * (code.precoder is None)]
    if not said and (word := re.search(rf"\w*?({'|'.join(lacking)})\w*", text, re.IGNORECASE)):
        said.append(
            f"mentions {word[0]!r} in text that is not read. Check that no part is missing."
        )
    return said


def is_setting(name: str) -> bool:
    """Whether the name is that of a simulation's setting, which does not change the code."""
    return bool(_SETTING.search(name.rpartition(".")[2])) and not BEYOND_POSITIONS.search(name)


def is_basis(rows: Bits, of: Bits) -> bool:
    """Whether both matrices span the same words."""
    return np.array_equal(row_reduced(rows)[0], row_reduced(of)[0])


def as_matrix(value: Any) -> Bits | None:
    """The entry as a matrix of zeros and ones, if it is one."""
    rows = _whole_rows(value)
    is_table = len(rows) > 1 and len(set(map(len, rows))) == 1 and len(rows[0]) > 1
    return np.array(rows, np.uint8) if is_table and set().union(*rows) <= {0, 1} else None


def has_shape_of_precoder(value: Any) -> bool:
    """Whether the entry looks more like taps, a matrix or equations than like positions."""
    is_ragged = len(set(map(len, _whole_rows(value)))) > 1
    return is_ragged or bool(_as_taps(value)) or as_matrix(value) is not None


def _whole_rows(value: Any) -> list[list[int]]:
    """The entry as rows of whole numbers, or no rows if it is anything else."""
    if not isinstance(value, list):
        return []
    is_flat = not any(isinstance(row, list) for row in value)
    rows = [value] if is_flat else [row if isinstance(row, list) else [row] for row in value]
    whole = {}
    for text in {str(cell) for row in rows for cell in row}:
        number = {"true": "1", "false": "0"}.get(text.lower(), text.replace(",", "."))
        if not (NUMBER.fullmatch(number) and float(number).is_integer()):
            return []
        whole[text] = int(float(number))
    return [[whole[str(cell)] for cell in row] for row in rows]


def _as_taps(value: Any) -> int | None:
    """The polynomial of a row or a column of zeros and ones that begins with a 1."""
    rows = _whole_rows(value)
    taps = "".join(str(cell) for row in rows for cell in row)
    is_vector = len(rows) == 1 or set(map(len, rows)) == {1}
    is_binary = set().union(*rows) <= {0, 1}
    return int(taps, 2) if is_vector and is_binary and re.fullmatch("10*1[01]*", taps) else None


def _from_table(value: Any, code: Code, first: int | None) -> Bits | None:
    matrix, n = as_matrix(value), code.n
    if matrix is None or matrix.shape[1] != n:
        rows = _whole_rows(value)
        bases = (0, 1) if first is None else (first,)
        shifted = (
            [[cell - base for cell in row if cell or not base] for row in rows] for base in bases
        )
        fitting = [T for each in shifted if (T := _from_equations(each, code)) is not None]
        return fitting[0] if len(fitting) == 1 and len(rows) > 1 else None
    rows_of_t = matrix[code.info_pos] if len(matrix) == n else matrix
    begins_right = rows_of_t.any(axis=1).all() and np.array_equal(
        rows_of_t.argmax(axis=1), code.info_pos
    )
    if not begins_right or _is_transform(matrix):
        return _from_equations([np.flatnonzero(row).tolist() for row in matrix if row.any()], code)
    precoder = np.triu(matrix) if len(matrix) == n else np.zeros((n, n), np.uint8)
    np.fill_diagonal(precoder, 1)
    precoder[code.info_pos] = rows_of_t
    return precoder


def _from_equations(rows: list[list[int]], code: Code) -> Bits | None:
    """Each row lists positions of u. The last is frozen, and is the sum of the others.

    Rows of two positions may share their last one, and then their other positions add up.
    """
    if not all(
        row and min(row) >= 0 and max(row) < code.n and len(set(row)) == len(row) for row in rows
    ):
        return None
    lasts = [max(row) for row in rows]
    is_unique = len(set(lasts)) == len(lasts) or set(map(len, rows)) == {2}
    if not (is_unique and code.is_frozen[lasts].all()):
        return None
    precoder = np.eye(code.n, dtype=np.uint8)
    for *others, last in sorted(map(sorted, rows), key=max):
        precoder[:, last] ^= np.bitwise_xor.reduce(precoder[:, others], axis=1)
    return None if replace(code, precoder=precoder) == code else precoder


def _is_transform(matrix: Bits) -> bool:
    """Whether the matrix is G or its transpose, which programs often keep beside their code."""
    if len(matrix) != matrix.shape[1]:
        return False
    transform = polar_transform(np.eye(len(matrix), dtype=np.uint8))
    return np.array_equal(matrix, transform) or np.array_equal(matrix.T, transform)


def _may_change(code: Code, name: str, value: Any) -> bool:
    if value in (None, False, "", [], [0]) or is_setting(name):
        return False
    if (matrix := as_matrix(value)) is not None and matrix.shape[1] == code.n:
        is_the_code = is_basis(matrix, code.generator) or is_basis(matrix, code.parity_checks)
        return not (is_the_code or (code.n == code.n_polar and _is_transform(matrix)))
    own_name = name.rpartition(".")[2]
    if BEYOND_POSITIONS.search(name) or _LIKELY_TAPS.fullmatch(own_name):
        return not (code.crc and "crc" in name.lower())  # which the user has then given
    if isinstance(value, list):  # fractions are reliabilities, and cannot change a frozen set
        return bool(_whole_rows(value)) or not all(
            NUMBER.fullmatch(str(cell)) for cell in _cells(value)
        )
    return bool(re.fullmatch(r"(0[box])?\d[\da-f]{2,}(\.0)?", str(value), re.IGNORECASE))


def _cells(value: list[Any]) -> list[Any]:
    return [cell for row in value for cell in (row if isinstance(row, list) else [row])]
