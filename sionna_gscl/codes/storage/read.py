"""From a code file to its code."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length, looks_like_mask
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.precoders import precoder_from_entry
from sionna_gscl.codes.storage.arrays import Array
from sionna_gscl.codes.storage.choice import choose
from sionna_gscl.codes.storage.contents import MAX_MEGABYTES, Contents, contents_of
from sionna_gscl.codes.storage.hints import SETS, Hints
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two
from sionna_gscl.codes.storage.reading import Reading
from sionna_gscl.files.text import read_bytes


def read_code(path: Path, hints: Hints) -> tuple[Code, str]:
    """The code, and in a few words how the file was read."""
    try:
        contents = contents_of(read_bytes(path, MAX_MEGABYTES), hints.array)
        code, reading = _agreed_code(contents, hints)
        if contents.precoder is not None:
            if hints.bit_reversed:
                raise ValueError("its precoder fixes the order of the bits; drop --bit-reversed.")
            code = replace(code, precoder=precoder_from_entry(contents.precoder, code.n_polar))
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot use {path}: {error}") from None
    for remark in _remarks(contents, reading, hints):
        warnings.warn(f"{path} {remark}", stacklevel=2)
    how = [str(reading), *["bit-reversed"] * hints.bit_reversed]
    return code, ", ".join(how + ["with its precoder"] * (code.precoder is not None))


def _agreed_code(contents: Contents, hints: Hints) -> tuple[Code, Reading]:
    first, *others = contents.arrays
    remedy = "choose one with --array: " + ", ".join(array.name for array in contents.arrays)
    try:
        code, reading = _code_in(first, contents, hints)
        sized = replace(hints, n=code.n_polar, k=code.k_polar)
        other_codes = [_code_in(array, contents, sized)[0] for array in others]
    except ValueError as error:
        if others:
            raise ValueError(f"its arrays do not all give one code; {remedy}. ({error})") from None
        raise
    if not all(np.array_equal(code.frozen_pos, other.frozen_pos) for other in other_codes):
        raise ValueError(f"its arrays give different codes; {remedy}.")
    return code, reading


def _code_in(array: Array, contents: Contents, hints: Hints) -> tuple[Code, Reading]:
    is_ranking = len(array.values) == contents.n  # which --n may cut short
    n = hints.n or contents.n if is_ranking else contents.n or hints.n
    _check_single_mask(array, n)
    told = replace(hints, n=n, k=hints.k or (contents.k if is_ranking else None))
    reading = choose(array, told)
    merits = reading.merits_for(told)
    if reading.kind not in SETS:
        _check_cut(merits, told)
    code = polar_code(reading.frozen_pos(told), len(merits))
    if hints.n not in (None, code.n_polar):
        raise ValueError(f"its code has n = {code.n_polar}, not {hints.n}; correct or drop --n.")
    if hints.k not in (None, code.k_polar):
        with_crc = f" (--k and {hints.crc_length} CRC bits)" * (hints.crc_length > 0)
        raise ValueError(
            f"as {reading}, it leaves {code.k_polar} information positions, not "
            f"{hints.k}{with_crc}; correct or drop --k."
        )
    if code.k_polar == 0:
        raise ValueError(f"as {reading}, it would freeze all n = {code.n_polar} bits; check --n.")
    return code, reading


def _check_cut(merits: Positions, hints: Hints) -> None:
    n = checked_length(len(merits))
    if hints.k is None or not 0 < hints.k <= n:
        raise ValueError(f"it is a ranking, so it needs --k, from 1 to {n - hints.crc_length}.")
    worst_first = np.sort(merits)
    if hints.k < n and worst_first[-hints.k] == worst_first[-hints.k - 1]:
        tied = np.flatnonzero(merits == worst_first[-hints.k])
        raise ValueError(
            f"{len(tied)} positions, such as {tied[0]} and {tied[1]}, have the same value, and "
            "only some of them can be frozen. Save more digits, or a ranking, or change --k."
        )


def _rows_as_masks(array: Array) -> Positions | None:
    """The merits of each row, or column, if all are masks that begin frozen and end otherwise."""
    if len(array.widths) < 2 or len(set(array.widths)) > 1 or not looks_like_mask(array.values):
        return None
    merits = (array.values != array.values[0]).astype(np.int64).reshape(len(array.widths), -1)
    rows = merits if merits.shape[1] >= len(merits) else merits.T
    are_masks = len(rows) > 1 and rows.shape[1] >= 8 and is_power_of_two(rows.shape[1])
    return rows if are_masks and not rows[:, 0].any() and rows.any(axis=1).all() else None


def _check_single_mask(array: Array, n: int | None) -> None:
    if (rows := _rows_as_masks(array)) is None or n == rows.size:
        return
    whole = Disorder.of((array.values != array.values[0]).astype(np.int64))
    apart = Disorder(*map(sum, zip(*map(Disorder.of, rows), strict=True)))
    can_be_one = n != rows.shape[1] and is_power_of_two(rows.size)
    fit_apart = apart.is_far_below(whole) and whole.broken > 8 + whole.compared / 15
    if not can_be_one or (fit_apart and rows[:, -1].all()):
        raise ValueError(
            f"it holds {len(rows)} codes of length {rows.shape[1]}; keep one in a file. If it is "
            f"one mask over several lines, say --n {rows.size}."
        )


def _remarks(contents: Contents, reading: Reading, hints: Hints) -> list[str]:
    remarks = [f"also holds {name}, which is not read." for name in contents.unread]
    array, rows = contents.arrays[0], _rows_as_masks(contents.arrays[0])
    if (last := re.search(r" (\d+)$", array.name)) and int(last[1]) < array.values[:1].sum():
        remarks.append(
            f"has {array.name!r} as its title; if {last[1]} is a position, move it down."
        )
    if rows is not None and rows.shape[1] >= 32 and not (hints.n or contents.n):
        remarks.append(
            f"is read as one mask, but could be {len(rows)} codes. Confirm it with --n {rows.size}."
        )
    if not reading.starts_low:
        remarks.append(
            "leaves the least reliable position unfrozen, so it may be misread. Check --one-based, "
            "--mask-ones and --read-as."
        )
    elif is_power_of_two(len(reading.merits)) and contents.precoder is None:
        taken, other = Disorder.of(reading.merits), Disorder.of(bit_reversed(reading.merits))
        if hints.bit_reversed:
            taken, other = other, taken
        if other.is_small and other.is_far_below(taken):
            remarks.append(
                "fits the order of reliability far better with the bits of its indices reversed, "
                f"so it may be misread. Try {'without ' * hints.bit_reversed}--bit-reversed."
            )
    return remarks
