"""Moving frames into and out of blocks of one frame per lane."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.packed import pack, polar_transform, times_matrix, word_count
from sionna_gscl.engines.cpu.simd import LANES, Array, Vector, full, load, store, where

_CACHE_LINE = 64


class Frames(NamedTuple):
    """A kernel's input and outputs, one row per frame, and the `rows` that it is to decode."""

    rows: Array
    llr_ch: Array
    bits: Array
    log_ratio: Array


class Readout(NamedTuple):
    """What takes a codeword to its information bits. Without a precoder `inverse` is empty."""

    n: int
    info_pos: Array
    inverse: Array

    @classmethod
    def of(cls, code: PolarCode) -> "Readout":
        inverse = code.precoder_inverse
        columns = np.zeros((0, code.n), np.int32) if inverse is None else pack(inverse).T
        return cls(code.n, code.info_pos, np.ascontiguousarray(columns))


def new_table(rows: int, dtype: DTypeLike) -> Array:
    """An uninitialised [rows, LANES] array whose rows do not straddle cache lines."""
    size = rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(rows, LANES)


@helper
def read_block(llr_ch: Array, rows: Array, llr: Array, unit: float) -> Vector:
    """Fill `llr` with log p(0)/p(1) in units, and return which lanes held no NaN."""
    n = llr_ch.shape[1]
    for lane in range(LANES):
        frame = rows[min(lane, len(rows) - 1)]
        for position in range(n):
            llr[position, lane] = llr_ch[frame, position]
    is_clean = full(llr, 0) < 1
    for position in range(n):
        value = load(llr, position) * (-1 / unit)
        is_number = value == value
        is_clean &= is_number
        store(llr, position, where(is_number, value, 0))
    return is_clean


@helper
def write_bits(bits: Array, rows: Array, word: Array, readout: Readout) -> None:
    """Write the information bits of the packed codeword in `word`, which is used up."""
    polar_transform(word, word_count(readout.n))
    for i in range(len(readout.inverse) - 1, -1, -1):  # triangular, so it can be done in place
        count = min(32 * (i + 1), readout.n)
        store(word, i, times_matrix(word, 0, 1, count, readout.inverse[i]))
    for lane in range(len(rows)):
        for j in range(len(readout.info_pos)):
            position = readout.info_pos[j]
            bits[rows[lane], j] = (word[position >> 5, lane] >> (position & 31)) & 1


@helper
def write_ratio(log_ratio: Array, rows: Array, margin: Array, unit: float) -> None:
    """A NaN in the first row of `margin` means no decision."""
    lowest = np.finfo(log_ratio.dtype).min
    for lane in range(len(rows)):
        ratio = margin[0, lane] * unit
        log_ratio[rows[lane]] = -math.inf if math.isnan(ratio) else max(ratio, lowest)


@helper
def write_soft(llr_app: Array, frames: Frames, rows: Array, llr: Array, unit: float) -> None:
    """Undo `read_block`, after `write_ratio`. A frame without a decision keeps its own LLRs."""
    largest = np.finfo(llr_app.dtype).max
    for lane in range(len(rows)):
        frame = rows[lane]
        has_decision = frames.log_ratio[frame] > -math.inf
        for position in range(llr_app.shape[1]):
            if has_decision:
                value = llr[position, lane]
                limit = max(largest, abs(value))  # only a certain bit is infinite
                llr_app[frame, position] = min(max(value * -unit, -limit), limit)
            else:
                value = frames.llr_ch[frame, position]
                llr_app[frame, position] = 0 if math.isnan(value) else value
