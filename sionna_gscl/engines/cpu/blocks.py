"""Moving frames into and out of blocks of one frame per lane."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.simd import LANES, Vector, full, load, store, where

Array = NDArray[Any]

_CACHE_LINE = 64


class Frames(NamedTuple):
    """A kernel's input and outputs, one row per frame."""

    llr_ch: Array
    bits: Array
    log_ratio: Array


def new_table(rows: int, dtype: DTypeLike) -> Array:
    """An uninitialised [rows, LANES] array whose rows do not straddle cache lines."""
    size = rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(rows, LANES)


@helper
def read_block(frames: Frames, first: int, llr: Array, unit: float) -> Vector:
    """Fill `llr` with log p(0)/p(1) in units, and return which lanes held no NaN."""
    count, n = frames.llr_ch.shape
    for lane in range(LANES):
        frame = min(first + lane, count - 1)
        for position in range(n):
            llr[position, lane] = frames.llr_ch[frame, position]
    is_clean = full(llr, 0) < 1
    for position in range(n):
        value = load(llr, position) * (-1 / unit)
        is_number = value == value
        is_clean &= is_number
        store(llr, position, where(is_number, value, 0))
    return is_clean


@helper
def write_block(
    frames: Frames, first: int, word: Array, info_pos: Array, margin: Array, unit: float
) -> None:
    """Write the information bits of `word`, and the ratio; a NaN margin means no decision."""
    n = len(word)
    step = 1
    while step < n:
        for start in range(0, n, 2 * step):
            for i in range(start, start + step):
                store(word, i, load(word, i) ^ load(word, i + step))
        step *= 2
    lowest = np.finfo(frames.log_ratio.dtype).min
    for lane in range(min(LANES, len(frames.bits) - first)):
        for j in range(len(info_pos)):
            frames.bits[first + lane, j] = word[info_pos[j], lane]
        ratio = margin[0, lane] * unit
        frames.log_ratio[first + lane] = -math.inf if math.isnan(ratio) else max(ratio, lowest)
