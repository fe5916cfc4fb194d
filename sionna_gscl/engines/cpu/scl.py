"""The list engine as a Numba kernel.

A node of level l has 2**l positions. No state is copied when the list changes: each path
remembers which path it grew from, and reads that one's LLRs and bits when it needs them.
Code bits are packed, 32 to a word.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.codes.binary import Bits, polar_transform, product
from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu.blocks import (
    Frames,
    Readout,
    new_table,
    read_block,
    write_bits,
    write_ratio,
    write_soft,
)
from sionna_gscl.engines.cpu.candidates import FinalLists
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.logdomain import check_node, doubt, greater, lesser, total
from sionna_gscl.engines.cpu.packed import is_set, pack, passes, times_matrix
from sionna_gscl.engines.cpu.selection import select, selection_network
from sionna_gscl.engines.cpu.simd import LANES, Array, Vector, full, gather, load, store, where
from sionna_gscl.engines.schedule import Schedule

_CHECK, _VARIABLE, _JOIN, _FROZEN, _FORK = range(5)


class _Program(NamedTuple):
    """`steps` has rows of (operation, level, paths before the node, paths, position, matrix)."""

    steps: Array
    paths: int
    network: Array
    pruning_cost: Array
    crc_checks: Array
    matrices: Array
    unit: float


class _Scratch(NamedTuple):
    """`bits` and `origin` are the last node's result; a left child's waits in `left_*`."""

    llr: Array
    bits: Array
    origin: Array
    left_bits: Array
    left_origin: Array
    offsets: Array
    costs: Array
    pruned: Array
    word: Array


class ListKernel:
    """SC list decoding with exact metrics, which keeps count of the mass that it prunes."""

    def __init__(self, schedule: Schedule, unit: float) -> None:
        code, paths = schedule.code, schedule.paths
        depth = code.n.bit_length() - 1
        matrices: list[Array] = [np.zeros(0, np.int32)]
        steps = np.array(
            list(_steps(code, schedule.info_before().tolist(), paths, depth, 0, matrices))
        )
        network, pruning_cost = selection_network(paths), schedule.pruning_cost() / unit
        checks = pack(code.crc_checks())
        self._program = _Program(
            steps, paths, network, pruning_cost, checks, np.concatenate(matrices), unit
        )
        self._readout = Readout.of(code)
        self.paths = paths
        self.steps_per_frame = 8 * paths * code.n * (depth + 1)

    def __call__(
        self,
        frames: Frames,
        scratch: _Scratch,
        llr_app: Array | None,
        lists: FinalLists | None = None,
    ) -> None:
        _decode(frames, self._program, self._readout, scratch, llr_app, lists)

    def scratch_bytes(self, soft: bool) -> int:
        return 12 * LANES * self.paths * (self._readout.n + 2 * self._readout.n.bit_length() + 2)

    def new_scratch(self, dtype: DTypeLike, soft: bool) -> _Scratch:
        n, paths = self._readout.n, self.paths
        return _Scratch(
            llr=new_table(paths * n + n, dtype),
            bits=new_table(paths * (n // 32 + 1), np.int32),
            origin=new_table(2 * paths, np.int32),
            left_bits=new_table(paths * (n.bit_length() + n // 32), np.int32),
            left_origin=new_table(paths * n.bit_length(), np.int32),
            offsets=new_table(paths * (n.bit_length() + n // 32), np.int32),
            costs=new_table(2 * paths, dtype),
            pruned=new_table(1, dtype),
            word=new_table(-(-n // 32), np.int32),
        )


def _steps(
    code: PolarCode,
    info_before: list[int],
    paths: int,
    level: int,
    start: int,
    matrices: list[Array],
) -> Iterator[tuple[int, ...]]:
    """Walk the SC tree. A node that is all frozen, or but for its last bit, is one step."""
    middle, end = start + (1 << level) // 2, start + (1 << level)

    def step(operation: int, level: int, now: int, matrix: int = -1) -> tuple[int, ...]:
        before, alive = (min(paths, 1 << info_before[i]) for i in (start, now))
        return operation, level, before, alive, end - 1, matrix

    if info_before[end - 1] == info_before[start]:
        yield step(_FORK if info_before[end] > info_before[start] else _FROZEN, level, start)
        return
    matrix = -1
    if (offsets := _offset_matrix(code, start, middle, end)) is not None:
        matrix = sum(map(len, matrices))
        matrices.append(pack(offsets).T.ravel())
    yield step(_CHECK, level - 1, start)
    yield from _steps(code, info_before, paths, level - 1, start, matrices)
    yield step(_VARIABLE, level - 1, middle, matrix)
    yield from _steps(code, info_before, paths, level - 1, middle, matrices)
    yield step(_JOIN, level - 1, end, matrix)


def _offset_matrix(code: PolarCode, start: int, middle: int, end: int) -> Bits | None:
    """What each code bit of a node's left half adds, through the precoder, to its right half."""
    left, right = slice(start, middle), slice(middle, end)
    if code.precoder is None or code.precoder_inverse is None:
        return None
    if code.is_frozen[left].all() or not code.is_frozen[right].any():
        return None
    added = product(code.precoder_inverse[left, left], code.precoder[left, right])
    # G is its own inverse, and reversing both its axes transposes it.
    return polar_transform(polar_transform(added)[::-1].T).T[::-1] if added.any() else None


@kernel
def _decode(
    frames: Frames,
    program: _Program,
    readout: Readout,
    scratch: _Scratch,
    llr_app: Array | None,
    lists: FinalLists | None,
) -> None:
    n, paths, unit = readout.n, program.paths, program.unit
    channel = scratch.llr[paths * n :]
    for first in range(0, len(frames.rows), LANES):
        rows = frames.rows[first : first + LANES]
        is_clean = read_block(frames.llr_ch, rows, channel, unit)
        _search(program, scratch)
        pruned = load(scratch.pruned, 0)
        margin = _decide(program, scratch)
        store(scratch.pruned, 0, where(is_clean, margin, math.nan))
        write_ratio(frames.log_ratio, rows, scratch.pruned, unit)
        write_bits(frames.bits, rows, scratch.word, readout)
        if llr_app is not None:
            _estimate_posterior(program, scratch, channel, pruned)
            write_soft(llr_app, frames, rows, channel, unit)
        if lists is not None:
            store(scratch.costs, paths, pruned)
            for path in range(paths):
                for i in range(len(scratch.word)):
                    store(scratch.word, i, load(scratch.bits, i * paths + path))
                write_bits(lists.bits[:, path], rows, scratch.word, readout)
            for lane in range(len(rows)):
                for path in range(paths + 1):
                    lists.costs[rows[lane], path] = scratch.costs[path, lane]


@helper
def _search(program: _Program, scratch: _Scratch) -> None:
    paths, unit = program.paths, program.unit
    store(scratch.costs, 0, 0)
    store(scratch.pruned, 0, math.inf)
    for i in range(len(program.steps)):
        operation, level, before, alive, position, matrix = program.steps[i]
        if operation == _CHECK:
            _left_llrs(scratch.llr, paths, level, alive, unit)
        elif operation == _VARIABLE:
            _keep_left_result(scratch, paths, level, alive)
            _right_llrs(scratch, paths, level, before, alive)
            if matrix >= 0:
                _remove_offset(scratch, program.matrices[matrix:], paths, level, alive)
        elif operation == _JOIN:
            _join(scratch, paths, level, alive, matrix >= 0)
        else:
            _extend(scratch, paths, level, alive, unit)
            if operation == _FORK:
                _fork(program, scratch, alive, position)
            _repeat_bit(scratch, paths, level, alive, operation == _FORK)


@helper
def _remove_offset(scratch: _Scratch, matrix: Array, paths: int, level: int, alive: int) -> None:
    size = 1 << level
    for path in range(alive):
        for word in range(_word_count(level)):
            offset = times_matrix(scratch.bits, path, paths, size, matrix[word * size :])
            store(scratch.offsets, _left_row(paths, level, word) + path, offset)
            first = _llr_row(paths, level, path) + 32 * word
            for j in range(min(size, 32)):
                llr = load(scratch.llr, first + j)
                store(scratch.llr, first + j, where(is_set(offset, j), 0 - llr, llr))


@helper
def _estimate_posterior(program: _Program, scratch: _Scratch, llr: Array, pruned: Vector) -> None:
    """Turn the channel's `llr` into the list's estimate of the posterior LLRs."""
    ones, unit = scratch.llr, program.unit
    for j in range(len(llr)):
        value = load(llr, j)
        shared = pruned + doubt(value, unit)
        store(llr, j, shared + greater(0 - value, 0))
        store(ones, j, shared + greater(value, 0))
    for path in range(program.paths):
        cost = load(scratch.costs, path)
        for j in range(len(llr)):
            is_one = is_set(load(scratch.bits, (j >> 5) * program.paths + path), j)
            zero, one = load(llr, j), load(ones, j)
            more = total(where(is_one, one, zero), cost, unit)
            store(llr, j, where(is_one, zero, more))
            store(ones, j, where(is_one, more, one))
    for j in range(len(llr)):
        store(llr, j, load(ones, j) - load(llr, j))


@helper
def _llr_row(paths: int, level: int, path: int) -> int:
    return (paths + path) << level


@helper
def _word_count(level: int) -> int:
    return max(1, (1 << level) >> 5)


@helper
def _left_row(paths: int, level: int, word: int) -> int:
    return (level + _word_count(level) - 1 + word) * paths


@helper
def _left_llrs(llr: Array, paths: int, level: int, alive: int, unit: float) -> None:
    size = 1 << level
    for path in range(alive):
        parent, child = _llr_row(paths, level + 1, path), _llr_row(paths, level, path)
        for j in range(size):
            a, b = load(llr, parent + j), load(llr, parent + size + j)
            store(llr, child + j, check_node(a, b, unit))


@helper
def _keep_left_result(scratch: _Scratch, paths: int, level: int, alive: int) -> None:
    for path in range(alive):
        store(scratch.left_origin, level * paths + path, load(scratch.origin, path))
        for word in range(_word_count(level)):
            bits = load(scratch.bits, word * paths + path)
            store(scratch.left_bits, _left_row(paths, level, word) + path, bits)


@helper
def _right_llrs(scratch: _Scratch, paths: int, level: int, before: int, alive: int) -> None:
    llr, size = scratch.llr, 1 << level
    parent = _llr_row(paths, level + 1, 0)
    for path in range(alive):
        rows = load(scratch.origin, path) << (level + 1)
        for j in range(size):
            if before == 1:
                a, b = load(llr, parent + j), load(llr, parent + size + j)
            else:
                a, b = gather(llr, parent + j, rows), gather(llr, parent + size + j, rows)
            bit = (load(scratch.bits, (j >> 5) * paths + path) >> (j & 31)) & 1
            store(llr, _llr_row(paths, level, path) + j, where(bit > 0, b - a, b + a))


@helper
def _join(scratch: _Scratch, paths: int, level: int, alive: int, has_offset: bool) -> None:
    """Turn the results of two nodes of `level` into their parent's."""
    bits, words = scratch.bits, _word_count(level)
    for path in range(alive):
        origin = load(scratch.origin, path)
        store(scratch.origin, path, gather(scratch.left_origin, level * paths, origin))
        for word in range(words):
            right = load(bits, word * paths + path)
            if has_offset:
                right ^= gather(scratch.offsets, _left_row(paths, level, word), origin)
            both = right ^ gather(scratch.left_bits, _left_row(paths, level, word), origin)
            if level < 5:
                both |= right << (1 << level)
            else:
                store(bits, (words + word) * paths + path, right)
            store(bits, word * paths + path, both)


@helper
def _extend(scratch: _Scratch, paths: int, level: int, alive: int, unit: float) -> None:
    """Cost each path with all the node's code bits 0 and, `alive` rows on, with all of them 1."""
    for path in range(alive):
        zeros = ones = load(scratch.costs, path)
        for j in range(1 << level):
            llr = load(scratch.llr, _llr_row(paths, level, path) + j)
            shared = doubt(llr, unit)
            zeros += shared + greater(0 - llr, 0)
            ones += shared + greater(llr, 0)
        store(scratch.costs, path, zeros)
        store(scratch.costs, alive + path, ones)
        store(scratch.origin, path, path)
        store(scratch.origin, alive + path, alive + path)


@helper
def _fork(program: _Program, scratch: _Scratch, alive: int, position: int) -> None:
    """If the doubled list is too long, move its dearer half to the pruned mass."""
    costs, paths, unit = scratch.costs, program.paths, program.unit
    if alive < paths:
        return
    select(program.network, costs, scratch.origin)
    floor, pruned = load(costs, 0), load(scratch.pruned, 0)
    for path in range(paths):
        floor = lesser(load(costs, path), floor)
        pruned = total(pruned, load(costs, paths + path) + program.pruning_cost[position], unit)
    floor = where(floor < math.inf, floor, 0)  # small costs keep their digits
    for path in range(paths):
        store(costs, path, load(costs, path) - floor)
    store(scratch.pruned, 0, pruned - floor)


@helper
def _repeat_bit(scratch: _Scratch, paths: int, level: int, alive: int, has_forked: bool) -> None:
    """Split each row's tag from `_extend` into the path's origin and the node's code bits."""
    all_ones = (1 << min(1 << level, 32)) - 1
    for path in range(min(2 * alive, paths) if has_forked else alive):
        tag = load(scratch.origin, path)
        store(scratch.origin, path, tag & (alive - 1))
        for word in range(_word_count(level)):
            store(scratch.bits, word * paths + path, where(tag < alive, 0, full(tag, all_ones)))


@helper
def _decide(program: _Program, scratch: _Scratch) -> Vector:
    """Put the best path into `scratch.word`; return its margin, or NaN if it is not valid."""
    costs, paths = scratch.costs, program.paths
    best = fallback = full(scratch.origin, 0)
    least = least_of_all = full(costs, math.inf)
    others = load(scratch.pruned, 0)
    for path in range(paths):
        cost = load(costs, path)
        fallback = where(cost < least_of_all, path, fallback)
        least_of_all = lesser(cost, least_of_all)
        cost = where(passes(scratch.bits, path, paths, program.crc_checks), cost, math.inf)
        store(costs, path, cost)
        others = total(others, greater(cost, least), program.unit)
        best, least = where(cost < least, path, best), lesser(cost, least)
    is_valid = least < math.inf
    for i in range(len(scratch.word)):
        store(scratch.word, i, gather(scratch.bits, i * paths, where(is_valid, best, fallback)))
    return where(is_valid, others - least, math.nan)
