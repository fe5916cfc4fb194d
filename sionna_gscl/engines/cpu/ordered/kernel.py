"""The ordered engine as a Numba kernel. Like a list, it ends with its best words and a rest."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu import blocks
from sionna_gscl.engines.cpu.blocks import Frames, Kernel, Readout
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.final_list import FinalLists, Words, write_outputs
from sionna_gscl.engines.cpu.ordered import basis
from sionna_gscl.engines.cpu.ordered.basis import Columns
from sionna_gscl.engines.cpu.ordered.patterns import Patterns, Stack, flip, try_patterns
from sionna_gscl.engines.cpu.vectors.logdomain import total
from sionna_gscl.engines.cpu.vectors.packed import pack, times_matrix
from sionna_gscl.engines.cpu.vectors.rows import Array, align_stack, load, new_table, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, full, where
from sionna_gscl.engines.ordered import MAX_BUDGET, SETTLED_NATS, Ordered
from sionna_gscl.engines.units import nats_per_unit


class _Code(NamedTuple):
    """`checks` and `expansion` are packed, with one row for each integer of a result."""

    positions: Array
    checks: Array
    expansion: Array
    readout: Readout
    unit: float


class _Scratch(NamedTuple):
    llr: Array
    keys: Array
    by_size: Columns
    by_role: Columns
    roles: Array
    used: Array
    stack: Stack
    numbers: Array
    words: Words


class OrderedKernel(Kernel):
    has_rounds = True

    def __init__(self, method: Ordered) -> None:
        code, checks, n = method.code, method.checks(), len(method.positions)
        expansion = np.pad(method.expansion(), [(0, -n % 32), (0, 0)])
        packed = (np.ascontiguousarray(pack(rows).T) for rows in (checks.T, expansion))
        self._code = _Code(
            method.positions,
            next(packed),
            next(packed),
            Readout.of(code),
            nats_per_unit(code.n_polar),
        )
        tables = method.weights, method.counts
        self._rounds = [Patterns(*tables, bound, len(checks)) for bound in method.bounds()]
        self._is_exact = method.is_exact
        self.paths, self._depth = min(method.candidates, 2**code.k), method.most_flips + 1
        self.steps_per_frame = (int(method.counts[0, -1]) + 4 * n) * (len(checks) + 32) // 128

    def decode(
        self,
        frames: Frames,
        scratch: _Scratch,
        llr_app: Array | None,
        lists: FinalLists | None = None,
    ) -> None:
        """The frames that a round leaves open are gathered into full blocks for the next. No round
        of an earlier stage is repeated."""
        paths = 1 if llr_app is None and lists is None else self.paths
        for patterns in self._rounds:
            is_open = frames.tried[frames.rows] < patterns.counts[0, patterns.bound]
            own = frames._replace(rows=frames.rows[is_open | self._is_exact])
            _decode(own, self._code, patterns, scratch, paths, llr_app, lists)

    def scratch_bytes(self, soft: bool) -> int:
        n = self._code.readout.n
        return 8 * LANES * n * (len(self._code.checks) + 10 + self.paths // 64)

    def new_scratch(self, dtype: DTypeLike, soft: bool) -> _Scratch:
        (words, n), mother = self._code.checks.shape, self._code.readout.n
        syndromes = new_table(self._depth * words, np.int32)
        return _Scratch(
            new_table(mother, dtype),
            new_table(1 << (n - 1).bit_length(), f"i{np.dtype(dtype).itemsize}"),
            Columns.empty(n, words, dtype),
            Columns.empty(n, words, dtype),
            new_table(n + 1, np.int32),
            new_table(2 * words, np.int32),
            Stack(np.empty(self._depth, np.int64), new_table(self._depth, dtype), syndromes),
            new_table(self.paths, np.int32),
            Words.empty(mother, self.paths, dtype),
        )


@kernel
def _decode(
    frames: Frames,
    code: _Code,
    patterns: Patterns,
    scratch: _Scratch,
    paths: int,
    llr_app: Array | None,
    lists: FinalLists | None,
) -> None:
    align_stack()
    llr, keys, by_size, by_role, roles, used, stack, numbers, words = scratch
    unit, costs = code.unit, words.costs[:paths]
    for first in range(0, len(frames.rows), LANES):
        rows = frames.rows[first : first + LANES]
        is_clean = blocks.read_block(frames.llr_ch, rows, llr, unit)
        basis.sort_positions(llr, code.positions, code.checks, keys, by_size)
        basis.eliminate(by_size.checks, roles, patterns.pivots, used)
        basis.weigh_ends(by_size, roles, patterns.pivots, unit)
        basis.arrange(by_size, roles, by_role)
        basis.sum_tails(by_role, patterns.pivots, by_size.tails, unit)
        tried, skipped = try_patterns(patterns, by_role, stack, costs, numbers, unit)
        rest = total(tried, skipped, unit)
        for path in range(paths - 1, -1, -1):
            _make_word(code, patterns, scratch, path, paths)
            if path:
                tried = total(tried, load(costs, path), unit)
        count = full(roles, patterns.counts[0, patterns.bound])
        store(roles, 0, where(skipped < tried + SETTLED_NATS / unit, count, MAX_BUDGET))
        for lane in range(len(rows)):
            frames.tried[rows[lane]] = roles[0, lane]

        least = load(costs, 0)
        margin = where(is_clean & (least < math.inf), total(tried, skipped, unit) - least, math.nan)
        for i in range(len(words.best)):
            store(words.best, i, load(words.bits, i * paths))
        outcome = paths, margin, rest, unit
        write_outputs(frames, rows, code.readout, words, llr, outcome, llr_app, lists)


@helper
def _make_word(code: _Code, patterns: Patterns, scratch: _Scratch, path: int, paths: int) -> None:
    n, sent = len(code.positions), scratch.words.best
    for start in range(0, n, 32):
        signs = full(sent, 0)
        for j in range(start, min(start + 32, n)):
            signs = where(load(scratch.llr, code.positions[j]) < 0, signs | 1 << (j & 31), signs)
        store(sent, start >> 5, signs)
    flip(patterns, scratch.by_role, scratch.numbers[path], scratch.used, sent)
    for i in range(len(code.expansion)):
        store(scratch.words.bits, i * paths + path, times_matrix(sent, 0, 1, n, code.expansion[i]))
