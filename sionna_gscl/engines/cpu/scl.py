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

from sionna_gscl.engines.cpu.blocks import Array, Frames, new_table, read_block, write_block
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.logdomain import check_node, doubt, greater, lesser, total
from sionna_gscl.engines.cpu.selection import select, selection_network
from sionna_gscl.engines.cpu.simd import LANES, Vector, full, gather, load, store, where
from sionna_gscl.engines.schedule import Schedule

_CHECK, _VARIABLE, _JOIN, _FROZEN, _FORK = range(5)


class _Program(NamedTuple):
    """`steps` has rows of (operation, level, paths at the node's start, paths now, position)."""

    steps: Array
    paths: int
    network: Array
    pruning_cost: Array
    crc_checks: Array
    info_pos: Array
    unit: float


class _Scratch(NamedTuple):
    """`bits` and `origin` are the last node's result; a left child's waits in `left_*`."""

    llr: Array
    bits: Array
    origin: Array
    left_bits: Array
    left_origin: Array
    costs: Array
    pruned: Array
    word: Array


class ListKernel:
    """SC list decoding with exact metrics, which keeps count of the mass that it prunes."""

    def __init__(self, schedule: Schedule, unit: float) -> None:
        code, paths = schedule.code, schedule.paths
        depth = code.n.bit_length() - 1
        steps = np.array(list(_steps(schedule.info_before().tolist(), paths, depth, 0)))
        checks = np.pad(code.crc_checks(), [(0, 0), (0, -code.n % 32)])
        checks = np.ascontiguousarray(np.packbits(checks, axis=1, bitorder="little")).view("<i4")
        network, pruning_cost = selection_network(paths), schedule.pruning_cost() / unit
        self._program = _Program(steps, paths, network, pruning_cost, checks, code.info_pos, unit)
        self.steps_per_frame = 8 * paths * code.n * (depth + 1)
        self.scratch_bytes = 12 * LANES * paths * (code.n + 2 * depth + 4)

    def __call__(self, frames: Frames) -> None:
        _decode(frames, self._program, self._scratch(frames.llr_ch.dtype))

    def _scratch(self, dtype: DTypeLike) -> _Scratch:
        n, paths = len(self._program.pruning_cost), self._program.paths
        return _Scratch(
            llr=new_table(paths * n + n, dtype),
            bits=new_table(paths * (n // 32 + 1), np.int32),
            origin=new_table(2 * paths, np.int32),
            left_bits=new_table(paths * (n.bit_length() + n // 32), np.int32),
            left_origin=new_table(paths * n.bit_length(), np.int32),
            costs=new_table(2 * paths, dtype),
            pruned=new_table(1, dtype),
            word=new_table(n, np.int32),
        )


def _steps(info_before: list[int], paths: int, level: int, start: int) -> Iterator[tuple[int, ...]]:
    """Walk the SC tree. A node that is all frozen, or but for its last bit, is one step."""
    middle, end = start + (1 << level) // 2, start + (1 << level)

    def step(operation: int, level: int, now: int) -> tuple[int, ...]:
        before, alive = (min(paths, 1 << info_before[i]) for i in (start, now))
        return operation, level, before, alive, end - 1

    if info_before[end - 1] == info_before[start]:
        yield step(_FORK if info_before[end] > info_before[start] else _FROZEN, level, start)
        return
    yield step(_CHECK, level - 1, start)
    yield from _steps(info_before, paths, level - 1, start)
    yield step(_VARIABLE, level - 1, middle)
    yield from _steps(info_before, paths, level - 1, middle)
    yield step(_JOIN, level - 1, end)


@kernel
def _decode(frames: Frames, program: _Program, scratch: _Scratch) -> None:
    n, paths, unit = len(scratch.word), program.paths, program.unit
    channel = scratch.llr[paths * n :]
    for first in range(0, len(frames.llr_ch), LANES):
        is_clean = read_block(frames, first, channel, unit)
        store(scratch.costs, 0, 0)
        store(scratch.pruned, 0, math.inf)
        for i in range(len(program.steps)):
            operation, level, before, alive, position = program.steps[i]
            if operation == _CHECK:
                _left_llrs(scratch.llr, paths, level, alive, unit)
            elif operation == _VARIABLE:
                _keep_left_result(scratch, paths, level, alive)
                _right_llrs(scratch, paths, level, before, alive)
            elif operation == _JOIN:
                _join(scratch, paths, level, alive)
            else:
                _extend(scratch, paths, level, alive, unit)
                if operation == _FORK:
                    _fork(program, scratch, alive, position)
                _repeat_bit(scratch, paths, level, alive, operation == _FORK)
        margin = _decide(program, scratch)
        store(scratch.pruned, 0, where(is_clean, margin, math.nan))
        write_block(frames, first, scratch.word, program.info_pos, scratch.pruned, unit)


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
def _join(scratch: _Scratch, paths: int, level: int, alive: int) -> None:
    """Turn the results of two nodes of `level` into their parent's."""
    bits, words = scratch.bits, _word_count(level)
    for path in range(alive):
        origin = load(scratch.origin, path)
        store(scratch.origin, path, gather(scratch.left_origin, level * paths, origin))
        for word in range(words):
            right = load(bits, word * paths + path)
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
    """Unpack the best path into `scratch.word`; return its margin, or NaN if it is not valid."""
    costs, paths = scratch.costs, program.paths
    best = fallback = full(scratch.origin, 0)
    least = least_of_all = full(costs, math.inf)
    others = load(scratch.pruned, 0)
    for path in range(paths):
        cost = load(costs, path)
        fallback = where(cost < least_of_all, path, fallback)
        least_of_all = lesser(cost, least_of_all)
        cost = where(_passes_crc(program, scratch.bits, path), cost, math.inf)
        others = total(others, greater(cost, least), program.unit)
        best, least = where(cost < least, path, best), lesser(cost, least)
    is_valid = least < math.inf
    for start in range(0, len(scratch.word), 32):
        bits = gather(scratch.bits, (start >> 5) * paths, where(is_valid, best, fallback))
        for j in range(min(32, len(scratch.word))):
            store(scratch.word, start + j, (bits >> j) & 1)
    return where(is_valid, others - least, math.nan)


@helper
def _passes_crc(program: _Program, bits: Array, path: int) -> Vector:
    failed = full(bits, 0)
    for check in program.crc_checks:
        parity = full(bits, 0)
        for word in range(len(check)):
            parity ^= load(bits, word * program.paths + path) & check[word]
        for shift in (16, 8, 4, 2, 1):
            parity ^= parity >> shift
        failed |= parity & 1
    return failed < 1
