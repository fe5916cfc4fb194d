"""From the arrays of a file to a plain polar code, with remarks on what may be misread."""

import re
from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two
from sionna_gscl.codes.storage.parsing.arrays import Array
from sionna_gscl.codes.storage.polar import bit_tables
from sionna_gscl.codes.storage.polar.choice import choose
from sionna_gscl.codes.storage.polar.contents import Contents
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading

_GAP = re.compile(
    r"""^[ \t,;"']*\n (?=[ "']*\d[\d.]*[ \t,;"']*$)       # a blank line in a column
    | (?:^|[,;]|\d\t) [ "']*[,;\t] [ "']*\d+"?[,;\t]      # an empty cell in a row""",
    re.MULTILINE | re.VERBOSE,
)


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
            f"its arrays do not all give one code; choose one with {arg('array=')} from {names}. "
            f"({error})"
        ) from None
    return code, reading


def _code_in(array: Array, contents: Contents, hints: Hints) -> tuple[Code, Reading]:
    if len(array.values) == contents.n:  # a ranking, of which the user may want a part
        payload = contents.k and contents.k - hints.crc_length
        hints = replace(hints, n=hints.n or contents.n, k=hints.k or payload)
    else:
        hints = replace(hints, n=contents.n or hints.n)
    if (table := bit_tables.bit_table(array)) is not None:
        bit_tables.check_single_mask(table, hints.n)
    try:
        reading = choose(array, hints)
    except ValueError:
        if table is not None and not hints.kind:
            raise bit_tables.matrix_or_mask(table) from None
        raise
    merits = reading.merits_for(hints)
    if reading.kind not in SETS:
        _check_cut(merits, hints)
    code = polar_code(reading.frozen_pos(hints), len(merits))
    if code.k == 0:
        raise ValueError(f"as {reading}, it would freeze all {code.n} bits; check {arg('n=')}.")
    return code, reading


def _check_cut(merits: Positions, hints: Hints) -> None:
    """A ranking needs a k, and must leave no doubt which positions are the k best."""
    n, k = checked_length(len(merits)), hints.k_polar
    if k is None or not 0 < k <= n:
        raise ValueError(
            f"it is a ranking, so it needs {arg('k=')}, from 1 to {n - hints.crc_length}."
        )
    worst_first = np.sort(merits)
    if k < n and worst_first[-k] == worst_first[-k - 1]:
        tied = np.flatnonzero(merits == worst_first[-k])
        raise ValueError(
            f"{len(tied)} positions, such as {tied[0]} and {tied[1]}, have the same value, and "
            f"only some can be frozen. Save more digits, or a ranking, or change {arg('k=')}."
        )


def doubts(contents: Contents, reading: Reading, hints: Hints, is_precoded: bool) -> list[str]:
    """Reasons to think that the reading may be wrong. Each follows the file's name."""
    remarks, array = [], contents.arrays[0]
    if (last := re.search(r" (\d+)$", array.name)) and int(last[1]) < array.values[:1].sum():
        remarks.append(
            f"has {array.name!r} as its title; if {last[1]} is a position, move it down."
        )
    if (table := bit_tables.bit_table(array)) is not None and not (hints.n or contents.n):
        remarks += bit_tables.doubts_on_single_mask(table, bool(hints.kind))
    if not reading.starts_low:
        remarks.append(
            "leaves the least reliable position unfrozen, so it may be misread. Try "
            f"{arg('one_based', True)}, {arg('mask_ones')} or {arg('read_as')}."
        )
    elif is_power_of_two(len(reading.merits)) and not is_precoded:
        taken, other = Disorder.of(reading.merits), Disorder.of(bit_reversed(reading.merits))
        if hints.bit_reversed:
            taken, other = other, taken
        if other.is_small and other.is_far_below(taken):
            remarks.append(
                "fits the order of reliability far better with the bits of its indices reversed. "
                f"Try {'without ' * hints.bit_reversed}{arg('bit_reversed', True)}."
            )
    return remarks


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
