"""From a table of numbers to the arrays in it, without any column that only numbers the rows."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|\.\d+)(e[+-]?\d+)?|true|false", re.IGNORECASE)

_MAX_CELLS = 2**18

Numbers = NDArray[np.float64]
Row = tuple[str, Sequence[Any]]  # where it stands, such as "line 3", and its cells


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers in the file's order, with the place of each and the `widths` of their rows.

    `usual` is the kind of reading that the layout suggests. If `is_literal`, the format prescribes
    that kind, and it is taken however badly it fits the order of reliability.
    """

    name: str
    values: Numbers
    places: NDArray[np.str_]
    widths: tuple[int, ...]
    usual: str | None = None
    is_literal: bool = False

    def literally(self, kind: str) -> "Array":
        return replace(self, usual=kind, is_literal=True)

    @property
    def bit_table(self) -> NDArray[np.int64] | None:
        """Its rows, if it has several rows and several columns of zeros and ones."""
        widths = self.widths
        if len(set(widths)) == 1 < min(len(widths), widths[0]) and {*self.values} <= {0, 1}:
            return self.values.astype(np.int64).reshape(len(widths), -1)
        return None


def arrays_in(rows: Sequence[Row], names: Sequence[str] = ()) -> list[Array]:
    """`names` are the words of the header, with "" for a first column that has none."""
    widths = tuple(len(cells) for _, cells in rows)
    if sum(widths) > _MAX_CELLS:
        raise ValueError(f"it lists over {_MAX_CELLS:,} numbers; is it the right file?")
    values = np.array([number(cell, place) for place, cells in rows for cell in cells], float)
    places = np.repeat(np.array([place for place, _ in rows], str), widths)
    whole = Array(" ".join(names), values, places, widths)
    is_table = len(rows) > 1 and len(set(widths)) == 1 and widths[0] > 1
    return _columns(whole, names) if is_table else [whole]


def _columns(table: Array, names: Sequence[str]) -> list[Array]:
    """The columns beside the one that numbers the rows, or the table if it is one wrapped list."""
    values = table.values.reshape(len(table.widths), -1)
    places = table.places.reshape(values.shape)
    has_repeats = len(np.unique(values)) < values.size
    if len(values) == 2 < values.shape[1] and has_repeats and _numbers_rows(values[0]):
        values, places = values.T, places.T  # the table lies on its side
    height, width = values.shape
    has_header = len(names) == width
    has_index = has_header and not names[0]  # as a data frame has
    if width == 2 and not values[:, 1].any():  # one column with decimal commas, as in "3,0"
        return [Array(table.name, values[:, 0], places[:, 0], (height,))]
    if np.isin(values, (0, 1)).all() and not has_index:
        return [table]

    numbering = 0 if _numbers_rows(values[:, 0]) else None
    data = list(range(1, width))
    if numbering is None and width == 2 < height and counts_up(values[:, 1]):
        numbering, data = 1, [0]
    elif has_index:
        if width > 2 and _numbers_rows(values[:, 1]):  # the user's own numbers beside the index
            numbering, data = 1, data[1:]
    elif width > 2 and (numbering is None or not (has_repeats or np.any(values % 1))):
        return [table]
    elif numbering is None:
        raise ValueError(
            "it has two columns, but the first does not number the rows. Put a list of positions "
            "in one row or one column."
        )
    order = slice(None) if numbering is None else np.argsort(values[:, numbering])
    if not has_header:
        names = [str(i + 1) if width > 2 else table.name for i in range(width)]
    # Sionna's own file has rows of rank;index. A header may say that they are index;rank.
    is_by_position = re.search("(ind|pos|chan|bit).*(rank|reli)", table.name.lower())
    usual = "worst-first" if len(data) == 1 and not is_by_position else None
    return [Array(names[i], values[order, i], places[order, i], (height,), usual) for i in data]


def number(cell: Any, place: str) -> float:
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    text = str(cell).strip().lower()
    if text in ("true", "false"):
        return float(text == "true")
    if re.fullmatch(r"0\d\d", text) and int(text):
        raise ValueError(f"{place} holds {cell!r}; write plain numbers, without digit grouping.")
    if not NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
        raise ValueError(
            f"{place} holds {cell!r:.40}, which is not a number; correct or remove it."
        )
    return value


def counts_up(values: ArrayLike) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(np.isin(np.ravel(values)[:1], (0, 1)).any() and np.all(np.diff(values) == 1))


def _numbers_rows(column: Numbers) -> bool:
    return counts_up(np.sort(column) - column.min())
