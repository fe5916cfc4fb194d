"""Moving frames into and out of blocks of one frame per lane."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.packed import pack, polar_transform, times_matrix, word_count
from sionna_gscl.engines.cpu.vectors.rows import Array, load, prefetch, store, store_lanes, unpack
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, any_lane, full, where


class Frames(NamedTuple):
    """A kernel's input and outputs, one row per frame, and the `rows` that it is to decode.

    A kernel with rounds counts the words `tried`. A settled frame has more than any round tries.
    """

    rows: Array
    llr_ch: Array
    bits: Array
    log_ratio: Array
    tried: Array

    @classmethod
    def of(cls, rows: Array, llr_ch: Array, *outputs: Array) -> "Frames":
        llr_ch = np.ascontiguousarray(llr_ch).view()
        llr_ch.flags.writeable = False  # else Numba compiles once for each kind of input
        return cls(rows, llr_ch, *outputs)


class Kernel:
    """One method's compiled code, and the scratch memory that each thread needs for it."""

    steps_per_frame: int  # about its time, which decides how many frames one call takes
    paths: int  # the length of its final list, if it has one
    has_shortcut = has_rounds = False
    decode: Callable[..., None]  # (frames, scratch, llr_app), and perhaps the final lists
    shortcut: Callable[..., None]  # the same, but it may leave frames open
    scratch_bytes: Callable[..., int]  # (soft)
    new_scratch: Callable[..., tuple[object, ...]]  # (dtype, soft)


class Readout(NamedTuple):
    """What takes a codeword to its information bits. Without a precoder `inverse` is empty."""

    n: int
    info_pos: Array
    inverse: Array

    @classmethod
    def of(cls, code: Code) -> "Readout":
        inverse = code.precoder_inverse
        columns = np.zeros((0, code.n_polar), np.int32) if inverse is None else pack(inverse).T
        return cls(code.n_polar, code.info_pos, np.ascontiguousarray(columns))


@helper
def read_block(llr_ch: Array, rows: Array, llr: Array, unit: float) -> Vector:
    """Fill `llr` with log p(0)/p(1) in units, and return which lanes held no NaN."""
    n, scale, total = llr_ch.shape[1], -1 / unit, full(llr, 0)
    for row in range(n // LANES):
        for lane in range(0, LANES, 4):
            a = load(llr_ch[_frame(rows, lane)], row) * scale
            b = load(llr_ch[_frame(rows, lane + 1)], row) * scale
            c = load(llr_ch[_frame(rows, lane + 2)], row) * scale
            d = load(llr_ch[_frame(rows, lane + 3)], row) * scale
            store_lanes(llr, row * LANES, lane, (a, b, c, d))
            total += (a + b) + (c + d)
    for position in range(n if n < LANES else 0):
        for lane in range(LANES):
            llr[position, lane] = llr_ch[_frame(rows, lane), position] * scale
    is_clean = full(llr, 0) < 1
    if n < LANES or any_lane((total == total) ^ 1):  # else no LLR can be NaN
        for position in range(n):
            value = load(llr, position)
            is_clean &= value == value
            store(llr, position, where(value == value, value, 0))
    return is_clean


@helper
def _frame(rows: Array, lane: int) -> np.uint64:
    """Lanes beyond the last frame repeat it."""
    return np.uint64(rows[min(lane, len(rows) - 1)])


@helper
def fetch_ahead(llr_ch: Array, rows: Array, first: int, count: int) -> None:
    """Start to fetch `count` of the vectors that `read_block` will load from a full block."""
    if len(rows) == LANES:
        for i in range(first, min(first + count, llr_ch.shape[1])):
            prefetch(llr_ch[rows[i % LANES]], i // LANES)


@helper
def write_bits(bits: Array, rows: Array, word: Array, readout: Readout) -> None:
    """Write the information bits of the packed codeword in `word`, and overwrite `word`."""
    polar_transform(word, word_count(readout.n))
    for i in range(len(readout.inverse) - 1, -1, -1):  # triangular, so it can be done in place
        count = min(32 * (i + 1), readout.n)
        store(word, i, times_matrix(word, 0, 1, count, readout.inverse[i]))
    k = len(readout.info_pos)
    for start in range(0, k, 32):
        chosen, count = full(word, 0), min(32, k - start)
        for j in range(count):
            position = readout.info_pos[start + j]
            chosen |= ((load(word, position >> 5) >> (position & 31)) & 1) << j
        store(word, start >> 5, chosen)  # this row has been read, so it can be reused
        for lane in range(len(rows)):
            packed, out = word[start >> 5, lane], bits[rows[lane]]
            if count == 32:
                unpack(out, start, packed)
            else:
                for j in range(count):
                    out[np.uint64(start + j)] = (packed >> j) & 1


@helper
def write_ratio(log_ratio: Array, rows: Array, margin: Vector, spare: Array, unit: float) -> None:
    """A NaN margin means no decision. The first row of `spare` is overwritten."""
    store(spare, 0, margin)
    lowest = np.finfo(log_ratio.dtype).min
    for lane in range(len(rows)):
        ratio = spare[0, lane] * unit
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
                if largest / unit < abs(value) < math.inf:  # only a certain bit is infinite
                    value = math.copysign(largest / unit, value)
                llr_app[frame, position] = value * -unit
            else:
                value = frames.llr_ch[frame, position]
                llr_app[frame, position] = 0 if math.isnan(value) else value
