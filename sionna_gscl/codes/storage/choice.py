"""Which reading of an array is meant: the one that obeys the reliability order.

Designed codes break that order in places. So we start from the reading that the user, a name or
the layout suggests, and take another only if that one fits the order far better.
"""

import re

import numpy as np

from sionna_gscl.codes.storage.arrays import Array
from sionna_gscl.codes.storage.candidates import readings_of
from sionna_gscl.codes.storage.reading import SETS, Hints, Reading

_NAME = re.compile(
    r"(?:is|list|of)*(?:(frozen)|(?:non|un|not)frozen|info(?:rmation)?)"
    r"(?:bits?|pos|positions?|ind|idx|index|indexes|indices|set|mask|list|channels?|remedies?)*"
)


def choose(array: Array, hints: Hints) -> Reading:
    readings = readings_of(array, hints)
    kind = hints.kind or (_kind_named(array.name) if readings[0].kind in SETS else None)
    if kind and not any(reading.kind == kind for reading in readings):
        raise ValueError(f"it can be {readings[0]}, but not {kind}; correct or drop read_as.")
    readings = [reading for reading in readings if kind in (None, reading.kind)]
    presumed = [reading for reading in readings if _is_presumed(reading, array, kind, hints)]

    # Prefer readings that give the stated k. If none is likely, the caller reports the wrong k.
    for pool in ([reading for reading in readings if reading.has_size(hints.k_polar)], readings):
        favoured = [reading for reading in pool if reading in presumed]
        challengers = [
            reading
            for reading in pool
            if reading.is_close and all(reading.beats(other) for other in favoured)
        ]
        if contenders := favoured + ([] if array.is_literal and favoured else challengers):
            break
    else:
        likeliest = min(readings, key=lambda reading: reading.oddness)
        raise _doubt(
            f"even as {likeliest}, it is far from the order of reliability", [likeliest], hints
        )

    best = min(contenders, key=lambda reading: reading.oddness)
    if _may_be_chance(best, array) and favoured and favoured[0].starts_low and best not in presumed:
        raise _doubt(f"it may be {best}, or else {favoured[0]}", [best, favoured[0]], hints)
    if best in presumed and (array.is_literal or best.kind in SETS):
        pool = contenders
    elif best in presumed:  # a ranking is in doubt if another reading fits at all better
        pool = [reading for reading in pool if reading.disorder.broken < best.disorder.broken - 2]
    for rival in pool:
        is_same = np.array_equal(best.frozen_pos(hints), rival.frozen_pos(hints))
        is_idle = not best.counts and _may_be_chance(rival, array)
        if not (is_same or is_idle or best.beats(rival)):
            raise _doubt(f"it may be {best}, or else {rival}", [best, rival], hints)
    return best


def _kind_named(name: str) -> str | None:
    match = _NAME.fullmatch(re.sub(r"[\W_]", "", name.lower().rpartition(".")[2]))
    return match and ("frozen" if match[1] else "info")


def _is_presumed(reading: Reading, array: Array, kind: str | None, hints: Hints) -> bool:
    if _may_be_chance(reading, array) and not hints.kind:
        return False
    if reading.kind == "frozen" and not reading.is_mask:
        must_count_from_one = len(reading.merits) in array.values[len(reading.counts) :]
        return reading.first == (hints.first or 0) or bool(kind and must_count_from_one)
    if kind:
        return bool(hints.kind) or reading.starts_low
    return reading.kind == array.usual and not reading.is_mask


def _may_be_chance(reading: Reading, array: Array) -> bool:
    """Whether the leading numbers that it takes for counts could also be positions."""
    rest = array.values[len(reading.counts) :]
    return bool(reading.counts and not reading.counts[-1] > rest[0] == rest.min())


def _doubt(cause: str, readings: list[Reading], hints: Hints) -> ValueError:
    """The cause, and the arguments that would settle it for each of the readings."""
    differ_in_base = len({reading.first for reading in readings} - {None}) > 1
    differ_in_size = len({len(r.counts) for r in readings if r.kind in SETS}) > 1
    remedies = [
        f"{'mask_ones' if reading.is_mask else 'read_as'}={reading.kind!r}"
        + (" and one_based=True" if reading.first == 1 else " and zero_based=True" * differ_in_base)
        + (f" and k={reading.merits.sum() - hints.crc_length}" if differ_in_size else "")
        for reading in readings
    ]
    if len(readings) == 1:
        return ValueError(f"{cause}. If that is what it is, say {remedies[0]}.")
    return ValueError(f"{cause}. Say {', or '.join(remedies)}.")
