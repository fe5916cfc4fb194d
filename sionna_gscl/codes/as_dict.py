"""Any code as a dictionary that JSON can hold, for code files and saved models."""

from dataclasses import replace
from typing import Any

import numpy as np

from sionna_gscl.codes.binary import Bits, from_integers, row_reduced, to_integers
from sionna_gscl.codes.checks import checked_length, checked_positions
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import Crc
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.codes.precoders import entry_for, precoder_from_entry

VERSION_KEY, VERSION = "sionna_gscl_code", 2
# A code gets the first version that has all its keys, so that older releases read what they can.
_SINCE_VERSION_2 = {"systematic", "scrambling"}
# Version 0.1 knows only the first key, so it refuses a precoded code instead of misreading it.
PLAIN_KEY, PRECODED_KEY = "frozen_pos", "precoded_frozen_pos"


def code_to_dict(code: Code) -> dict[str, Any]:
    """A part that the code lacks has no key. docs/code-files.md describes the keys."""
    stored: dict[str, Any] = {VERSION_KEY: 1, "n": code.n, "k": code.k}
    stored[PLAIN_KEY if code.precoder is None else PRECODED_KEY] = code.frozen_pos.tolist()
    if code.precoder is not None:
        stored["precoder"] = entry_for(code.precoder)
    if crc := code.crc:
        stored["crc"] = {
            "crc_degree": crc.degree,  # a key that makes version 0.2 warn, as it reads no CRC
            "parities": _to_hex(crc.parities),
            "order": None if crc.order is None else crc.order.tolist(),
            "constant": _to_hex(crc.constant[None])[0],
        }
    if code.sent_pos is not None:
        stored |= {"n_polar": code.n_polar, "sent_pos": code.sent_pos.tolist()}
        stored["shortened_pos"] = list(code.shortened_pos)
    if code.basis is not None:
        stored["basis"] = _to_hex(code.basis)
    if code.is_systematic:
        stored["systematic"] = True
    if code.scrambling is not None:
        stored["scrambling"] = _to_hex(code.scrambling[None])[0]
    return stored | {VERSION_KEY: 2} if stored.keys() & _SINCE_VERSION_2 else stored


def code_from_dict(stored: dict[str, Any]) -> Code:
    """The code that `code_to_dict` stored. It may come from a file, so every part is checked."""
    if (version := stored.get(VERSION_KEY)) not in range(1, VERSION + 1):
        raise ValueError(
            f"the code's format is {version!r}, and this release knows only the numbers 1 to "
            f"{VERSION}. For a newer format, upgrade sionna_gscl."
        )
    try:
        code = _assembled(stored)
        if (code.k, code.n) != (stored["k"], stored["n"]):
            raise ValueError(f'its parts give k = {code.k} and n = {code.n}, unlike "k" and "n".')
    except (KeyError, IndexError, TypeError, ValueError) as error:
        cause = f"it lacks {error}." if isinstance(error, KeyError) else error
        raise ValueError(f"the stored code is damaged, so write it again: {cause}") from None
    return code


def _assembled(stored: dict[str, Any]) -> Code:
    n, k = checked_length(stored.get("n_polar", stored["n"])), stored["k"]
    frozen = checked_positions(stored[PRECODED_KEY if "precoder" in stored else PLAIN_KEY], n)
    precoder = precoder_from_entry(stored["precoder"], n) if "precoder" in stored else None
    code = polar_code(frozen, n, precoder=precoder, systematic=stored.get("systematic", False))
    if crc := stored.get("crc"):
        order = np.array(crc["order"] or range(code.k_polar))
        parities = _from_hex(crc["parities"], code.k_polar - len(crc["parities"]))
        constant = _from_hex([crc["constant"]], code.k_polar)[0]
        code = replace(code, crc=Crc.systematic(str(crc["crc_degree"]), parities, order, constant))
    if "basis" in stored:
        code = replace(code, basis=(basis := _from_hex(stored["basis"], code.k)))
        if not len(basis) == len(row_reduced(basis)[1]) == k:
            raise ValueError('"basis" has no inverse.')
    if "sent_pos" in stored:
        sent_pos = np.array(stored["sent_pos"])
        checked_positions(np.unique(sent_pos), n, '"sent_pos"')
        shortened = checked_positions(stored["shortened_pos"], n, '"shortened_pos"')
        if code.mother_generator()[:, shortened].any():
            raise ValueError('a bit in "shortened_pos" is not always 0.')
        sent_pos = sent_pos.astype(np.int64).reshape(len(sent_pos))
        code = replace(code, sent_pos=sent_pos, shortened_pos=tuple(shortened.tolist()))
    if "scrambling" in stored:
        code = code.scrambled(_from_hex([stored["scrambling"]], code.n)[0])
    return code


def _to_hex(matrix: Bits) -> list[str]:
    return [hex(row) for row in to_integers(matrix)]


def _from_hex(rows: list[str], columns: int) -> Bits:
    return from_integers([int(row, 16) for row in rows], columns)
