"""Recognise a file's format by its content, and parse it."""

import io
import json
import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sionna_gscl.codes.as_dict import VERSION_KEY, code_from_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.parsing.entries import Entry
from sionna_gscl.codes.storage.parsing.source import assignments
from sionna_gscl.files.text import decode

COMMENT = "# frozen positions, 0-based, n = "  # how `write_code` begins a text file

_MAX_MEGABYTES = 16  # room for any code that `write_code` writes
_MAX_NUMBERS = 2**21
_MAX_UNPACKED_BYTES = 16 * _MAX_NUMBERS
_TOO_MANY = f"it holds over {_MAX_NUMBERS:,} numbers; save the code by itself, or as an alist."


class File(NamedTuple):
    """Without `entries`, the numbers are in `text`. `is_ours` if `write_code` may have saved it."""

    entries: list[Entry]
    text: str = ""
    is_ours: bool = False
    n: int | None = None


def parsed(path: Path, text_megabytes: int) -> File | Code:
    with path.open("rb") as file:
        data = file.read((_MAX_MEGABYTES << 20) + 1)
    if len(data) > _MAX_MEGABYTES << 20:
        raise ValueError(
            f"it is larger than the limit of {_MAX_MEGABYTES} MB; is it the right file?"
        )
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data)
    if data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"):
        return _from_mat(data)
    if not (text := decode(data)).strip():
        raise ValueError("it is empty, so it holds no positions; export it again.")
    header = re.search(rf"{COMMENT}(\d+)", text)
    bare = re.sub(r"^[ \t]*(//|#|```).*", "", text, flags=re.MULTILINE)
    if not header and bare.lstrip().startswith(("{", "[")):
        try:
            content = json.loads(bare, object_pairs_hook=_without_repeated_keys)
            named = content if isinstance(content, dict) else {"": content}
            return code_from_dict(named) if VERSION_KEY in named else File([*_entries(named)])
        except (json.JSONDecodeError, RecursionError) as error:
            if re.match(r"\s*\{\s*[^\s\d{]", bare):  # a bracket may also open a printed array
                raise ValueError(f"it is not valid JSON: {error}.") from None
    if len(data) > text_megabytes << 20:
        raise ValueError(f"it is larger than the limit of {text_megabytes} MB for text.")
    return File([], text, True, int(header[1])) if header else File(assignments(text), text)


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for key, value in pairs:
        if named.setdefault(key, value) is not value and named[key] != value:
            raise ValueError(f'it gives "{key}" two values; remove one.')
    return named


def _from_npy(data: bytes) -> File:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser
        raise ValueError(f"it is damaged, or not a plain array of numbers ({error}).") from None
    if array.size > _MAX_NUMBERS:
        raise ValueError(_TOO_MANY)
    # What `write_code` saves can be told only by its type and its order.
    is_ours = array.dtype == np.int64 and array.ndim == 1 and bool(np.all(np.diff(array) > 0))
    return File([Entry("", np.atleast_1d(array.squeeze()).tolist())], is_ours=is_ours)


def _from_mat(data: bytes) -> File:
    from scipy.io import loadmat  # slow to import, and seldom needed

    try:
        is_small = _unpacks_within_limit(data)
        stored = loadmat(io.BytesIO(data), simplify_cells=True) if is_small else {}
    except Exception as error:  # SciPy raises many kinds
        raise ValueError(
            f"it is damaged, or a MAT-file of version 7.3; save it again with -v7 ({error})"
        ) from None
    variables = {name: value for name, value in stored.items() if not name.startswith("__")}
    if not is_small or _count(variables) > _MAX_NUMBERS:
        raise ValueError(_TOO_MANY)
    return File([*_entries(variables)])


def _unpacks_within_limit(data: bytes) -> bool:
    """After its header, a MAT-file has a type, a length and the content for each variable."""
    layout, end, room = "<II" if data[126:128] == b"IM" else ">II", 128, _MAX_UNPACKED_BYTES
    while end < len(data) and room > 0:
        kind, length = struct.unpack_from(layout, data, end)
        content = data[end + 8 : (end := end + 8 + length)]
        is_compressed = kind == 15
        room -= len(zlib.decompressobj().decompress(content, room) if is_compressed else content)
    return room > 0


def _count(value: Any) -> int:
    """How many numbers a MATLAB value holds, with the zeros of a sparse matrix."""
    if isinstance(value, dict | list):
        return sum(map(_count, value.values() if isinstance(value, dict) else value))
    is_cell_array = isinstance(value, np.ndarray) and value.dtype == object
    return _count([*value.flat]) if is_cell_array else math.prod(np.shape(value))


def _entries(named: dict[str, Any], prefix: str = "") -> Iterator[Entry]:
    for name, value in named.items():
        if isinstance(value, dict) and name != "precoder":
            yield from _entries(value, f"{prefix}{name}.")
        else:
            yield Entry(prefix + name, _as_lists(value))


def _as_lists(value: Any) -> Any:
    if hasattr(value, "toarray"):  # MATLAB's sparse matrix
        value = value.toarray()
    if isinstance(value, np.ndarray):  # of objects, if it is a cell array
        return list(map(_as_lists, value)) if value.dtype == object else value.tolist()
    return value
