"""From the arrays of a file to a plain polar code, with remarks on what may be misread."""

import re
from dataclasses import replace

import numpy as np

from sionna_gscl.codes.binary import Positions, row_reduced
from sionna_gscl.codes.checks import checked_length, looks_like_mask
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.storage.arrays import Array
from sionna_gscl.codes.storage.choice import choose
from sionna_gscl.codes.storage.contents import Contents
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading

_AS_MATRIX = "If it is a matrix, say read_as='parity-checks' or read_as='generator'."


def agreed_code(contents: Contents, hints: Hints) -> tuple[Code, Reading]:
    """The code of the first array, which the others must give too."""
    first, *others = contents.arrays
    try:
        code, reading = _code_in(first, contents, hints)
        sized = replace(hints, n=code.n, k=code.k, crc=None)
        if any(_code_in(array, contents, sized)[0] != code for array in others):
            raise ValueError("They differ.")
    except ValueError as error:
        if not others:
            raise
        names = ", ".join(array.name for array in contents.arrays)
        raise ValueError(
            f"its arrays do not all give one code; choose one with array= from {names}. ({error})"
        ) from None
    return code, reading


def _code_in(array: Array, contents: Contents, hints: Hints) -> tuple[Code, Reading]:
    if len(array.values) == contents.n:  # a ranking, of which the user may want a part
        payload = contents.k and contents.k - hints.crc_length
        hints = replace(hints, n=hints.n or contents.n, k=hints.k or payload)
    else:
        hints = replace(hints, n=contents.n or hints.n)
    _check_single_mask(array, hints.n)
    try:
        reading = choose(array, hints)
    except ValueError:
        if _is_table_of_bits(array) and not hints.kind:
            raise _matrix_or_mask(array) from None
        raise
    merits = reading.merits_for(hints)
    if reading.kind not in SETS:
        _check_cut(merits, hints)
    code = polar_code(reading.frozen_pos(hints), len(merits))
    if code.k == 0:
        raise ValueError(f"as {reading}, it would freeze all n = {code.n} bits; check n=.")
    return code, reading


def _check_cut(merits: Positions, hints: Hints) -> None:
    n, k = checked_length(len(merits)), hints.k_polar
    if k is None or not 0 < k <= n:
        raise ValueError(f"it is a ranking, so it needs k=, from 1 to {n - hints.crc_length}.")
    worst_first = np.sort(merits)
    if k < n and worst_first[-k] == worst_first[-k - 1]:
        tied = np.flatnonzero(merits == worst_first[-k])
        raise ValueError(
            f"{len(tied)} positions, such as {tied[0]} and {tied[1]}, have the same value, and "
            "only some of them can be frozen. Save more digits, or a ranking, or change k=."
        )


def _is_table_of_bits(array: Array) -> bool:
    is_table = len(set(array.widths)) == 1 and len(array.widths) > 1 and array.widths[0] > 1
    return is_table and looks_like_mask(array.values)


def _matrix_or_mask(array: Array) -> ValueError:
    return ValueError(
        f"it holds {len(array.widths)} rows of {array.widths[0]} zeros and ones. {_AS_MATRIX} "
        "If it is one mask over several lines, say mask_ones='frozen' or mask_ones='info'."
    )


def _rows_as_masks(array: Array) -> Positions | None:
    """The merits of each row, or column, if all are masks that begin frozen and end otherwise."""
    if not _is_table_of_bits(array):
        return None
    merits = (array.values != array.values[0]).astype(np.int64).reshape(len(array.widths), -1)
    rows = merits if merits.shape[1] >= len(merits) else merits.T
    are_masks = len(rows) > 1 and rows.shape[1] >= 8 and is_power_of_two(rows.shape[1])
    return rows if are_masks and not rows[:, 0].any() and rows.any(axis=1).all() else None


def _check_single_mask(array: Array, n: int | None) -> None:
    rows = _rows_as_masks(array)
    if rows is None and _is_table_of_bits(array) and n == array.widths[0]:
        raise _matrix_or_mask(array)
    if rows is None or n == rows.size:
        return
    whole = Disorder.of((array.values != array.values[0]).astype(np.int64))
    apart = Disorder(*map(sum, zip(*map(Disorder.of, rows), strict=True)))
    can_be_one = n != rows.shape[1] and is_power_of_two(rows.size)
    fit_apart = apart.is_far_below(whole) and whole.broken > 8 + whole.compared / 15
    if not can_be_one or (fit_apart and rows[:, -1].all()):
        raise ValueError(
            f"it holds {len(rows)} codes of length {rows.shape[1]}; keep one in a file. If it is "
            f"one mask over several lines, say n={rows.size}. {_AS_MATRIX}"
        )


def doubts(contents: Contents, reading: Reading, hints: Hints, is_precoded: bool) -> list[str]:
    """Reasons to think that the reading may be wrong, each as the end of a sentence."""
    remarks, array = [], contents.arrays[0]
    if (last := re.search(r" (\d+)$", array.name)) and int(last[1]) < array.values[:1].sum():
        remarks.append(
            f"has {array.name!r} as its title; if {last[1]} is a position, move it down."
        )
    if _is_table_of_bits(array) and not (hints.n or contents.n):
        rows, table = _rows_as_masks(array), array.values.reshape(len(array.widths), -1) > 0
        confirm = f"Confirm it with n={table.size}."
        if rows is not None and rows.shape[1] >= 32:
            remarks.append(f"is read as one mask, but could be {len(rows)} codes. {confirm}")
        elif not hints.kind and len(row_reduced(table.astype(np.uint8))[1]) == len(table):
            remarks.append(f"is read as one mask over several lines. {confirm} {_AS_MATRIX}")
    if not reading.starts_low:
        remarks.append(
            "leaves the least reliable position unfrozen, so it may be misread. Try "
            "one_based=True, mask_ones or read_as."
        )
    elif is_power_of_two(len(reading.merits)) and not is_precoded:
        taken, other = Disorder.of(reading.merits), Disorder.of(bit_reversed(reading.merits))
        if hints.bit_reversed:
            taken, other = other, taken
        if other.is_small and other.is_far_below(taken):
            remarks.append(
                "fits the order of reliability far better with the bits of its indices reversed, "
                f"so it may be misread. Try {'without ' * hints.bit_reversed}bit_reversed=True."
            )
    return remarks
