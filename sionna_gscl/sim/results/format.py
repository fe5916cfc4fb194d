"""The columns of a results file, and its text as we write it."""

import csv
import dataclasses
import io
import re
import typing
from collections.abc import Iterable
from types import GenericAlias

from sionna_gscl.sim.results.rows import Configuration, Result, longest

# The columns that each format added. A new option needs none, as it goes into `parameters`.
_ADDED = [
    "label n k ebno_db threshold frames erasures undetected tep tep_low tep_high uep uep_low "
    "uep_high uep_posterior uep_posterior_low uep_posterior_high posterior_status ml_bound errors "
    "ml_errors posterior_sum posterior_norm batches seeds decoder is_exact crc precision "
    "frozen_mask",
    "precoder rate_matching channel stop_ratio",
    "pilots hypotheses history claims_by_band errors_by_band rare_runs uep_rare uep_rare_low "
    "uep_rare_high",
    "parameters",
]
FORMAT_VERSION = len(_ADDED)
COLUMNS = {
    version: [*" ".join(_ADDED[:version]).split(), "format_version"]
    for version in range(1, FORMAT_VERSION + 1)
}
# The columns that are read, each with the types that its field may have.
STORED = {
    f.name: (f.type,) if isinstance(f.type, GenericAlias) else typing.get_args(f.type) or (f.type,)
    for f in dataclasses.fields(Configuration) + dataclasses.fields(Result)
    if f.name != "configuration"
}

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
    return _joined(COLUMNS[FORMAT_VERSION]) + "".join(new.values())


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

    has_each_row_once = len(longest(results)) == len(rows)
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


def _cell(name: str, value: object) -> str:
    if name == "label" and _NOT_PLAIN_TEXT.match(str(value)):
        return f"'{value}"
    if isinstance(value, tuple):
        return " ".join(map(str, value))
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
