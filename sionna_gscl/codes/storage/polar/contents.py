"""Which arrays of a file describe the frozen set, and what size the file states."""

import re
from typing import NamedTuple

from sionna_gscl.arguments import arg
from sionna_gscl.codes.as_dict import PLAIN_KEY, PRECODED_KEY
from sionna_gscl.codes.storage.parsing.arrays import Array, arrays_in
from sionna_gscl.codes.storage.parsing.entries import OTHER_PART, Entry, stated_size
from sionna_gscl.codes.storage.parsing.formats import File
from sionna_gscl.codes.storage.parsing.plain_text import arrays_in_text
from sionna_gscl.codes.storage.reading import Hints, not_understood

_ABOUT_POSITIONS = re.compile(r"froz|info|mask|reliab|rank|seq|order|\bq", re.IGNORECASE)


class Contents(NamedTuple):
    """The `arrays` that describe the frozen set, all `others`, and n and k if they are stated."""

    arrays: list[Array]
    others: list[Entry]
    n: int | None = None
    k: int | None = None


def contents_of(file: File, hints: Hints) -> Contents:
    if file.entries:
        return _of_entries(file, hints)
    arrays, words = arrays_in_text(file.text, hints.n)
    if file.is_ours:
        return Contents([array.literally("frozen") for array in arrays], [], file.n)
    if not any(array.values.size for array in arrays):
        raise not_understood("no positions were found in it")
    columns = [Entry(array.name, array.values.tolist()) for array in arrays]
    names = [column.name for column in _selected(columns, hints.array)]
    others = [column for column in columns if column.name not in names] + words
    return Contents([array for array in arrays if array.name in names], others)


def _of_entries(file: File, hints: Hints) -> Contents:
    entries = file.entries
    present = {entry.own_name for entry in entries if entry.value is not None}
    if PRECODED_KEY in present and "precoder" not in present:
        raise ValueError(f'it has "{PRECODED_KEY}" but no "precoder"; restore that.')
    # Earlier releases wrote these keys without a version.
    ours = [entry for key in (PRECODED_KEY, PLAIN_KEY) for entry in entries if entry.name == key]
    if ours and not hints.array:
        chosen, arrays = ours[:1], _arrays(Entry(PLAIN_KEY, ours[0].value))
        arrays = [array if array.usual else array.literally("frozen") for array in arrays]
    else:
        chosen = _selected([entry for entry in entries if entry.is_list], hints.array)
        arrays = [array for entry in chosen for array in _arrays(entry)]
        arrays = [array.literally("frozen") for array in arrays] if file.is_ours else arrays
    others = [entry for entry in entries if entry not in chosen and not entry.is_size]
    return Contents(arrays, others, *stated_size(entries, beside=chosen))


def _selected(lists: list[Entry], wanted: str | None) -> list[Entry]:
    """The list that the user wants, or else those that are likeliest to hold positions."""
    if not lists:
        raise ValueError(f'it holds no array of positions; give one, such as "{PLAIN_KEY}".')
    if wanted is not None:
        if named := [entry for entry in lists if entry.name == wanted]:
            return named
        names = ", ".join(entry.name for entry in lists if entry.name) or "none"
        raise ValueError(f"it has no array {wanted!r}; check {arg('array=')}. Its names: {names}.")
    likely = [e for e in lists if e.own_name == PRECODED_KEY or not OTHER_PART.search(e.own_name)]
    return (
        [entry for entry in likely if _ABOUT_POSITIONS.search(entry.name)]
        or [entry for entry in likely if not _is_shaped_like_precoder(entry)]
        or likely
        or lists
    )


def _is_shaped_like_precoder(entry: Entry) -> bool:
    is_ragged = len(set(map(len, entry.rows))) > 1  # as equations are
    return is_ragged or bool(entry.taps) or entry.matrix is not None


def _arrays(entry: Entry) -> list[Array]:
    rows = [(f"{entry.name} item {i}".strip(), row) for i, row in enumerate(entry.cells, 1)]
    return arrays_in(rows, [entry.name] if entry.name else [])
