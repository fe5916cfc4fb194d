"""The columns of a results file, and its text as we write it."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from sionna_gscl.sim.results.rows import Result, row_key

FORMAT_VERSION = 2

# The derived columns are for other programs; we compute them again from the stored ones.
DERIVED = (
    *("tep", "tep_low", "tep_high", "uep", "uep_low", "uep_high"),
    *("uep_posterior", "uep_posterior_low", "uep_posterior_high", "posterior_status", "ml_bound"),
)
_FIRST_COLUMNS = (
    *("label", "n", "k", "ebno_db", "threshold", "frames", "erasures", "undetected"),
    *DERIVED,
    *("errors", "ml_errors", "posterior_sum", "posterior_norm", "batches", "seeds"),
    *("decoder", "is_exact", "crc", "precision", "frozen_mask"),
)
COLUMNS = {
    1: (*_FIRST_COLUMNS, "format_version"),
    2: (*_FIRST_COLUMNS, "precoder", "rate_matching", "channel", "stop_ratio", "format_version"),
}

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(
    r"[\W\d]|(true|false|nan|inf|(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*\W*\d.*)$",
    re.IGNORECASE,
)


def to_text(results: Iterable[Result]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS[FORMAT_VERSION], lineterminator="\n")
    writer.writeheader()
    writer.writerows(_cells(result.as_dict(), FORMAT_VERSION) for result in results)
    return text.getvalue()


def is_as_written(text: str, results: list[Result]) -> bool:
    """Whether `text`, which was read as `results`, is what some version of ours wrote."""
    reader = csv.DictReader(io.StringIO(text))
    versions = [version for version, names in COLUMNS.items() if reader.fieldnames == list(names)]
    if not versions or len(set(map(row_key, results))) < len(results):
        return False
    derived = dict.fromkeys(DERIVED, "")
    written = [_cells(vars(r) | vars(r.configuration) | derived, versions[0]) for r in results]
    return [row | derived for row in reader] == written


def _cells(values: dict[str, Any], version: int) -> dict[str, str]:
    label = values["label"]
    values = values | {
        "label": f"'{label}" if _NOT_PLAIN_TEXT.match(label) else label,
        "is_exact": int(values["is_exact"]),
        "seeds": " ".join(map(str, values["seeds"])),
        "format_version": version,
    }
    return {name: "" if values[name] is None else str(values[name]) for name in COLUMNS[version]}
