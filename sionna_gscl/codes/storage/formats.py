"""From the bytes of a file to its content, in whichever format it is."""

import io
import json
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.as_dict import VERSION_KEY, code_from_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.source import assignments
from sionna_gscl.files.text import decode

COMMENT = "# frozen positions, 0-based, n = "  # how `write_code` begins a text file

MAX_MEGABYTES = 16  # room for any code that `write_code` writes
_MAX_NUMBERS = 2**21

Entries = dict[str, Any]  # lists, numbers and strings by name
Content = Entries | NDArray[Any] | str


def loaded(data: bytes, text_megabytes: int) -> tuple[Content | Code, str]:
    """The content, and the text in which comments may say more about the code."""
    if data.startswith(b"\x93NUMPY"):
        return _from_npy(data), ""
    if data.startswith(b"MATLAB ") and data[126:128] in (b"IM", b"MI"):
        return _flattened(_from_mat(data)), ""
    text = decode(data)
    bare = re.sub(r"^[ \t]*(//|#|```).*", "", text, flags=re.MULTILINE)
    if COMMENT not in text and bare.lstrip().startswith(("{", "[")):
        try:
            content = json.loads(bare)
            entries = content if isinstance(content, dict) else {"": content}
            return code_from_dict(entries) if VERSION_KEY in entries else _flattened(entries), ""
        except (json.JSONDecodeError, RecursionError) as error:
            if re.match(r"\s*\{\s*[^\s\d{]", bare):  # a bracket may also open a printed array
                raise ValueError(f"it is not valid JSON: {error}.") from None
    if len(data) > text_megabytes << 20:
        raise ValueError(f"it is larger than the limit of {text_megabytes} MB for text.")
    return (COMMENT not in text and assignments(text)) or text, text


def _from_npy(data: bytes) -> NDArray[Any]:
    try:
        stored = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in Python's own parser
        raise ValueError(f"it is damaged, or no plain array of numbers ({error}).") from None
    _check_count(stored.size)
    return stored


def _from_mat(data: bytes) -> Entries:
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


def _flattened(content: Entries, prefix: str = "") -> Entries:
    """Nested objects and structs under names such as "code.frozen", with plain lists."""
    named: Entries = {}
    for name, value in content.items():
        if isinstance(value, dict) and name != "precoder":
            named |= _flattened(value, f"{prefix}{name}.")
        else:
            named[prefix + name] = _plain(value)
    return named


def _plain(value: Any) -> Any:
    if hasattr(value, "toarray"):  # MATLAB's sparse matrix
        _check_count(math.prod(value.shape))
        value = value.toarray()
    if isinstance(value, np.ndarray):  # of objects, if it is a cell array
        return list(map(_plain, value)) if value.dtype == object else value.tolist()
    return value
