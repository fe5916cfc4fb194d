"""From a table of numbers to the arrays in it, without any column that only numbers the rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?|true|false", re.IGNORECASE)

_MAX_CELLS = 2**18

Numbers = NDArray[np.float64]
Row = tuple[str, Sequence[Any]]  # where it stands, such as "line 3", and its cells


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers in the file's order, with the place of each and the `widths` of their rows.

    `usual` is the kind of reading that the layout suggests, and `is_literal` forbids any other.
    """

    name: str
    values: Numbers
    places: NDArray[np.str_]
    widths: tuple[int, ...]
    usual: str | None = None
    is_literal: bool = False

    def literally(self, kind: str) -> "Array":
        return replace(self, usual=kind, is_literal=True)


def arrays_in(rows: Sequence[Row], names: Sequence[str] = ()) -> list[Array]:
    """`names` are the words of the header, with "" for a first column that has none."""
    widths = tuple(len(cells) for _, cells in rows)
    if sum(widths) > _MAX_CELLS:
        raise ValueError(f"it lists over {_MAX_CELLS:,} numbers; is it the right file?")
    values = np.array([number(cell, place) for place, cells in rows for cell in cells], float)
    places = np.repeat(np.array([place for place, _ in rows], str), widths)
    whole = Array(" ".join(names), values, places, widths)
    if len(rows) < 2 or len(set(widths)) > 1 or widths[0] < 2:
        return [whole]

    cells = np.arange(len(values)).reshape(len(rows), -1)
    has_repeats, is_binary = len(set(values)) < len(values), np.isin(values, (0, 1)).all()
    if len(rows) == 2 < widths[0] and has_repeats and _numbers_rows(values[cells[0]]):
        cells = cells.T
    columns = list(cells.T)
    has_header = len(names) == len(columns)
    if len(columns) == 2 and not values[columns[1]].any():  # a column of "3,0"
        return [_column(whole, whole.name, columns[0])]
    if is_binary and not (has_header and not names[0]):
        return [whole]

    is_numbered = _numbers_rows(values[columns[0]])
    counts_up = np.array_equal(
        values[columns[1]], values[columns[1]].min().clip(0, 1) + np.arange(len(cells))
    )
    if not is_numbered and len(columns) == 2 < len(cells) and counts_up:
        columns, names, is_numbered = columns[::-1], names[::-1], True
    if has_header and not names[0]:  # a data frame's index; a numbering column counts more
        if len(columns) > 2 and _numbers_rows(values[columns[1]]):
            columns, names, is_numbered = columns[1:], names[1:], True
    elif len(columns) > 2 and not (is_numbered and (has_repeats or np.any(values % 1))):
        return [whole]  # one list, wrapped
    elif not is_numbered:
        raise ValueError(
            "it has two columns, but the first does not number the rows. Put a list of positions "
            "in one row or one column."
        )
    order = np.argsort(values[columns[0]]) if is_numbered else slice(None)
    if len(columns) > 2:
        names = names if has_header else [str(i + 1) for i in range(len(columns))]
        return [_column(whole, names[i], columns[i][order]) for i in range(1, len(columns))]
    is_by_position = re.search("(ind|pos|chan|bit).*(rank|reli)", whole.name.lower())
    usual = None if is_by_position else "worst-first"  # Sionna's rows of rank;index
    return [_column(whole, names[1] if has_header else whole.name, columns[1][order], usual)]


def number(cell: Any, place: str) -> float:
    text = str(cell).strip().lower()
    if text in ("true", "false"):
        return float(text == "true")
    if re.fullmatch(r"0\d\d", text) and int(text):
        raise ValueError(f"{place} holds {cell!r}; write plain numbers, without digit grouping.")
    if not NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
        raise ValueError(f"{place} holds {cell!r:.40}, which is not a number; mend or remove it.")
    return value


def _numbers_rows(column: Numbers) -> bool:
    return bool(np.all(np.diff(np.sort(column)) == 1))


def _column(table: Array, name: str, cells: NDArray[np.int64], usual: str | None = None) -> Array:
    return Array(name, table.values[cells], table.places[cells], (len(cells),), usual)
