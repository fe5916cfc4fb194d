"""From the arrays of a file to a plain polar code."""

from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.storage.parsing.arrays import Array
from sionna_gscl.codes.storage.polar.choice import choose
from sionna_gscl.codes.storage.polar.contents import Contents
from sionna_gscl.codes.storage.polar.doubts import check_single_mask, matrix_or_mask
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading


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
    if (table := array.bit_table) is not None:
        check_single_mask(table, hints.n)
    try:
        reading = choose(array, hints)
    except ValueError:
        if table is not None and not hints.kind:
            raise matrix_or_mask(table) from None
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
        raise ValueError(f"as a ranking it needs {arg('k=')}, from 1 to {n - hints.crc_length}.")
    worst_first = np.sort(merits)
    if k < n and worst_first[-k] == worst_first[-k - 1]:
        tied = np.flatnonzero(merits == worst_first[-k])
        raise ValueError(
            f"{len(tied)} positions, such as {tied[0]} and {tied[1]}, have the same value, and "
            f"only some can be frozen. Save more digits, or a ranking, or change {arg('k=')}."
        )
