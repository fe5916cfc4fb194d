"""Which arrays of a file describe the frozen set, and what size the file states."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sionna_gscl.codes.as_dict import PLAIN_KEY, PRECODED_KEY
from sionna_gscl.codes.storage.arrays import Array, arrays_in, number
from sionna_gscl.codes.storage.formats import COMMENT, Content, Entries
from sionna_gscl.codes.storage.order import is_power_of_two
from sionna_gscl.codes.storage.plain_text import arrays_in_text
from sionna_gscl.codes.storage.reading import Hints
from sionna_gscl.codes.storage.rest import BEYOND_POSITIONS, has_shape_of_precoder

_LENGTH = re.compile("n|((code|block)(word)?_?)?len(gth)?", re.IGNORECASE)
_ABOUT_POSITIONS = re.compile("froz|info|mask|reliab|rank|seq|order|\\bq", re.IGNORECASE)


@dataclass(frozen=True)
class Contents:
    """`n` and `k` are set if the file states them. `rest` is every entry that is none of these."""

    arrays: list[Array]
    n: int | None = None
    k: int | None = None
    rest: Entries = field(default_factory=dict)


def contents_of(content: Content, hints: Hints) -> Contents:
    if isinstance(content, dict):
        return _of_entries(content, hints.array)
    if isinstance(content, np.ndarray):
        arrays = _arrays("", np.atleast_1d(content.squeeze()).tolist())
        # What `write_code` saves has no mark but its type and order.
        is_ours = content.dtype == np.int64 and content.ndim == 1 and np.all(np.diff(content) > 0)
        return Contents([arrays[0].literally("frozen")] if is_ours else arrays)
    arrays, words = arrays_in_text(content, hints.n)
    if stated := re.search(rf"{COMMENT}(\d+)", content):
        return Contents([array.literally("frozen") for array in arrays], int(stated[1]))
    if not any(array.values.size for array in arrays):
        raise ValueError("it holds no positions.")
    columns = {array.name: array.values.tolist() for array in arrays}
    names = _selected(columns, hints.array)
    rest = {name: values for name, values in columns.items() if name not in names} | words
    return Contents([array for array in arrays if array.name in names], rest=rest)


def without_size(entries: Entries) -> Entries:
    """The entries other than those that state n or k."""
    sizes = re.compile(rf"(.*\.)?(k|{_LENGTH.pattern})", re.IGNORECASE)
    return {key: v for key, v in entries.items() if isinstance(v, list) or not sizes.fullmatch(key)}


def _of_entries(entries: Entries, wanted: str | None) -> Contents:
    last_part = {name.rpartition(".")[2]: value for name, value in reversed(entries.items())}
    if PRECODED_KEY in last_part and last_part.get("precoder") is None:
        raise ValueError(f'it has "{PRECODED_KEY}" but no "precoder"; restore that.')
    if not wanted and (names := [key for key in (PRECODED_KEY, PLAIN_KEY) if key in entries][:1]):
        arrays = _arrays("frozen_pos", entries[names[0]])
        arrays = [array if array.usual else array.literally("frozen") for array in arrays]
    else:
        lists = {name: value for name, value in entries.items() if isinstance(value, list)}
        names = _selected(lists, wanted)
        arrays = [array for name in names for array in _arrays(name, entries[name])]
    k = _whole(last_part.get("k", last_part.get("K")))
    rest = without_size({name: value for name, value in entries.items() if name not in names})
    return Contents(arrays, _stated_length(last_part), k, rest)


def _selected(lists: Entries, wanted: str | None) -> list[str]:
    """The list that the user wants, or else those that are likeliest to hold positions."""
    if not lists:
        raise ValueError(f'it holds no array of positions; give one, such as "{PLAIN_KEY}".')
    if wanted is not None:
        if wanted not in lists:
            names = ", ".join(filter(None, lists)) or "none"
            raise ValueError(
                f"it has no array {wanted!r}; correct or drop array=. Its names: {names}."
            )
        return [wanted]
    beyond = {name: BEYOND_POSITIONS.search(name.rpartition(".")[2]) for name in lists}
    likely = [name for name in lists if not beyond[name] or name.endswith(PRECODED_KEY)]
    by_shape = [name for name in likely if not has_shape_of_precoder(lists[name])]
    return list(filter(_ABOUT_POSITIONS.search, likely)) or by_shape or likely or list(lists)


def _stated_length(named: dict[str, Any]) -> int | None:
    stated = [_whole(value) for name, value in named.items() if _LENGTH.fullmatch(name)]
    lengths = [length for length in stated if length and is_power_of_two(length)]
    if "n" in named and not any(length.bit_length() - 1 == named["n"] for length in lengths):
        if not (n := number(named["n"], '"n"')).is_integer():
            raise ValueError(f'"n" holds {n:g}, which is no length; mend it.')
        return int(n)
    return max(lengths, default=None)  # as in N = 2^n


def _whole(value: Any) -> int | None:
    match = re.fullmatch(r"(\d{1,9})(\.0*)?", str(value))
    return match and int(match[1])


def _arrays(name: str, value: Any) -> list[Array]:
    rows = value if isinstance(value, list) else [value]
    return arrays_in(
        [
            (f"{name} item {i}".strip(), row if isinstance(row, list) else [row])
            for i, row in enumerate(rows, 1)
        ],
        [name] * bool(name),
    )
