"""Reading a results file, as we wrote it or as a spreadsheet saved it again."""

import csv
import io
import json
import math
import os
import re
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sionna_gscl.arguments import warn
from sionna_gscl.files.text import decode
from sionna_gscl.sim.results.claims import BAND_EDGES
from sionna_gscl.sim.results.format import COLUMNS, STORED
from sionna_gscl.sim.results.parameters import Parameters
from sionna_gscl.sim.results.rows import Configuration, Result

_HEAD_BYTES = 2**20
_REAL = [name for name, kinds in STORED.items() if float in kinds]
_MAY_BE_INFINITE = ("threshold", "stop_ratio", "rare_runs")
_NEVER_IN_THOUSANDS = ("ebno_db", *_MAY_BE_INFINITE)


def read_results(path: str | os.PathLike[str]) -> list[Result]:
    """Read a results file, even after a spreadsheet has saved it again.

    Parameters
    ----------
    path : path
        A file that `simulate`, `calibrate` or `required_ebno` wrote as its `out`.

    Output
    ------
    results : list
        One result for each row.

    Examples
    --------
    >>> import tempfile
    >>> from sionna_gscl import pac_code, sim
    >>> link = sim.CodeLink(pac_code(k=16, n=32))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = sim.simulate(link, [2, 3], max_frames=100, out=f"{folder}/pac.csv")
    ...     sim.read_results(f"{folder}/pac.csv") == results
    True
    """
    try:
        return parse(read_text(Path(path)))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def read_text(path: Path) -> str:
    """A results file may have any size. Another file is refused after its first megabyte."""
    with path.open("rb") as file:
        if len(head := file.read(_HEAD_BYTES)) == _HEAD_BYTES:
            _header(decode(head))
        return decode(head + file.read())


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


def _header(text: str) -> re.Match[str]:
    header = re.search(r"^.*ebno.db.*$", text, re.MULTILINE | re.IGNORECASE)
    if header is None or not re.search("format.version", header[0], re.IGNORECASE):
        raise ValueError("it is not a sionna_gscl results file, as it lacks the header of one.")
    return header


def _rows(text: str) -> list[tuple[int, dict[str, str]]]:
    """The numbered rows below the header, which may follow a title and use any delimiter."""
    header = _header(text)
    delimiter = max(",;\t|", key=header[0].count)
    above = text.count("\n", 0, header.start())
    body = io.StringIO(text[header.start() :])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    try:
        names = [re.sub(r"\W+", "_", name.strip().lower()) for name in next(reader)]
        rows = [(above + reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise ValueError(f"its CSV is damaged ({error}).") from None
    stored = [name for name in names if name in STORED or name == "format_version"]
    if repeated := [name for name in stored if names.count(name) > 1]:
        raise ValueError(f"its column '{repeated[0]}' is repeated; remove one.")
    if "format_version" not in stored:
        raise ValueError("its column 'format_version' is missing; restore it.")
    for line, row in rows:
        if len(row) <= names.index(stored[-1]):
            raise ValueError(f"line {line} is cut short; restore or remove it.")
    return [(line, dict(zip(names, map(str.strip, row), strict=False))) for line, row in rows]


def _from_cells(cells: dict[str, str], has_decimal_comma: bool) -> Result:
    version = _value("format_version", cells["format_version"], (int,), has_decimal_comma)
    if version not in COLUMNS:
        raise ValueError(f"the format version is {version}; upgrade sionna_gscl.")
    stored = [name for name in COLUMNS[version] if name in STORED]
    if missing := [name for name in stored if name not in cells]:
        raise ValueError(f"the column '{missing[0]}' is missing; restore it.")

    values = {name: _value(name, cells[name], STORED[name], has_decimal_comma) for name in stored}
    identity = {name: values.pop(name) for name in stored if name in Configuration.__annotations__}
    result = Result(configuration=Configuration(**identity), **values)
    sums = result.posterior_sum, result.posterior_norm
    if result.frames < max(1, result.erasures + result.undetected, result.errors, *sums):
        raise ValueError("the counts or sums exceed the number of frames; restore them.")
    bands = {len(result.claims_by_band), len(result.errors_by_band), len(BAND_EDGES)}
    if len(bands) > 1 or len(result.history) % 3:
        raise ValueError("the history or the sums by band have lost a number; restore them.")
    return result


def _value(name: str, cell: str, kinds: tuple[Any, ...], has_decimal_comma: bool) -> Any:
    """The cell as the first of its column's types."""
    kind = kinds[0]
    if kind is str:
        return cell.removeprefix("'")
    if typing.get_origin(kind) is Mapping:
        return _json_object(name, cell)
    if typing.get_origin(kind) is tuple:
        items = typing.get_args(kind)
        return tuple(_value(name, item, items, has_decimal_comma) for item in cell.split())
    if not cell and type(None) in kinds:
        return None
    if cell.isdecimal():  # a large seed would lose digits as a float
        return kind(int(cell))
    number = _number(name, cell, has_decimal_comma)
    if kind is not float and (not number.is_integer() or number < 0):
        raise ValueError(f"'{name}' is {cell!r}, which is not a count.")
    return kind(number)


def _json_object(name: str, cell: str) -> Parameters:
    try:
        # A spreadsheet curls the quotes of a cell that is edited.
        items = json.loads(re.sub("[“”„]", '"', cell) or "{}")
        if isinstance(items, dict):
            return Parameters(items)
    except ValueError:
        pass
    raise ValueError(f"'{name}' is {cell!r}, which is not a JSON object; restore it.")


def _number(name: str, cell: str, has_decimal_comma: bool) -> float:
    text = re.sub(r"[\s'’]|^=", "", cell).replace("\u2212", "-")
    if name == "threshold" and text.startswith("#"):
        return -math.inf  # a spreadsheet takes -inf for a formula, and saves #NAME?
    separator, point = ".," if has_decimal_comma else ",."
    may_be_grouped = separator in text and name not in _NEVER_IN_THOUSANDS
    if may_be_grouped and _is_grouped(text, separator, point):
        text = text.replace(separator, "")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if math.isnan(number) or (math.isinf(number) and name not in _MAY_BE_INFINITE):
        raise ValueError(f"'{name}' is {cell!r}, which is not a number.")
    return number


def _is_grouped(text: str, separator: str, point: str) -> bool:
    """Whether the number is written in thousands, like 12,345.6."""
    return bool(re.fullmatch(rf"[1-9]\d?\d?([{separator}]\d{{3}})+([{point}]\d+)?", text))
