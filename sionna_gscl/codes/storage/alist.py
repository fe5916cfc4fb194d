"""MacKay's alist format.

It has the numbers of columns and of rows, their largest weights, and the weight of each. Then come
the places of the ones in each column, counted from 1 and perhaps padded with zeros, and usually
those in each row. AFF3CT may add the count of the information positions, and those positions.
"""

import numpy as np

from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.checks import MAX_LENGTH
from sionna_gscl.codes.storage.parsing.arrays import Row, number
from sionna_gscl.codes.storage.reading import not_understood


def alist_in(rows: list[Row]) -> tuple[Bits, Positions] | None:
    """The matrix and any information positions, or None if the rows are no alist."""
    widths = [len(cells) for _, cells in rows[:3]]
    if len(rows) < 4 or widths[:2] != [2, 2] or widths[2] < 3:
        return None
    numbers = np.array([number(cell, place) for place, cells in rows for cell in cells])
    if (found := _parsed(numbers)) is None and widths[2] == numbers[0]:
        raise not_understood("it begins as an alist, but its lists do not describe one matrix")
    return found


def _parsed(numbers: np.ndarray) -> tuple[Bits, Positions] | None:
    """The numbers describe the matrix twice over, so they do not pass for an alist by chance."""
    if np.any((numbers % 1 > 0) | (numbers < 0) | (numbers >= 2**31)) or not numbers[:2].all():
        return None
    n, m = map(int, numbers[:2])
    of_columns, of_rows, lists = np.split(numbers[4:].astype(np.int64), [n, n + m])
    filled, ones = np.flatnonzero(lists), of_columns.sum()
    places = lists[filled] - 1
    if len(of_rows) < m or len(places) < ones or places[:ones].max(initial=0) >= m:
        return None
    if max(n, m) > MAX_LENGTH:
        raise ValueError(f"its alist has {n} columns and {m} rows; the limit is {MAX_LENGTH}.")
    matrix = np.zeros((m, n), np.uint8)
    matrix[places[:ones], np.repeat(np.arange(n), of_columns)] = 1
    if not (matrix.sum() == ones and np.array_equal(matrix.sum(1), of_rows)):
        return None

    by_rows = np.split(places[ones : 2 * ones], of_rows.cumsum()[:-1])
    listed = np.hstack([*map(np.sort, by_rows)])
    has_rows = np.array_equal(listed, matrix.nonzero()[1][: len(listed)])
    if has_rows and 0 < len(listed) < ones:  # the file is cut short
        return None
    if not (rest := filled[ones * (1 + has_rows) :]).size:
        return matrix, rest
    count, positions = lists[rest[0]], lists[rest[0] + 1 :]
    return (matrix, positions) if count == len(positions) and positions.max() < n else None
