"""Reading a results file, as we wrote it or as a spreadsheet saved it again."""

import csv
import dataclasses
import io
import math
import os
import re
from pathlib import Path
from typing import Any

from sionna_gscl.arguments import warn
from sionna_gscl.files.text import decode, read_bytes
from sionna_gscl.sim.results.format import COLUMNS, DERIVED, FORMAT_VERSION
from sionna_gscl.sim.results.rows import Configuration, Result

MAX_MEGABYTES = 64

_TEXT = ("frozen_mask", "crc", "decoder", "precision", "precoder", "rate_matching", "channel")
_SUMS = ("posterior_sum", "posterior_norm")
_REAL = ("ebno_db", "threshold", "stop_ratio", *_SUMS)
_WHOLE = ("n", "k", "frames", "erasures", "undetected", "errors", "ml_errors", "batches")
_MAY_BE_EMPTY = ("k", "ml_errors", "stop_ratio")
_MAY_BE_INFINITE = ("threshold", "stop_ratio")


def read_results(path: str | os.PathLike[str]) -> list[Result]:
    """Read a results file, even after a spreadsheet has saved it again."""
    try:
        return parse(decode(read_bytes(Path(path), MAX_MEGABYTES)))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def parse(text: str) -> list[Result]:
    rows = _rows(text)
    reals = (cells.get(name, "") for _, cells in rows for name in (*_REAL, "tep"))
    has_decimal_comma = any("," in cell and not _is_grouped(cell, ",", ".") for cell in reals)
    results = []
    for line, cells in rows:
        try:
            results.append(_from_cells(cells, has_decimal_comma))
        except ValueError as error:
            raise ValueError(f"on line {line}, {error}") from None
    if any("\ufffd" in result.configuration.label for result in results):
        warn("A label has unreadable letters; save the file as UTF-8.")
    return results


def _rows(text: str) -> list[tuple[int, dict[str, str]]]:
    """The numbered rows below the header, which may follow a title and use any delimiter."""
    header = re.search(r"^.*ebno.db.*$", text, re.MULTILINE | re.IGNORECASE)
    if header is None or not re.search("format.version", header[0], re.IGNORECASE):
        raise ValueError("it is not a sionna_gscl results file, as it lacks the header of one.")
    delimiter = max(",;\t|", key=header[0].count)
    above = text.count("\n", 0, header.start())
    body = io.StringIO(text[header.start() :])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        names = [re.sub(r"\W+", "_", name.strip().lower()) for name in next(reader)]
        rows = [(above + reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise ValueError(f"its CSV is damaged ({error}).") from None
    stored = [name for name in names if name in COLUMNS[FORMAT_VERSION] and name not in DERIVED]
    if repeated := [name for name in stored if names.count(name) > 1]:
        raise ValueError(f"its column '{repeated[0]}' is repeated; remove one.")
    if "format_version" not in stored:
        raise ValueError("its column 'format_version' is missing; restore it.")
    for line, row in rows:
        if len(row) <= names.index(stored[-1]):
            raise ValueError(f"line {line} is cut short; restore or remove it.")
    return [(line, dict(zip(names, map(str.strip, row), strict=False))) for line, row in rows]


def _from_cells(cells: dict[str, str], has_decimal_comma: bool) -> Result:
    def number(name: str) -> Any:
        return _number(name, cells[name], has_decimal_comma)

    if (version := number("format_version")) not in COLUMNS:
        raise ValueError(f"the format version is {version}; upgrade sionna_gscl.")
    if missing := [name for name in COLUMNS[version] if name not in (*cells, *DERIVED)]:
        raise ValueError(f"the column '{missing[0]}' is missing; restore it.")
    if version == 1:  # whose built-in link had only plain codes, fixed lists and AWGN
        channel = "awgn" if cells["decoder"] else ""
        cells = cells | {"precoder": "", "rate_matching": "", "stop_ratio": "", "channel": channel}

    values: dict[str, Any] = {name: cells[name] for name in _TEXT}
    values |= {name: number(name) for name in _REAL + _WHOLE}
    values |= {"label": cells["label"].removeprefix("'"), "is_exact": bool(number("is_exact"))}
    identity = {
        field.name: values.pop(field.name, None) for field in dataclasses.fields(Configuration)
    }
    seeds = tuple(map(int, re.findall(r"(\d+)(?:[.,]0+\b)?", cells["seeds"])))
    result = Result(configuration=Configuration(**identity), seeds=seeds, **values)
    sums = (values[name] for name in _SUMS)
    if result.frames < max(1, result.erasures + result.undetected, result.errors, *sums):
        raise ValueError("the counts or sums exceed the number of frames; restore them.")
    return result


def _number(name: str, cell: str, has_decimal_comma: bool) -> float | None:
    if not cell and name in _MAY_BE_EMPTY:
        return None
    text = re.sub(r"[\s'’]|^=", "", cell).replace("\u2212", "-")
    if name == "threshold" and text.startswith("#"):
        return -math.inf  # a spreadsheet takes -inf for a formula, and saves #NAME?
    separator, point = ".," if has_decimal_comma else ",."
    if name in (*_WHOLE, *_SUMS) and _is_grouped(text, separator, point):
        text = text.replace(separator, "")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if math.isnan(number) or (math.isinf(number) and name not in _MAY_BE_INFINITE):
        raise ValueError(f"'{name}' is {cell!r}, which is not a number.")
    if name in _REAL:
        return number
    if not number.is_integer() or number < 0:
        raise ValueError(f"'{name}' is {cell!r}, which is not a count.")
    return int(number)


def _is_grouped(text: str, separator: str, point: str) -> bool:
    """Whether the number is written in thousands, like 12,345.6."""
    return bool(re.fullmatch(rf"[1-9]\d?\d?([{separator}]\d{{3}})+([{point}]\d+)?", text))
