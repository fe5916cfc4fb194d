"""From the arrays of a file to a plain polar code, by the reading that is most likely meant.

That is the one that obeys the reliability order. Designed codes break that order in places. So we
start from the reading that the user, a name or the layout suggests, and take another only if that
one fits the order far better.
"""

import re
from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.storage.parsing.arrays import Array
from sionna_gscl.codes.storage.polar.candidates import readings_of
from sionna_gscl.codes.storage.polar.contents import Contents
from sionna_gscl.codes.storage.polar.doubts import check_single_mask, matrix_or_mask
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading

_NAME = re.compile(
    r"(?:is|list|of)*(?:(frozen)|(?:non|un|not)frozen|info(?:rmation)?)"
    r"(?:bits?|pos|positions?|ind|idx|index|indexes|indices|set|mask|list|channels?|flags?)*"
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
    if (table := array.bit_table) is not None:
        check_single_mask(table, hints.n)
    try:
        reading = _chosen_reading(array, hints)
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


def _chosen_reading(array: Array, hints: Hints) -> Reading:
    readings = readings_of(array, hints)
    kind = hints.kind or (_kind_named(array.name) if readings[0].kind in SETS else None)
    if kind and not any(reading.kind == kind for reading in readings):
        raise ValueError(f"it can be {readings[0]}, but not {kind}; check {arg('read_as')}.")
    readings = [reading for reading in readings if kind in (None, reading.kind)]
    suggested = [reading for reading in readings if _is_suggested(reading, array, kind, hints)]

    # Prefer readings that give the stated k. If none is likely, the caller reports the wrong k.
    for pool in ([reading for reading in readings if reading.has_size(hints.k_polar)], readings):
        if best := _best(pool, [reading for reading in pool if reading in suggested], array, hints):
            return best
    likeliest = min(readings, key=lambda reading: reading.oddness)
    cause = f"even as {likeliest}, it is far from the order of reliability"
    raise _doubt(cause, [likeliest], hints)


def _best(
    pool: list[Reading], suggested: list[Reading], array: Array, hints: Hints
) -> Reading | None:
    """The likeliest reading, or None if none is likely. A close rival is an error."""
    contenders = list(suggested)
    if not (array.is_literal and suggested):
        contenders += [r for r in pool if r.is_close and all(map(r.beats, suggested))]
    if not contenders:
        return None
    best = min(contenders, key=lambda reading: reading.oddness)

    if best not in suggested:
        if _counts_may_be_positions(best, array) and suggested and suggested[0].starts_low:
            raise _doubt(f"it may be {best}, or else {suggested[0]}", [best, suggested[0]], hints)
        rivals = pool
    elif array.is_literal or best.kind in SETS:
        rivals = contenders
    else:  # a ranking is in doubt as soon as another reading fits a little better
        rivals = [r for r in pool if r.disorder.broken < best.disorder.broken - 2]
    for rival in rivals:
        is_same = np.array_equal(best.frozen_pos(hints), rival.frozen_pos(hints))
        is_far_fetched = not best.counts and _counts_may_be_positions(rival, array)
        if not (is_same or is_far_fetched or best.beats(rival)):
            raise _doubt(f"it may be {best}, or else {rival}", [best, rival], hints)
    return best


def _kind_named(name: str) -> str | None:
    match = _NAME.fullmatch(re.sub(r"[\W_]", "", name.lower().rpartition(".")[2]))
    return match and ("frozen" if match[1] else "info")


def _is_suggested(reading: Reading, array: Array, kind: str | None, hints: Hints) -> bool:
    """By the user's hints, the array's name or its layout. A bare list is frozen, from 0."""
    if _counts_may_be_positions(reading, array) and not hints.kind:
        return False
    if reading.kind == "frozen" and not reading.is_mask:
        must_count_from_one = len(reading.merits) in array.values[len(reading.counts) :]
        return reading.first == (hints.first or 0) or bool(kind and must_count_from_one)
    if kind:
        return bool(hints.kind) or reading.starts_low
    return reading.kind == array.usual and not reading.is_mask


def _counts_may_be_positions(reading: Reading, array: Array) -> bool:
    """Leading numbers are surely counts only if a list then starts at a lower, least value."""
    rest = array.values[len(reading.counts) :]
    return bool(reading.counts and not reading.counts[-1] > rest[0] == rest.min())


def _doubt(cause: str, readings: list[Reading], hints: Hints) -> ValueError:
    """The cause, and the arguments that would settle it for each of the readings."""
    differ_in_base = len({reading.first for reading in readings} - {None}) > 1
    differ_in_size = len({len(r.counts) for r in readings if r.kind in SETS}) > 1
    remedies = []
    for reading in readings:
        said = [arg("mask_ones" if reading.is_mask else "read_as", reading.kind)]
        if reading.first == 1 or differ_in_base:
            said.append(arg("one_based" if reading.first == 1 else "zero_based", True))
        said += [arg("k", reading.merits.sum() - hints.crc_length)] * differ_in_size
        remedies.append(" and ".join(said))
    if len(readings) == 1:
        return ValueError(f"{cause}. If that is what it is, say {remedies[0]}.")
    return ValueError(f"{cause}. Say {', or '.join(remedies)}.")
