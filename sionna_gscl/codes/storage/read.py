"""From a code file to its code."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sionna_gscl.arguments import choice, warn, whole_number
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length, looks_like_mask
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import crc_name
from sionna_gscl.codes.polar import polar_code, with_crc
from sionna_gscl.codes.precoders import convolution, precoder_from_entry
from sionna_gscl.codes.storage.arrays import Array
from sionna_gscl.codes.storage.choice import choose
from sionna_gscl.codes.storage.contents import MAX_MEGABYTES, Contents, contents_of
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two
from sionna_gscl.codes.storage.reading import KINDS, SETS, Hints, Reading
from sionna_gscl.files.text import read_bytes


def read_code(
    path: str | os.PathLike[str],
    *,
    n: int | None = None,
    k: int | None = None,
    crc: str | int | None = None,
    polynomial: int | None = None,
    read_as: str | None = None,
    mask_ones: str | None = None,
    one_based: bool = False,
    zero_based: bool = False,
    bit_reversed: bool = False,
    array: str | None = None,
) -> Code:
    """The code in a file that `write_code` or another program wrote.

    Give the length `n` for a list of positions, and the payload's length `k` for a ranking.
    `crc` and `polynomial` add a CRC and a convolution to the file's code. The other arguments say
    what the numbers mean. If one is needed, the error names it; docs/code-files.md has them all.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "frozen.txt").write_text("0 1 2 4")
    ...     read_code(f"{folder}/frozen.txt", n=8, polynomial=0o13)
    <Code k=4, n=8, PAC 13>
    """
    n, k = (None if v is None else whole_number(name, v, 1) for name, v in (("n", n), ("k", k)))
    meaning = read_as and choice("read_as", read_as, KINDS)
    ones = mask_ones and choice("mask_ones", mask_ones, SETS)
    if (read_as and mask_ones) or (one_based and zero_based):
        raise ValueError("Give only one of read_as and mask_ones, and of one_based and zero_based.")
    crc = None if crc is None else crc_name(crc)
    hints = Hints(n, k, crc, polynomial, meaning, ones, one_based, zero_based, bit_reversed, array)
    return read_and_describe(Path(path), hints)[0]


def read_and_describe(path: Path, hints: Hints) -> tuple[Code, str]:
    """The code, and in a few words how the file was read."""
    try:
        contents = contents_of(read_bytes(path, MAX_MEGABYTES), hints.array)
        if isinstance(contents, Code):
            code, how, remarks = _as_stored(contents, hints), "a whole stored code", []
        else:
            code, reading = _agreed_code(contents, hints)
            how = str(reading) + ", bit-reversed" * hints.bit_reversed
            remarks = _remarks(contents, reading, hints)
            if contents.precoder is not None:
                code = replace(code, precoder=precoder_from_entry(contents.precoder, code.n))
                how += ", with its precoder"
        code = _completed(code, hints)
        if hints.n not in (None, code.n):
            raise ValueError(f"its code has n = {code.n}, not {hints.n}; correct or drop n=.")
        if hints.k not in (None, code.k):
            raise ValueError(f"as {how}, it has k = {code.k}, not {hints.k}; correct or drop k=.")
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot use {path}: {error}") from None
    for remark in remarks:
        warn(f"{path} {remark}")
    return code, how


def _as_stored(code: Code, hints: Hints) -> Code:
    if hints.one_based or hints.mask_ones or hints.read_as not in (None, "frozen"):
        raise ValueError("it says itself what it holds; drop read_as, mask_ones and one_based.")
    is_frozen = bit_reversed(code.is_frozen) if hints.bit_reversed else code.is_frozen
    return replace(code, frozen_pos=np.flatnonzero(is_frozen))


def _completed(code: Code, hints: Hints) -> Code:
    """With the CRC and the convolution that the user adds."""
    if code != Code(code.n_polar, code.frozen_pos, code.crc):
        if hints.bit_reversed:
            raise ValueError("its code fixes the order of the bits; drop bit_reversed=True.")
        if hints.polynomial is not None:
            raise ValueError("it has its own precoder or rate matching; drop polynomial=.")
    if hints.polynomial is not None:
        code = replace(code, precoder=convolution(hints.polynomial, code.n))
    if code.crc and hints.crc not in (None, code.crc.degree):
        raise ValueError(f"its code has {code.crc.degree}; drop crc=.")
    return code if code.crc else with_crc(code, hints.crc)


def _agreed_code(contents: Contents, hints: Hints) -> tuple[Code, Reading]:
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
    if len(array.values) == contents.n:  # a ranking, which the user's n may cut short
        payload = contents.k and contents.k - hints.crc_length
        hints = replace(hints, n=hints.n or contents.n, k=hints.k or payload)
    else:
        hints = replace(hints, n=contents.n or hints.n)
    _check_single_mask(array, hints.n)
    reading = choose(array, hints)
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
            f"one mask over several lines, say n={rows.size}."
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
            f"is read as one mask, but could be {len(rows)} codes. Confirm it with n={rows.size}."
        )
    if not reading.starts_low:
        remarks.append(
            "leaves the least reliable position unfrozen, so it may be misread. Try "
            "one_based=True, mask_ones or read_as."
        )
    elif is_power_of_two(len(reading.merits)) and contents.precoder is None:
        taken, other = Disorder.of(reading.merits), Disorder.of(bit_reversed(reading.merits))
        if hints.bit_reversed:
            taken, other = other, taken
        if other.is_small and other.is_far_below(taken):
            remarks.append(
                "fits the order of reliability far better with the bits of its indices reversed, "
                f"so it may be misread. Try {'without ' * hints.bit_reversed}bit_reversed=True."
            )
    return remarks
