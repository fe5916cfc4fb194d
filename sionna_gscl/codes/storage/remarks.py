"""Warnings about what a file holds beside the code that was read. Each follows the file's name."""

import re

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import is_polar_transform, span_same_words
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.storage.parsing.entries import (
    OTHER_PART,
    POLYNOMIAL,
    PRECODER_WORDS,
    RATE_MATCHING_WORDS,
    Entry,
)

_LONG_NUMBER = re.compile(r"(0[box])?\d[\da-f]{2,}(\.0)?", re.IGNORECASE)  # may be a polynomial


def on_unread(entries: list[Entry], text: str, code: Code, is_matrix: bool = False) -> list[str]:
    """Name the entries that may change the code, or else a word in the text that suggests one."""
    if unread := [entry for entry in entries if _may_change(code, entry)]:
        return [f"also holds {e.name}, which is not read. {_remedy(e, code)}" for e in unread]
    missing = [RATE_MATCHING_WORDS]
    if not is_matrix:  # a matrix includes any CRC and precoder
        missing += ["crc"] * (not code.crc) + [PRECODER_WORDS] * (code.precoder is None)
    if word := re.search(rf"\b\w*?({'|'.join(missing)})\w*", text, re.IGNORECASE):
        return [f"mentions {word[0]!r} in text that is not read. Check that no part is missing."]
    return []


def _may_change(code: Code, entry: Entry) -> bool:
    if entry.value in (None, False, "", [], [0]) or entry.is_setting:
        return False
    if (matrix := entry.matrix) is not None and matrix.shape[1] == code.n:
        is_known = any(span_same_words(matrix, m) for m in (code.generator, code.parity_checks))
        return not (is_known or is_polar_transform(matrix))
    if OTHER_PART.search(entry.name) or POLYNOMIAL.fullmatch(entry.own_name):
        return not (code.crc and "crc" in entry.name.lower())  # the user has given that CRC
    if entry.is_list:  # fractions are reliabilities, which cannot change a frozen set
        return not any(value % 1 for value in entry.numbers.values())
    return _is_other_length(entry, code) or bool(_LONG_NUMBER.fullmatch(str(entry.value)))


def _is_other_length(entry: Entry, code: Code) -> bool:
    """Papers call the length after rate matching E or M. M may also count the parity checks."""
    is_length = entry.own_name in ("E", "M") and (entry.integer or 0) > code.k
    return is_length and entry.integer not in (code.n, code.n - code.k, code.n - code.k_polar)


def _remedy(entry: Entry, code: Code) -> str:
    either = f"{arg('polynomial=')} or {arg('crc=')}"
    if (taps := entry.taps) and taps < 2**code.n:
        return f"If it belongs to the code, give {taps:#b} as {either}."
    if entry.matrix is not None and entry.matrix.shape[1] == code.n > len(entry.matrix):
        return f"If it is the code's matrix, say {arg('array', entry.name)} and {arg('read_as')}."
    if _is_other_length(entry, code) or re.search(RATE_MATCHING_WORDS, entry.name.lower()):
        return "If the code is punctured or shortened, give those positions yourself."
    if entry.is_list and not OTHER_PART.search(entry.name):
        return "Check that the code does not depend on it."
    return f"If it belongs to the code, add it with {either}, or as a precoder."
