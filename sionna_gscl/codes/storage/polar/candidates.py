"""Everything that an array of numbers could mean."""

from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.checks import checked_length, looks_like_mask
from sionna_gscl.codes.storage.order import is_power_of_two
from sionna_gscl.codes.storage.parsing.arrays import Array, Numbers, counts_up
from sionna_gscl.codes.storage.reading import MERITS, SETS, Hints, Reading, either, not_understood

_MAX_COUNTS = 2  # as in "N K"


def readings_of(array: Array, hints: Hints) -> list[Reading]:
    """Every possible reading. If there is none, the error says why the simplest one fails."""
    is_too_short = len(array.values) < (hints.n or 0) and _is_ranking(array.values)
    if is_too_short and array.usual not in (None, *SETS) and not hints.read_as:
        raise ValueError(f"it ranks only {len(array.values)} positions; lower {arg('n=')}.")
    readings, objections = [], []
    for skip in _possible_starts(array):
        counts, values = tuple(array.values[:skip]), array.values[skip:]
        sized = _with_length(hints, counts, values)
        try:
            found = _without_counts(values, array.places[skip:], sized)
        except ValueError as objection:
            objections.append(objection)
            continue
        readings += [replace(r, counts=counts) for r in found if _are_counts(counts, r, values)]
    if not readings:
        uneven = not_understood("its rows differ in length, and the first is no count of the rest")
        raise objections[0] if objections else uneven
    return readings


def _possible_starts(array: Array) -> list[int]:
    """How many numbers may stand before the data, given the lengths of the rows."""
    widths = array.widths
    if _is_even(widths) or (min(widths[:-1]) > 3 and len(set(array.values)) == len(array.values)):
        return [0, *range(1, min(_MAX_COUNTS + 1, len(array.values) - 1))]
    for rows in range(1, _MAX_COUNTS + 1):
        counts, rest = sum(widths[:rows]), widths[rows:]
        if counts <= _MAX_COUNTS < max(rest, default=0) and _is_even(rest):
            return [counts]
    return []


def _is_even(widths: tuple[int, ...]) -> bool:
    return len(set(widths[:-1])) <= 1 and widths[-1:] <= widths[:1]


def _with_length(hints: Hints, counts: tuple[float, ...], values: Numbers) -> Hints:
    """A power of two before a rising list is the code's length, if no position exceeds it."""
    is_rising = counts and np.all(np.diff(values) > 0)
    if hints.n is None and is_rising and is_power_of_two(n := max(counts)) and n >= values[-1]:
        return replace(hints, n=int(n))
    return hints


def _are_counts(counts: tuple[float, ...], reading: Reading, values: Numbers) -> bool:
    is_ranking = reading.kind not in SETS and counts_up(np.sort(values))
    if not counts or (is_ranking and is_power_of_two(len(values) / 4)):
        return True  # a complete ranking does not arise by chance, whatever stands before it
    n, k = len(reading.merits), int(reading.merits.sum())
    return counts == (len(values),) or (n in counts and set(counts) <= {n, k, n - k})


def _without_counts(values: Numbers, places: np.ndarray, hints: Hints) -> list[Reading]:
    """The values are a mask, a ranking, a merit for each position, or else a list of positions."""
    if hints.mask_ones or looks_like_mask(values):
        return _as_mask(values)
    is_whole = (values % 1 == 0) & (abs(values) < 2**31)
    is_complete = len(values) >= hints.n if hints.n else hints.read_as not in SETS
    is_ranking = counts_up(np.sort(values)) if hints.n or hints.read_as else _is_ranking(values)
    if is_complete and is_ranking:
        return _as_ranking(values.astype(np.int64), hints)
    are_indices = is_whole.all() and np.all((values >= 0) & (values <= len(values)))
    # Without a length, whole numbers are more likely a list of positions that lacks it.
    are_merits = not is_whole.all() or (hints.n is not None and not are_indices)
    has_one_each = len(values) == (hints.n or len(values)) and is_power_of_two(len(values))
    if has_one_each and (are_merits or hints.read_as in MERITS):
        is_sorted = np.all(np.diff(values) >= 0) or np.all(np.diff(values) <= 0)
        if is_sorted and len(values) > 4 and not hints.read_as:
            raise ValueError("its values are sorted; save them in the order of their positions.")
        return _as_merits(values)
    if not is_whole.all():
        at = is_whole.argmin()
        raise ValueError(
            f"{places[at]} holds '{values[at]:g}', which is not an index; correct or remove it. A "
            f"reliability for each position takes n numbers, and there are {len(values)}."
        )
    return _as_positions(values.astype(np.int64), hints)


def _is_ranking(values: Numbers) -> bool:
    """A permutation that is not sorted, as 0, 1, 2, 3 is more likely a list of frozen positions."""
    return counts_up(np.sort(values)) and not counts_up(values)


def _as_mask(values: Numbers) -> list[Reading]:
    if not np.isin(values, (0, 1)).all():
        raise ValueError(f"no mask holds values other than 0 and 1; drop {arg('mask_ones')}.")
    if not is_power_of_two(len(values)):
        raise ValueError(f"its mask has {len(values)} values, but n must be a power of two.")
    checked_length(len(values))
    ones = values.astype(np.int64)
    return [Reading("frozen", 1 - ones), Reading("info", ones)]


def _as_ranking(values: Positions, hints: Hints) -> list[Reading]:
    first = int(values.min())
    if hints.n is None and not is_power_of_two(len(values)):
        raise ValueError(f"it ranks {len(values)} positions, not a power of two; give {arg('n=')}.")
    if hints.first not in (None, first):
        raise _out_of_range(values, len(values), 1 - first)
    ranks = np.argsort(values)
    orders = [Reading("worst-first", ranks, first), Reading("best-first", -ranks, first)]
    return orders + _as_merits(values)


def _as_merits(values: Numbers | Positions) -> list[Reading]:
    ranks = np.unique(values, return_inverse=True)[1]
    return [Reading("higher-better", ranks), Reading("lower-better", -ranks)]


def _as_positions(values: Positions, hints: Hints) -> list[Reading]:
    distinct, times = np.unique(values, return_counts=True)
    if (repeated := distinct[times > 1]).size:
        raise ValueError(
            f"index {repeated[0]} is repeated; list each position once, and one code in a file. "
            f"If these are reliabilities, say {either('read_as', *MERITS)}."
        )
    if hints.n is None:
        raise ValueError(f"a list of positions does not tell the code length; give {arg('n=')}.")
    n, readings = checked_length(hints.n), []
    for first in (0, 1) if hints.first is None else (hints.first,):
        if np.all((values >= first) & (values < n + first)):
            is_listed = np.isin(np.arange(n) + first, values).astype(np.int64)
            readings += [Reading("frozen", 1 - is_listed, first), Reading("info", is_listed, first)]
    if not readings:
        raise _out_of_range(values, n, hints.first or 0)
    return readings


def _out_of_range(values: Positions, n: int, first: int) -> ValueError:
    outside = values[(values < first) | (values >= n + first)]
    return ValueError(
        f"index {outside[0]} is out of the range {first} to {n + first - 1}. Check the length, "
        f"and whether the file is {arg('one_based', True)} or {arg('zero_based', True)}."
    )
