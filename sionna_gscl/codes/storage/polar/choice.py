"""Which reading of an array is meant: the one that obeys the reliability order.

Designed codes break that order in places. So we start from the reading that the user, a name or
the layout suggests, and take another only if that one fits the order far better.
"""

import re

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.storage.parsing.arrays import Array
from sionna_gscl.codes.storage.polar.candidates import readings_of
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading

_NAME = re.compile(
    r"(?:is|list|of)*(?:(frozen)|(?:non|un|not)frozen|info(?:rmation)?)"
    r"(?:bits?|pos|positions?|ind|idx|index|indexes|indices|set|mask|list|channels?|flags?)*"
)


def choose(array: Array, hints: Hints) -> Reading:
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
