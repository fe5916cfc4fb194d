"""From a code file to its code."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from sionna_gscl.arguments import arg, choice, warn, whole_number
from sionna_gscl.codes.binary import span_same_words
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import crc_name
from sionna_gscl.codes.polar import with_crc
from sionna_gscl.codes.precoders import checked_polynomial, convolution
from sionna_gscl.codes.storage.matrices import code_of_matrix
from sionna_gscl.codes.storage.order import bit_reversed
from sionna_gscl.codes.storage.parsing.formats import File, parsed
from sionna_gscl.codes.storage.polar.contents import contents_of
from sionna_gscl.codes.storage.polar.doubts import doubts, doubts_on_gaps
from sionna_gscl.codes.storage.polar.frozen_set import agreed_code
from sionna_gscl.codes.storage.polar.precoder import with_precoder
from sionna_gscl.codes.storage.reading import KINDS, MATRICES, SETS, Hints, Result
from sionna_gscl.codes.storage.remarks import on_unread


def read_code(
    path: str | os.PathLike[str],
    *,
    n: int | None = None,
    k: int | None = None,
    crc: str | int | None = None,
    polynomial: int | None = None,
    read_as: str | None = None,
    mask_ones: str | None = None,
    one_based: bool = False,
    zero_based: bool = False,
    bit_reversed: bool = False,
    array: str | None = None,
) -> Code:
    """The code in a file that `write_code` or another program wrote.

    Give the length `n` for a list of positions, and the payload's length `k` for a ranking.
    `crc` and `polynomial` add a CRC and a convolution to the file's code. The other arguments say
    what the numbers mean. If one is needed, the error names it; docs/code-files.md has them all.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "frozen.txt").write_text("0 1 2 4")
    ...     read_code(f"{folder}/frozen.txt", n=8, polynomial=0o13)
    <Code k=4, n=8, PAC 13>
    """
    n, k = (None if v is None else whole_number(name, v, 1) for name, v in (("n", n), ("k", k)))
    meaning = read_as and choice("read_as", read_as, KINDS)
    ones = mask_ones and choice("mask_ones", mask_ones, SETS)
    if (read_as and mask_ones) or (one_based and zero_based):
        raise ValueError("Give only one of read_as and mask_ones, and of one_based and zero_based.")
    crc = None if crc is None else crc_name(crc)
    polynomial = None if polynomial is None else checked_polynomial(polynomial)
    hints = Hints(n, k, crc, polynomial, meaning, ones, one_based, zero_based, bit_reversed, array)
    return read_and_describe(Path(path), hints)[0]


def read_and_describe(path: Path, hints: Hints) -> tuple[Code, str]:
    """The code, and in a few words how the file was read."""
    try:
        file = parsed(path, text_megabytes=4 if hints.read_as in MATRICES else 1)
        if isinstance(file, Code):
            code, how, remarks = _stored_code(file, hints)
        else:
            code, how, remarks = code_of_matrix(file, hints, path.name) or _polar_code(file, hints)
        for name, given, found in (("n", hints.n, code.n), ("k", hints.k, code.k)):
            if given not in (None, found):
                hints.refuse(f"as {how}, it has {name} = {found}, not {given}", name)
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot use {path}: {error}") from None
    for remark in remarks:
        warn(f"{path} {remark}")
    return code, how


def _stored_code(code: Code, hints: Hints) -> Result:
    if hints.one_based or hints.mask_ones or hints.read_as not in (None, "frozen"):
        hints.refuse("it holds a whole stored code", "read_as", "mask_ones", "one_based")
    if hints.bit_reversed:
        code = replace(code, frozen_pos=np.flatnonzero(bit_reversed(code.is_frozen)))
    return Result(_completed(code, hints), "a whole stored code", [])


def _polar_code(file: File, hints: Hints) -> Result:
    contents = contents_of(file, hints)
    code, reading = agreed_code(contents, hints)
    first = hints.first if reading.first is None else reading.first
    code, used = with_precoder(code, contents, first)
    code = _completed(code, hints)

    how = str(reading) + ", bit-reversed" * hints.bit_reversed
    if used:
        how += ", with its precoder from " + " and ".join(repr(entry.name) for entry in used)
    remarks = [*doubts(contents, reading, hints, is_precoded=bool(used))]
    remarks += doubts_on_gaps(file.text, reading, hints)
    if reading.kind in SETS and contents.k not in (None, code.k, code.k_polar):
        remarks.append(
            f"states k = {contents.k}, but has {code.k_polar} information positions. If the "
            f"difference is a CRC, give it as {arg('crc=')}."
        )
    unread = [entry for entry in contents.others if entry not in used]
    return Result(code, how, remarks + on_unread(unread, file.text, code))


def _completed(code: Code, hints: Hints) -> Code:
    """`code` with the CRC and the convolution that the user adds."""
    is_plain = code == Code(code.n_polar, code.frozen_pos, code.crc)
    if not is_plain:
        hints.refuse("its code fixes the order of the bits", "bit_reversed")
    if hints.polynomial is not None:
        convolved = replace(code, precoder=convolution(hints.polynomial, code.n_polar))
        if not (is_plain or span_same_words(convolved.generator, code.generator)):
            hints.refuse("it has its own precoder or rate matching", "polynomial")
        code = convolved
    if code.crc and hints.crc != code.crc.degree:
        hints.refuse(f"its code has {code.crc.degree}", "crc")
    return code if code.crc else with_crc(code, hints.crc)
