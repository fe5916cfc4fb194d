"""Signs that a frozen set was misread. Each warning follows the file's name.

Rows of zeros and ones may be one mask over several lines, several masks, or a matrix.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions, row_reduced
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two
from sionna_gscl.codes.storage.polar.contents import Contents
from sionna_gscl.codes.storage.reading import MATRICES, SETS, Hints, Reading, either

_GAP = re.compile(
    r"""^[ \t,;"']*\n (?=[ "']*\d[\d.]*[ \t,;"']*$)       # a blank line in a column
    | (?:^|[,;]|\d\t) [ "']*[,;\t] [ "']*\d+"?[,;\t]      # an empty cell in a row""",
    re.MULTILINE | re.VERBOSE,
)


def doubts(contents: Contents, reading: Reading, hints: Hints, is_precoded: bool) -> Iterator[str]:
    array, merits = contents.arrays[0], reading.merits
    if (last := re.search(r" (\d+)$", array.name)) and int(last[1]) < array.values[:1].sum():
        yield f"has {array.name!r} as its title; if {last[1]} is a position, move it down."
    if (table := array.bit_table) is not None and not (hints.n or contents.n):
        masks, confirm = _separate_masks(table), f"Confirm it with {arg('n', table.size)}."
        if masks is not None and masks.shape[1] >= 32:
            yield f"is read as one mask, but could be {len(masks)} codes. {confirm}"
        elif not hints.kind and len(row_reduced(table.astype(np.uint8))[1]) == len(table):
            yield f"is read as one mask over several lines. {confirm} {_if_matrix()}"
    if not reading.starts_low:
        yield (
            "leaves the least reliable position unfrozen, so it may be misread. Try "
            f"{arg('one_based', True)}, {arg('mask_ones')} or {arg('read_as')}."
        )
    elif is_power_of_two(len(merits)) and not is_precoded:
        taken, other = Disorder.of(merits), Disorder.of(bit_reversed(merits))
        if hints.bit_reversed:
            taken, other = other, taken
        if other.is_small and other.is_far_below(taken):
            yield (
                "fits the order of reliability far better with the bits of its indices reversed. "
                f"Try {'without ' * hints.bit_reversed}{arg('bit_reversed', True)}."
            )


def doubts_on_gaps(text: str, reading: Reading, hints: Hints) -> list[str]:
    """Empty cells and titles are skipped. If one stood for a position, the set shows it."""
    if reading.kind not in SETS or reading.is_mask:
        return []
    merits, broken = reading.merits, reading.disorder.broken
    # A file with a gap at every number is just widely spaced.
    has_gap = 0 < len(_GAP.findall(text.lstrip())) < len(re.findall(r"\d+", text)) / 2
    if reading.kind == "frozen" and reading.first == 1 and hints.first is None and merits[-1]:
        with_zero = replace(reading, merits=np.append(0, merits[:-1]))
        if with_zero.disorder.broken < broken + bool(has_gap or _GAP.match(text)):
            return [
                "is read as counted from 1, but looks like a list from 0 that has lost its 0. "
                f"Check its first cell, or confirm it with {arg('one_based', True)}."
            ]
    if has_gap and broken:
        return [
            "has an empty cell, and its positions break the order of reliability, so one may be "
            "missing. Fill that cell, or remove it."
        ]
    return []


def _if_matrix() -> str:
    return f"If it is a matrix, say {either('read_as', *MATRICES[::-1])}."


def matrix_or_mask(table: Positions) -> ValueError:
    return ValueError(
        f"it holds {len(table)} rows of {table.shape[1]} zeros and ones. {_if_matrix()} If it is "
        f"one mask over several lines, say {either('mask_ones', *SETS)}."
    )


def check_single_mask(table: Positions, n: int | None) -> None:
    masks = _separate_masks(table)
    if masks is None and n == table.shape[1]:
        raise matrix_or_mask(table)
    if masks is None or n == table.size:
        return
    whole = Disorder.of(table.ravel() ^ table[0, 0])
    apart = Disorder(*np.sum([Disorder.of(mask) for mask in masks], axis=0))
    can_be_one = n != masks.shape[1] and is_power_of_two(table.size)
    fit_better_apart = apart.is_far_below(whole) and whole.broken > 8 + whole.compared / 15
    if not can_be_one or (fit_better_apart and masks[:, -1].all()):
        raise ValueError(
            f"it holds {len(masks)} codes of length {masks.shape[1]}; keep one in a file. If it is "
            f"one mask over several lines, say {arg('n', table.size)}. {_if_matrix()}"
        )


def _separate_masks(table: Positions) -> Positions | None:
    """The rows, or the columns, with 0 for frozen, if each could be a code's mask by itself."""
    masks = (table if table.shape[1] >= len(table) else table.T) ^ table[0, 0]
    has_length = masks.shape[1] >= 8 and is_power_of_two(masks.shape[1])
    return masks if has_length and not masks[:, 0].any() and masks.any(axis=1).all() else None
