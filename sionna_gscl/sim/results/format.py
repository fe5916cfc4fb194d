"""The columns of a results file, and its text as we write it."""

import csv
import dataclasses
import io
import re
import typing
from collections.abc import Iterable
from types import GenericAlias
from typing import Any

from sionna_gscl.sim.results.rows import DERIVED, Configuration, Result, derived_columns, row_key

FORMAT_VERSION = 4

_FIELDS = [f for kind in (Configuration, Result) for f in dataclasses.fields(kind)]
# The columns that are read, each with the types that its field may have.
STORED: dict[str, tuple[Any, ...]] = {
    f.name: (f.type,) if isinstance(f.type, GenericAlias) else typing.get_args(f.type) or (f.type,)
    for f in _FIELDS
    if f.name != "configuration"
}
_SINCE = {f.name: f.metadata.get("since", 1) for f in _FIELDS} | {
    column: version for name, version in DERIVED.items() for column in derived_columns(name)
}
_ORDER_IN_FORMAT_1 = (
    *("label", "n", "k", "ebno_db", "threshold", "frames", "erasures", "undetected"),
    *(column for name in DERIVED if DERIVED[name] == 1 for column in derived_columns(name)),
    *("errors", "ml_errors", "posterior_sum", "posterior_norm", "batches", "seeds"),
    *("decoder", "is_exact", "crc", "precision", "frozen_mask"),
)
COLUMNS = {
    version: [
        *_ORDER_IN_FORMAT_1,
        *(x for x in _SINCE if 1 < _SINCE[x] <= version),
        "format_version",
    ]
    for version in range(1, FORMAT_VERSION + 1)
}
_HEADER = ",".join(COLUMNS[FORMAT_VERSION]) + "\n"

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(
    r"[\W\d]|(true|false|nan|inf|(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*\W*\d.*)$",
    re.IGNORECASE,
)


def to_text(results: Iterable[Result], lines: dict[Result, str]) -> str:
    """Rows that are in `lines` are not worked out again. It then holds those of this text."""
    new = {result: lines.get(result) or _line(result) for result in results}
    lines.clear()
    lines.update(new)
    return _HEADER + "".join(new.values())


def lines_as_written(text: str, results: list[Result]) -> dict[Result, str]:
    """The lines of `text` that can stay. Refuses a text that no version of ours wrote."""
    header, *rows = csv.reader(io.StringIO(text))
    version = next((version for version in COLUMNS if COLUMNS[version] == header), 0)
    rows = [row for row in rows if row]

    def is_unchanged(row: list[str], result: Result) -> bool:
        values = vars(result) | vars(result.configuration) | {"format_version": version}
        cells = zip(header, row, strict=False)
        is_equal = (cell == _cell(name, values[name]) for name, cell in cells if name in values)
        return len(row) == len(header) and all(is_equal)

    has_each_row_once = len(set(map(row_key, results))) == len(rows)
    if not (version and has_each_row_once and all(map(is_unchanged, rows, results))):
        raise ValueError(
            "another program has changed it, so writing could lose its edits or build on "
            "rounded counts. It can still be plotted."
        )
    return dict(zip(results, map(_joined, rows), strict=True)) if version == FORMAT_VERSION else {}


def _line(result: Result) -> str:
    values = result.as_dict() | {"format_version": FORMAT_VERSION}
    return _joined([_cell(name, values[name]) for name in COLUMNS[FORMAT_VERSION]])


def _joined(cells: list[str]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()


def _cell(name: str, value: Any) -> str:
    if name == "label" and _NOT_PLAIN_TEXT.match(value):
        return f"'{value}"
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
