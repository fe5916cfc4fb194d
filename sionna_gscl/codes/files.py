"""Code files: lists of frozen positions, masks and reliability rankings."""

import json
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length, looks_like_mask
from sionna_gscl.codes.numbers import Numbers, comment_for, parse_numbers
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.files.text import read_bytes

_MAX_MEGABYTES = 1


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. `mask_ones` is "frozen" or "info"."""

    n: int | None = None
    k: int | None = None
    one_based: bool = False
    mask_ones: str | None = None


def read_code(path: Path, hints: Hints) -> PolarCode:
    try:
        code = _interpret(parse_numbers(read_bytes(path, _MAX_MEGABYTES)), hints)
        if hints.n not in (None, code.n):
            raise ValueError(f"its code has n = {code.n}, not {hints.n}; correct or drop --n.")
        if hints.k not in (None, code.k):
            raise ValueError(
                f"it leaves {code.k} information positions, not {hints.k}; correct or drop --k."
            )
    except ValueError as error:
        raise ValueError(f"Cannot use {path}: {error}") from None
    if code.k < code.n and not code.is_frozen[0]:
        warnings.warn(
            f"{path} leaves the least reliable position unfrozen, so it may be misread. Check "
            "--one-based, --mask-ones or the ranking's direction, and that no text shares a line "
            "with the first number.",
            stacklevel=2,
        )
    return code


def write_code(path: Path, code: PolarCode) -> None:
    """Write the frozen positions, in the format that the suffix names, to a new file."""
    if path.suffix.lower() not in (".txt", ".csv", ".json", ".npy"):
        raise ValueError(f"Cannot write {path}: its name must end in .txt, .csv, .json or .npy.")
    if path.exists():
        raise ValueError(f"{path} exists; remove it, or choose another name.")
    positions = code.frozen_pos.tolist()
    with path.open("xb") as file:
        if path.suffix.lower() == ".npy":
            np.save(file, code.frozen_pos)
        elif path.suffix.lower() == ".json":
            file.write(f"{json.dumps({'n': code.n, 'frozen_pos': positions})}\n".encode())
        else:
            file.write("".join(f"{line}\n" for line in [comment_for(code.n), *positions]).encode())


def _interpret(numbers: Numbers, hints: Hints) -> PolarCode:
    rows = numbers.rows
    widths = [len(row) for row in rows]
    if len(set(widths[:-1])) > 1 or (widths and widths[-1] > widths[0]):
        raise ValueError("its rows differ in length; put the positions in one row or one column.")
    values = np.array([value for row in rows for value in row], np.int64)
    has_two_columns = len(rows) > 1 and set(widths) == {2}
    if has_two_columns and not values[1::2].any():  # a column of "3,0"
        values, has_two_columns = values[::2], False

    if hints.mask_ones is not None or looks_like_mask(values):
        return _from_mask(values, hints)
    if numbers.is_aff3ct:
        return _from_ranking(values[::-1], hints)
    if has_two_columns:
        is_swapped = re.search("ind.*rank", numbers.header.lower())
        if is_swapped or np.any(np.diff(values[::2]) != 1):
            raise ValueError(
                "it has two columns, so its rows must be rank;index, with the ranks counting up "
                "from the least reliable. Put a list of frozen positions in one row or column."
            )
        return _from_ranking(values[1::2], hints)
    return _from_positions(values, numbers.n or hints.n, hints)


def _from_mask(values: Positions, hints: Hints) -> PolarCode:
    if hints.mask_ones is None:
        raise ValueError(
            "it is a 0/1 mask, and tools disagree on what a 1 means. "
            "Say --mask-ones frozen or --mask-ones info."
        )
    if not np.isin(values, (0, 1)).all():
        raise ValueError("it is no mask, as it holds values other than 0 and 1; drop --mask-ones.")
    return PolarCode.checked(np.flatnonzero(values == (hints.mask_ones == "frozen")), len(values))


def _from_ranking(worst_first: Positions, hints: Hints) -> PolarCode:
    length = len(worst_first)
    worst_first = _zero_based(worst_first, length, hints)
    if len(np.unique(worst_first)) < length:
        raise ValueError("its ranking repeats an index; each must appear once.")
    n = checked_length(hints.n or length)
    if n > length:
        raise ValueError(f"it ranks only {length} positions, fewer than n = {n}.")
    if hints.k is None or not 0 <= hints.k <= n:
        raise ValueError(f"it is a ranking, so it needs --k, from 1 to {n}.")
    return PolarCode.checked(worst_first[worst_first < n][: n - hints.k], n)


def _from_positions(values: Positions, n: int | None, hints: Hints) -> PolarCode:
    if n is None:
        raise ValueError("a list of frozen positions does not tell the code length; give --n.")
    if len(values) >= n:
        raise ValueError(
            f"its {len(values)} positions would freeze all n = {n} bits. If it is a ranking, "
            "write it as rows of rank;index, least reliable first."
        )
    return PolarCode.checked(_zero_based(values, n, hints), n)


def _zero_based(values: Positions, n: int, hints: Hints) -> Positions:
    first = int(hints.one_based)
    if (outside := values[(values < first) | (values >= n + first)]).size:
        raise ValueError(
            f"index {outside[0]} is out of the range {first} to {n + first - 1}. Check the "
            "length, and give --one-based if, and only if, the file counts from 1."
        )
    return values - first
