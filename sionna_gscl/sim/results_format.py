"""Results as CSV."""

import csv
import dataclasses
import io
import math
import os
import re
import warnings
from pathlib import Path
from typing import Any

from sionna_gscl.files.text import decode, read_bytes
from sionna_gscl.sim.results import Configuration, Result

FORMAT_VERSION = 1
MAX_MEGABYTES = 64

# The derived columns are for other programs; we compute them again from the stored ones.
DERIVED = (
    *("tep", "tep_low", "tep_high", "uep", "uep_low", "uep_high"),
    *("uep_posterior", "uep_posterior_low", "uep_posterior_high", "posterior_status", "ml_bound"),
)
COLUMNS = (
    *("label", "n", "k", "ebno_db", "threshold", "frames", "erasures", "undetected"),
    *DERIVED,
    *("errors", "ml_errors", "posterior_sum", "posterior_norm", "batches", "seeds"),
    *("decoder", "is_exact", "crc", "precision", "frozen_mask", "format_version"),
)
_TEXT = ("frozen_mask", "crc", "decoder", "precision")
_REAL = ("ebno_db", "threshold", "posterior_sum", "posterior_norm")
_WHOLE = ("n", "k", "frames", "erasures", "undetected", "errors", "ml_errors", "batches")

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(
    r"[\W\d]|(true|false|nan|inf|(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*\W*\d.*)$",
    re.IGNORECASE,
)


def read_results(path: str | os.PathLike[str]) -> list[Result]:
    """Read a results file, even after a spreadsheet has saved it again."""
    try:
        return parse(decode(read_bytes(Path(path), MAX_MEGABYTES)))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def to_cells(result: Result) -> dict[str, str]:
    values = vars(result) | vars(result.configuration)
    for rate in ("tep", "uep", "uep_posterior"):
        values[rate] = getattr(result, rate)
        values[f"{rate}_low"], values[f"{rate}_high"] = getattr(result, f"{rate}_interval")
    label = result.configuration.label
    values |= {
        "label": f"'{label}" if _NOT_PLAIN_TEXT.match(label) else label,
        "is_exact": int(result.configuration.is_exact),
        "seeds": " ".join(map(str, result.seeds)),
        "posterior_status": result.posterior_status,
        "ml_bound": result.ml_bound,
        "format_version": FORMAT_VERSION,
    }
    return {name: "" if values[name] is None else str(values[name]) for name in COLUMNS}


def parse(text: str) -> list[Result]:
    rows = _rows(text)
    has_decimal_comma = any("," in cells[name] for _, cells in rows for name in _REAL)
    results = []
    for line, cells in rows:
        try:
            results.append(_from_cells(cells, has_decimal_comma))
        except ValueError as error:
            raise ValueError(f"on line {line}, {error}") from None
    if any("\ufffd" in result.configuration.label for result in results):
        warnings.warn("A label has unreadable letters; save the file as UTF-8.", stacklevel=2)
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
    needed = [name for name in COLUMNS if name not in DERIVED]
    if odd := [name for name in needed if names.count(name) != 1]:
        raise ValueError(f"its column {odd[0]} is missing or repeated; restore it.")
    for line, row in rows:
        if len(row) <= max(map(names.index, needed)):
            raise ValueError(f"line {line} is cut short; restore or remove it.")
    return [(line, dict(zip(names, map(str.strip, row), strict=False))) for line, row in rows]


def _from_cells(cells: dict[str, str], has_decimal_comma: bool) -> Result:
    def real(name: str) -> float:
        cell = re.sub(r"[\s'’]|^=", "", cells[name]).replace("\u2212", "-")
        if name == "threshold" and cell.startswith("#"):
            return -math.inf  # a spreadsheet takes -inf for a formula, and saves #NAME?
        grouping = "." if has_decimal_comma else ","
        if re.fullmatch(rf"[1-9]\d?\d?([{grouping}]\d{{3}})+([^{grouping}]\d+)?", cell):
            cell = cell.replace(grouping, "")
        try:
            number = float(cell.replace(",", "."))
            if math.isfinite(number) or (name == "threshold" and math.isinf(number)):
                return number
        except ValueError:
            pass
        raise ValueError(f"{name} is {cells[name]!r}, which is not a number.")

    def whole(name: str) -> int | None:
        if name in ("k", "ml_errors") and not cells[name]:
            return None
        if not (number := real(name)).is_integer() or number < 0:
            raise ValueError(f"{name} is {cells[name]!r}, which is not a count.")
        return int(number)

    if whole("format_version") != FORMAT_VERSION:
        raise ValueError(f"the format version is {cells['format_version']}; upgrade sionna_gscl.")
    values: dict[str, Any] = {name: cells[name] for name in _TEXT}
    values |= {name: real(name) for name in _REAL} | {name: whole(name) for name in _WHOLE}
    values |= {"label": cells["label"].removeprefix("'"), "is_exact": bool(whole("is_exact"))}
    values |= {"precoder": "", "rate_matching": "", "stop_ratio": None}
    values["channel"] = "awgn" if values["frozen_mask"] else ""
    identity = {field.name: values.pop(field.name) for field in dataclasses.fields(Configuration)}
    seeds = tuple(map(int, re.findall(r"(\d+)(?:[.,]0+\b)?", cells["seeds"])))
    result = Result(configuration=Configuration(**identity), seeds=seeds, **values)
    if result.frames < max(1, result.erasures + result.undetected, result.errors):
        raise ValueError("the counts exceed the number of frames; restore them.")
    return result
