"""Between the transmitted bits, which users see, and the mother code, which engines decode."""

import dataclasses
import functools
import math

import numpy as np

from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Backend


class Transmission:
    """Undoes what a code does around its mother code. A plain code passes through untouched."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._is_flipped = code.sent_constant > 0 if code.sent_constant.any() else None
        self._copies = None if code.sent_pos is None else _copies(code.sent_pos, code.n_polar)
        self._is_open = ~np.isin(np.arange(code.n_polar), code.shortened_pos)

    def to_mother(self, xp: Backend, llr_ch: Array) -> Array:
        """Copies of a bit add up, a punctured bit gets 0, and a shortened one is certain."""
        llr = self._flip(xp, llr_ch)
        if self._copies is None:
            return llr
        # Each step is a pass over all frames, and a mere interleaver needs only the first.
        copies = self._copies[0] if len(self._copies) == 1 else self._copies
        llr, is_sent = xp.take(llr, copies.clip(0), 1), copies >= 0
        llr = llr if is_sent.all() else xp.where(is_sent, llr, 0.0)
        llr = llr if copies.ndim == 1 else xp.sum(llr, 1)
        return llr if self._is_open.all() else xp.where(self._is_open, llr, -math.inf)

    def to_sent(self, xp: Backend, llr: Array) -> Array:
        sent_pos = self._code.sent_pos
        return self._flip(xp, llr if sent_pos is None else xp.take(llr, sent_pos, 1))

    def payload(self, xp: Backend, bits: Array) -> Array:
        """The payload among the information bits on the last axis."""
        code = self._code
        bits = bits if code.to_systematic is None else xp.product(bits, code.to_systematic)
        is_first = np.array_equal(code.payload_at, np.arange(code.k))  # a slice is far faster
        bits = bits[..., : code.k] if is_first else xp.take(bits, code.payload_at, -1)
        return bits if code.basis_inverse is None else xp.product(bits, code.basis_inverse)

    def word(self, xp: Backend, payload: Array) -> Array:
        """The transmitted bits, as booleans."""
        return self._with_constant(xp.product(payload, self._code.generator))

    def word_of_information(self, xp: Backend, bits: Array) -> Array:
        """The same from an engine's information bits, which need not pass the CRC."""
        return self._with_constant(xp.product(bits, self._inner_generator))

    @functools.cached_property
    def _inner_generator(self) -> Bits:
        return dataclasses.replace(self._code, crc=None, basis=None, is_systematic=False).generator

    def _with_constant(self, word: Array) -> Array:
        return word if self._is_flipped is None else word ^ self._is_flipped

    def _flip(self, xp: Backend, llr: Array) -> Array:
        if self._is_flipped is None:
            return llr
        return llr * xp.cast(1 - 2 * self._is_flipped, llr.dtype)  # far faster than `where`


def _copies(sent_pos: Positions, n: int) -> Positions:
    """Row i names the i-th transmitted copy of each position, or holds -1."""
    order = np.argsort(sent_pos, kind="stable")
    ascending = sent_pos[order]
    copy = np.arange(len(order)) - np.searchsorted(ascending, ascending)
    table = np.full((copy.max() + 1, n), -1)
    table[copy, ascending] = order
    return table
