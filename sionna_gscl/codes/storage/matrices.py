"""Files that hold a generator or a parity-check matrix."""

import itertools
import re

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Bits, Positions, row_reduced
from sionna_gscl.codes.linear import linear_code
from sionna_gscl.codes.storage.alist import alist_in
from sionna_gscl.codes.storage.parsing.arrays import Row, counts_up, number
from sionna_gscl.codes.storage.parsing.entries import Entry, stated_size
from sionna_gscl.codes.storage.parsing.formats import File
from sionna_gscl.codes.storage.parsing.plain_text import rows_in
from sionna_gscl.codes.storage.reading import MATRICES, Hints, Result, either, not_understood
from sionna_gscl.codes.storage.remarks import on_unread

_NAMES = {
    "generator": re.compile("G|(?i:gen(erator)?_?(matrix)?)"),
    "parity-checks": re.compile("H|(?i:pcm|parity_?(checks?)?_?(matrix)?)"),
}
_GENERATOR = re.compile(r"(?<![a-zA-Z])(G|[gG]en|GEN)(?![a-zA-Z])|(?i:generat(or|ing)|gen.?mat)")
_EMPTY_CELL = re.compile(r"^[^a-z#%\n]*\d[\" ]*([,;\t])[\" ]*\1+[\" ]*\d", re.I | re.M)


def code_of_matrix(file: File, hints: Hints, name: str) -> Result | None:
    """None if neither the user nor the file says that it holds a matrix."""
    if hints.kind not in (None, *MATRICES):
        return None
    if file.entries:
        return _from_entries(file, hints)
    if alist := alist_in(rows := rows_in(file.text)[0]):
        return _from_alist(*alist, file, hints, name)
    if not hints.kind:
        return None
    if gap := _EMPTY_CELL.search(file.text):
        line = file.text.count("\n", 0, gap.end()) + 1
        raise ValueError(f"line {line} has an empty cell; write a 0 or a 1 in every cell.")
    return _result(_from_table(rows), hints.kind, file, hints)


def _result(matrix: ArrayLike, kind: str, file: File, hints: Hints, *used: Entry) -> Result:
    hints.refuse("its matrix is the whole code", "crc", "polynomial", "bit_reversed")
    is_generator = kind == "generator"
    code = linear_code(generator=matrix) if is_generator else linear_code(parity_checks=matrix)
    unread = [entry for entry in file.entries if entry not in used and not entry.is_size]
    remarks = on_unread(unread, file.text, code, is_matrix=True)
    if np.shape(matrix)[0] > code.n:
        remarks.append("has a matrix with more rows than columns. Check that it is not transposed.")
    n, k = stated_size(file.entries, beside=list(used))
    if n not in (None, code.n) or k not in (None, code.k):
        remarks.append(f"states another size than the ({code.n},{code.k}) of its matrix. Check it.")
    return Result(code, f"a {kind.removesuffix('s')} matrix", remarks)


def _from_alist(matrix: Bits, info_pos: Positions, file: File, hints: Hints, name: str) -> Result:
    """Parity checks, unless the user says otherwise, or the rows are systematic at `info_pos`."""
    is_systematic = np.array_equal(matrix[:, info_pos], np.eye(len(matrix)))
    kind = hints.kind or ("generator" if is_systematic else "parity-checks")
    result = _result(matrix, kind, file, hints)
    if info_pos.size:
        generator = result.code.generator
        rows, pivots = row_reduced(np.hstack([generator[:, info_pos], generator]))
        if not len(info_pos) == len(pivots) == pivots[-1] + 1:
            raise ValueError(
                f"as {result.how}, its code cannot have its payload at the {len(info_pos)} "
                f"positions that end the file. Remove them, or check {arg('read_as')}."
            )
        if kind != "generator":
            return result._replace(code=linear_code(generator=rows[:, len(info_pos) :]))
    elif not (hints.kind or hints.k):
        n, k, words = result.code.n, result.code.k, f"{name} {file.text}"
        dual_size = re.search(rf"(?<![a-z\d])(k[_= ]*|{n}[_, -]+){n - k}(?!\d)", name, re.I)
        if sign := _GENERATOR.search(words) or (n != 2 * k and dual_size):
            result.remarks.append(
                f"is read as the parity checks of a ({n},{k}) code, but {sign[0]!r} suggests a "
                f"generator. Say {either('read_as', *MATRICES)}."
            )
    return result


def _from_entries(file: File, hints: Hints) -> Result | None:
    """Without `read_as`, a name such as G or H counts only if the file has nothing but matrices."""
    lists = [entry for entry in file.entries if entry.is_list]
    lists = [e for e in lists if (e.name == hints.array if hints.array else not e.is_setting)]
    # A single row could be a mask or taps, so it must be named as a matrix, or stand alone.
    matrices = {
        entry: entry.bits
        for entry in lists
        if entry.bits is not None
        and (entry.matrix is not None or _kind_named(entry) or len(lists) == 1)
    }
    kinds = [hints.kind] if hints.kind else MATRICES if len(matrices) == len(lists) else []
    for kind, entry in itertools.product(kinds, matrices):
        if _kind_named(entry) == kind or (hints.kind and len(matrices) == 1):
            return _result(matrices[entry], kind, file, hints, entry)
    if not hints.kind:
        return None
    names, array = ", ".join(entry.name for entry in matrices), arg("array=")
    remedy = f"choose one with {array} from {names}" if names else f"check its values and {array}"
    raise ValueError(f"it has {len(matrices)} matrices of zeros and ones to read; {remedy}.")


def _kind_named(entry: Entry) -> str | None:
    return next((kind for kind, name in _NAMES.items() if name.fullmatch(entry.own_name)), None)


def _from_table(rows: list[Row]) -> ArrayLike:
    """The matrix, without a first row or column that only numbers it, as in a data frame."""
    first_places = {cell: place for place, cells in reversed(rows) for cell in cells}
    values = {cell: number(cell, place) for cell, place in first_places.items()}
    table = [(place, [values[cell] for cell in cells]) for place, cells in rows]
    if table and counts_up(first_row := table[0][1]) and first_row[-1] > 1:
        table = table[1:]
    if not table:
        raise not_understood("no matrix was found in it")
    if counts_up(first_column := [cells[0] for _, cells in table]) and first_column[-1] > 1:
        table = [(place, cells[1:]) for place, cells in table]
    for place, cells in table:
        if len(cells) != len(table[0][1]):
            first = f"{table[0][0]} has {len(table[0][1])}"
            raise not_understood(f"{place} has {len(cells)} numbers, and {first}")
    return np.array([cells for _, cells in table])
