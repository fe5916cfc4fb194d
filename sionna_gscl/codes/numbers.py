"""The integers in a code file, as rows, whether it is text, CSV, JSON or .npy."""

import io
import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sionna_gscl.files.text import decode

_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?|true|false", re.IGNORECASE)
# What stands where a number went missing. It must pass for neither a title nor a comment.
_MISSING = re.compile(r"[+-]?(nan|inf)|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]).*")
_OUR_COMMENT = re.compile(r"# frozen positions, 0-based, n = (\d+)")


@dataclass(frozen=True)
class Numbers:
    """`n` is set if the file states it. An AFF3CT ranking comes as one row, best first."""

    rows: list[list[int]]
    n: int | None = None
    is_aff3ct: bool = False
    header: str = ""


def comment_for(n: int) -> str:
    return f"# frozen positions, 0-based, n = {n}"


def parse_numbers(data: bytes) -> Numbers:
    if data.startswith(b"\x93NUMPY"):
        return Numbers(_nested(_npy_values(data)))
    text = decode(data)
    if text.lstrip().startswith(("{", "[")):
        try:
            return _from_json(json.loads(text))
        except (json.JSONDecodeError, RecursionError) as error:
            if text.lstrip().startswith("{"):  # a bracket may also open a printed array
                raise ValueError(f"it is not valid JSON: {error}.") from None
    return _from_text(text)


def _npy_values(data: bytes) -> Any:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False).squeeze().tolist()
    except (ValueError, EOFError, MemoryError) as error:
        raise ValueError(f"it is damaged, or no plain array of numbers ({error}).") from None


def _from_json(content: Any) -> Numbers:
    if not isinstance(content, dict):
        return Numbers(_nested(content))
    if "frozen_pos" not in content:
        raise ValueError('its JSON has no "frozen_pos"; give that key, or a plain list.')
    n = _integer(content["n"], '"n"') if "n" in content else None
    return Numbers(_nested(content["frozen_pos"]), n)


def _nested(values: Any) -> list[list[int]]:
    rows = values if isinstance(values, list) else [values]
    return [
        [_integer(value, f"item {i}") for value in (row if isinstance(row, list) else [row])]
        for i, row in enumerate(rows, 1)
    ]


def _from_text(text: str) -> Numbers:
    lines = [
        (f"line {number}", tokens)
        for number, line in enumerate(text.split("\n"), 1)
        if (tokens := _tokens(line))
    ]
    header = ""
    while lines and _is_title(lines[0][1]):
        header = " ".join(lines.pop(0)[1])
    flat = [(place, token) for place, tokens in lines for token in tokens]
    if len(flat) > 3 and _is_aff3ct_start(flat[0][1], flat[1][1]):
        return _from_aff3ct(flat)
    stated = _OUR_COMMENT.search(text)
    if not lines and not stated:
        raise ValueError("it holds no positions.")
    rows = [[_integer(token, place) for token in tokens] for place, tokens in lines]
    return Numbers(rows, int(stated[1]) if stated else None, header=header)


def _is_aff3ct_start(length: str, channel: str) -> bool:
    return length[0] in "123456789" and channel[0].isalpha() and not _NUMBER.fullmatch(channel)


def _from_aff3ct(tokens: list[tuple[str, str]]) -> Numbers:
    (place, length), (name_place, name), _, *indices = tokens
    if _integer(length, place) != len(indices):
        raise ValueError(
            f"{name_place} holds {name!r}, as in an AFF3CT file, but then {length} indices should "
            f"follow the sigma, and {len(indices)} do. Mend the count, or remove the text."
        )
    return Numbers([[_integer(token, place) for place, token in indices]], is_aff3ct=True)


def _tokens(line: str) -> list[str]:
    line = re.sub(r"""[\[\]"'\u200b]""", " ", _COMMENT.sub("", line)).strip()
    # Beside semicolons or tabs, a comma before zeros is a decimal comma.
    has_decimal_commas = re.search(r"[;\t]", line) and not re.search(r",(?!0+(\b|e))", line.lower())
    return [t for t in re.split(r"[\s;|]+" if has_decimal_commas else r"[\s;|,]+", line) if t]


def _is_title(tokens: list[str]) -> bool:
    """Text that ends in a run of numbers may be data, so it is never skipped."""
    is_number = [bool(_NUMBER.fullmatch(token)) for token in tokens]
    return not (is_number[0] or all(is_number[-2:]) or _MISSING.fullmatch(tokens[0]))


def _integer(value: Any, place: str) -> int:
    text = str(value).strip().lower()
    if text in ("true", "false"):
        return int(text == "true")
    if re.fullmatch(r"0\d\d", text) and int(text):
        raise ValueError(f"{place} holds {value!r}; write plain numbers, without digit grouping.")
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else float("nan")
    if not (number.is_integer() and abs(number) < 2**31):
        raise ValueError(f"{place} holds {value!r:.40}, which is not an index; mend or remove it.")
    return int(number)
