"""What a code file holds, whatever its format."""

import io
import json
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sionna_gscl.codes.as_dict import PLAIN_KEY, PRECODED_KEY, VERSION_KEY, code_from_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.arrays import Array, arrays_in, number
from sionna_gscl.codes.storage.order import is_power_of_two
from sionna_gscl.codes.storage.plain_text import arrays_in_text
from sionna_gscl.codes.storage.source import assignments
from sionna_gscl.files.text import decode

COMMENT = "# frozen positions, 0-based, n = "

MAX_MEGABYTES = 16  # room for any code as we write it
_MAX_TEXT_MEGABYTES = 1
_MAX_NUMBERS = 2**21

_LENGTH = re.compile("n|((code|block)(word)?_?)?len(gth)?", re.IGNORECASE)
_ABOUT_POSITIONS = re.compile("froz|info|mask|reliab|rank|seq|order|\\bq", re.IGNORECASE)
_BEYOND_POSITIONS = re.compile("crc|poly|conv|precod|dynamic", re.IGNORECASE)


@dataclass(frozen=True)
class Contents:
    """`n` and `k` are set if the file states them. `unread` names seem to change the code."""

    arrays: list[Array]
    n: int | None = None
    k: int | None = None
    precoder: Any = None
    unread: tuple[str, ...] = ()


def contents_of(data: bytes, wanted: str | None) -> Contents | Code:
    """The code that `write_code` stored, or else the arrays that may describe one."""
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data)
    if data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"):
        return _from_names(_variables_of_mat(data), wanted)
    text = decode(data)
    stated = re.search(rf"{COMMENT}(\d+)", text)
    bare = re.sub(r"^[ \t]*(//|#|```).*", "", text, flags=re.MULTILINE)
    if not stated and bare.lstrip().startswith(("{", "[")):
        try:
            content = json.loads(bare)
            return _from_names(content if isinstance(content, dict) else {"": content}, wanted)
        except (json.JSONDecodeError, RecursionError) as error:
            if re.match(r"\s*\{\s*[^\s\d{]", bare):  # a bracket may also open a printed array
                raise ValueError(f"it is not valid JSON: {error}.") from None
    if len(data) > _MAX_TEXT_MEGABYTES << 20:
        raise ValueError(
            f"it is larger than the limit of {_MAX_TEXT_MEGABYTES} MB; is it the right file?"
        )
    if stated:
        return Contents(
            [array.literally("frozen") for array in arrays_in_text(text)], int(stated[1])
        )
    if named := assignments(text):
        return _from_names(named, wanted)
    arrays = {array.name: array for array in arrays_in_text(text)}
    if not any(array.values.size for array in arrays.values()):
        raise ValueError("it holds no positions.")
    return Contents([arrays[name] for name in _selected(list(arrays), wanted)])


def _from_npy(data: bytes) -> Contents:
    try:
        stored = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser
        raise ValueError(f"it is damaged, or no plain array of numbers ({error}).") from None
    _check_count(stored.size)
    arrays = _arrays("", np.atleast_1d(stored.squeeze()).tolist())
    # What `design --out` writes has no mark but its type and order.
    may_be_ours = stored.dtype == np.int64 and stored.ndim == 1 and np.all(np.diff(stored) > 0)
    return Contents([arrays[0].literally("frozen")] if may_be_ours else arrays)


def _variables_of_mat(data: bytes) -> dict[str, Any]:
    from scipy import io as matlab  # slow to import, and seldom needed

    try:
        count = sum(math.prod(shape) for _, shape, _ in matlab.whosmat(io.BytesIO(data)))
        stored = (
            matlab.loadmat(io.BytesIO(data), simplify_cells=True) if count <= _MAX_NUMBERS else {}
        )
    except Exception as error:  # SciPy has a dozen ways to say so
        raise ValueError(
            f"it is damaged, or a MAT-file of version 7.3; save it again with -v7 ({error})"
        ) from None
    _check_count(count)
    return {name: value for name, value in stored.items() if not name.startswith("__")}


def _check_count(count: int) -> None:
    if count > _MAX_NUMBERS:
        raise ValueError(f"it holds over {_MAX_NUMBERS:,} numbers; save the code by itself.")


def _from_names(content: dict[str, Any], wanted: str | None) -> Contents | Code:
    if VERSION_KEY in content:
        return code_from_dict(content)
    named = _flattened(content)
    last_part = {name.rpartition(".")[2]: value for name, value in reversed(named.items())}
    precoder = last_part.get("precoder")
    if PRECODED_KEY in last_part and precoder is None:
        raise ValueError(f'it has "{PRECODED_KEY}" but no "precoder"; restore that.')
    beyond = filter(_BEYOND_POSITIONS.search, set(last_part) - {"precoder", PRECODED_KEY})
    unread = [name for name in beyond if str(last_part[name]) not in ("None", "False", "0", "")]

    lists = [name for name, value in named.items() if isinstance(value, list)]
    if not wanted and (ours := [key for key in (PRECODED_KEY, PLAIN_KEY) if key in named]):
        arrays = _arrays("frozen_pos", named[ours[0]])
        arrays = [array if array.usual else array.literally("frozen") for array in arrays]
    else:
        lists = [name for name in lists if name.rpartition(".")[2] not in ("precoder", *unread)]
        arrays = [
            array for name in _selected(lists, wanted) for array in _arrays(name, named[name])
        ]
    k = _whole(last_part.get("k", last_part.get("K")))
    return Contents(arrays, _stated_length(last_part), k, precoder, tuple(sorted(unread)))


def _flattened(content: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested objects and structs under names such as "code.frozen", with plain lists."""
    named: dict[str, Any] = {}
    for name, value in content.items():
        if isinstance(value, dict) and name != "precoder":
            named |= _flattened(value, f"{prefix}{name}.")
        else:
            named[prefix + name] = value.tolist() if isinstance(value, np.ndarray) else value
    return named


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


def _selected(names: list[str], wanted: str | None) -> list[str]:
    if not names:
        raise ValueError(f'it holds no array of positions; give one, such as "{PLAIN_KEY}".')
    if wanted is None:
        return list(filter(_ABOUT_POSITIONS.search, names)) or names
    if wanted not in names:
        choices = ", ".join(filter(None, names)) or "none"
        raise ValueError(
            f"it has no array {wanted!r}; correct or drop array=. Its names: {choices}."
        )
    return [wanted]


def _arrays(name: str, value: Any) -> list[Array]:
    rows = value if isinstance(value, list) else [value]
    return arrays_in(
        [
            (f"{name} item {i}".strip(), row if isinstance(row, list) else [row])
            for i, row in enumerate(rows, 1)
        ],
        [name] * bool(name),
    )
