"""Files that hold a generator or a parity-check matrix."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import warn
from sionna_gscl.codes.checks import MAX_LENGTH
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.linear import linear_code
from sionna_gscl.codes.storage.arrays import number
from sionna_gscl.codes.storage.formats import Content, Entries
from sionna_gscl.codes.storage.plain_text import rows_in
from sionna_gscl.codes.storage.reading import MATRICES, Hints
from sionna_gscl.codes.storage.rest import as_matrix, is_setting

_NAMES = {
    "generator": re.compile(r"(.*\.)?(G|(?i:gen(erator)?_?(matrix)?))"),
    "parity-checks": re.compile(r"(.*\.)?(H|(?i:pcm|parity_?(checks?)?_?(matrix)?))"),
}


def code_of_matrix(content: Content, hints: Hints) -> tuple[Code, str, Entries] | None:
    """The code, how it was read, and the other entries; None if the file is to hold positions."""
    kind, matrix, others = hints.kind, None, {}
    if kind not in (None, *MATRICES):
        return None
    if isinstance(content, dict):
        kind, name = _named_matrix(content, kind, hints.array)
        matrix = None if name is None else as_matrix(content[name])
        others = {key: value for key, value in content.items() if key != name}
    elif isinstance(content, np.ndarray):
        matrix = np.atleast_2d(content) if kind else None
    elif _is_alist(rows := rows_in(content)[0]):
        kind, matrix = kind or "parity-checks", _from_alist(rows)
    elif kind:
        matrix = _from_table(rows)
    if matrix is None:
        return None
    if hints.crc or hints.polynomial or hints.bit_reversed:
        raise ValueError("its matrix is the whole code; drop crc=, polynomial= and bit_reversed.")
    if kind == "generator":
        return linear_code(generator=matrix), "a generator matrix", others
    code = linear_code(parity_checks=matrix)
    if len(matrix) > code.n:
        warn("The parity-check matrix has more rows than columns; check that it is not transposed.")
    return code, "a parity-check matrix", others


def _named_matrix(
    entries: Entries, kind: str | None, wanted: str | None
) -> tuple[str | None, str | None]:
    """The kind and the name of the matrix to read. Names count unless there may be positions."""
    lists = [name for name, value in entries.items() if isinstance(value, list)]
    lists = [name for name in lists if name == wanted or not (wanted or is_setting(name))]
    names = [name for name in lists if as_matrix(entries[name]) is not None]
    for meaning in [kind] if kind else MATRICES if names == lists else []:
        if fitting := list(filter(_NAMES[meaning].fullmatch, names)):
            return meaning, fitting[0]
    if kind and len(names) != 1:
        remedy = f"choose one with array= from {', '.join(names)}" if names else "check array="
        raise ValueError(f"it has {len(names)} matrices of zeros and ones to read; {remedy}.")
    return kind, names[0] if kind else None


def _from_table(rows: list[tuple[str, list[str]]]) -> NDArray[Any]:
    """Without a first row or column that only numbers the others, as a data frame's do."""
    first_places = {cell: place for place, cells in reversed(rows) for cell in cells}
    values = {cell: number(cell, place) for cell, place in first_places.items()}
    table = [(place, [values[cell] for cell in cells]) for place, cells in rows]
    if table and _counts_up(table[0][1]):
        table = table[1:]
    if _counts_up([cells[0] for _, cells in table]):
        table = [(place, cells[1:]) for place, cells in table]
    for place, cells in table:
        if len(cells) != len(table[0][1]):
            raise ValueError(
                f"{place} has {len(cells)} numbers, and {table[0][0]} has {len(table[0][1])}. "
                "Put each row of the matrix on one line, and nothing else."
            )
    return np.array([cells for _, cells in table])


def _counts_up(values: list[float]) -> bool:
    return max(values, default=0) > 1 and values[0] in (0, 1) and set(np.diff(values)) == {1}


def _is_alist(rows: list[tuple[str, list[str]]]) -> bool:
    """Two lines of two numbers, and then as many as the very first says."""
    widths = [len(cells) for _, cells in rows[:3]]
    return (
        len(rows) > 3
        and widths[:2] == [2, 2]
        and 2 < widths[2] == number(rows[0][1][0], rows[0][0])
    )


def _from_alist(rows: list[tuple[str, list[str]]]) -> NDArray[Any]:
    """MacKay's format: the sizes, the weights, the ones of each column, then those of each row."""
    numbers = np.array([number(cell, place) for place, cells in rows for cell in cells])
    n, m = map(int, numbers[:2])
    if not (n <= MAX_LENGTH and 0 < m <= MAX_LENGTH):
        raise ValueError(f"its alist has {n} columns and {m} rows; the limit is {MAX_LENGTH}.")
    weights, places = np.split(numbers[4:], [n + m])
    places = places[places != 0] - 1  # zeros only pad the lines
    damage = ValueError(
        "it begins as an alist file, but its weights, columns and rows do not describe one "
        "matrix; export it again."
    )
    if (
        len(weights) < n + m
        or weights.min() < 0
        or not weights.sum() == len(places)
        or np.any(numbers % 1)
    ):
        raise damage
    owners = np.repeat(np.arange(n + m), weights.astype(int))
    ones = list(zip(owners.tolist(), places.astype(int).tolist(), strict=True))
    by_columns = sorted((row, column) for column, row in ones if column < n)
    if by_columns != sorted({(row - n, column) for row, column in ones if row >= n}):
        raise damage
    matrix = np.zeros((m, n), np.uint8)
    matrix[tuple(np.array(by_columns, int).reshape(-1, 2).T)] = 1
    return matrix
