"""The list engine as a Numba kernel: the search, and what is read off its final list."""

import itertools
import math

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu import blocks
from sionna_gscl.engines.cpu.blocks import Frames, Kernel, Readout
from sionna_gscl.engines.cpu.compiler import helper, kernel
from sionna_gscl.engines.cpu.final_list import FinalLists, Words, write_outputs
from sionna_gscl.engines.cpu.scl.guard import are_uneven, floor
from sionna_gscl.engines.cpu.scl.search import Paths, search
from sionna_gscl.engines.cpu.scl.steps import Program
from sionna_gscl.engines.cpu.scl.tree import write_llr
from sionna_gscl.engines.cpu.vectors.floats import magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import total
from sionna_gscl.engines.cpu.vectors.packed import against, passes
from sionna_gscl.engines.cpu.vectors.rows import Array, align_stack, gather, load, store
from sionna_gscl.engines.cpu.vectors.simd import (
    LANES,
    Vector,
    any_lane,
    full,
    greater,
    lesser,
    where,
)
from sionna_gscl.engines.schedule import Schedule

# Just above even odds, so that rounding cannot make another word the best.
_LEAST_PROVEN_RATIO = 0.01
_LEAST_TAIL_WORTH_A_SHORTCUT = 0.75  # as a share of the information bits
# From this length on, early stages keep their LLRs in 16 bits. Saturation can mislead only a
# decision that contradicts large LLRs, so such a frame is left to a later stage.
_SHORTEST_COARSE, _MOST_NATS_CONTRADICTED = 64, 30


class ListKernel(Kernel):
    """SC list decoding with exact metrics, which keeps count of the mass that it prunes."""

    def __init__(self, schedule: Schedule) -> None:
        code, self.paths = schedule.code, schedule.paths
        self._readout = Readout.of(code)
        self.steps_per_frame = self.paths * code.n_polar * code.n_polar.bit_length()
        has_tail = code.k_polar - code.mixing_factor >= _LEAST_TAIL_WORTH_A_SHORTCUT * code.k_polar
        self.has_shortcut = has_tail and self.paths > 1 and not (code.crc or schedule.discount)
        self._may_be_coarse = schedule.is_early and code.n_polar >= _SHORTEST_COARSE
        kinds = itertools.product({False, self.has_shortcut}, {False, self._may_be_coarse})
        self._programs = {kind: Program.of(schedule, *kind) for kind in kinds}

    def decode(
        self, frames: Frames, state: Paths, llr_app: Array | None, lists: FinalLists | None = None
    ) -> None:
        program = self._programs[False, state.tree.dtype == np.int16]
        _decode(frames, program, self._readout, state, llr_app, lists)

    def shortcut(self, frames: Frames, state: Paths, llr_app: Array | None) -> None:
        """Follow only the best path after the last frozen bit, where pruning loses no mass.

        If its word outweighs all others together, the whole list has that word and that ratio.
        An uneven frame is left open, since the guard needs the whole list.
        """
        program = self._programs[True, state.tree.dtype == np.int16]
        _decode(frames, program, self._readout, state, None, None)
        is_unproven = frames.log_ratio[frames.rows] < _LEAST_PROVEN_RATIO
        frames.log_ratio[frames.rows[is_unproven]] = -math.inf
        if llr_app is not None:
            llr_app[frames.rows, 0] = math.nan

    def scratch_bytes(self, soft: bool) -> int:
        return 12 * LANES * self.paths * (self._readout.n + 2 * self._readout.n.bit_length() + 2)

    def new_scratch(self, dtype: DTypeLike, soft: bool) -> Paths:
        of_tree = np.int16 if self._may_be_coarse and dtype == np.float32 else dtype
        return Paths.empty(self._readout.n, self.paths, dtype, of_tree)


@kernel
def _decode(
    frames: Frames,
    program: Program,
    readout: Readout,
    state: Paths,
    llr_app: Array | None,
    lists: FinalLists | None,
) -> None:
    align_stack()
    unit, channel, limit = program.unit, state.channel, _MOST_NATS_CONTRADICTED / program.unit
    for first in range(0, len(frames.rows), LANES):
        rows = frames.rows[first : first + LANES]
        is_clean = blocks.read_block(frames.llr_ch, rows, channel, unit)
        is_uneven, next_rows = are_uneven(program.guard, channel), frames.rows[first + LANES :]
        is_wary = any_lane(is_uneven) and not program.narrows
        largest = _fill_tree(state, unit)
        pruned, wary = search(program, state, frames.llr_ch, next_rows[:LANES], is_wary)
        least, others = _decide(program, state)
        if is_wary:
            wary -= program.guard.crc_cost
            if not program.is_early:
                wary = greater(least + floor(program.guard, channel, state, unit), wary)
            pruned = where(is_uneven, lesser(wary, pruned), pruned)
        if state.tree.itemsize == 2 and any_lane(largest > limit):
            least = where(_largest_contradicted(state) > limit, math.inf, least)
        margin = where(is_clean & (least < math.inf), total(others, pruned, unit) - least, math.nan)
        if program.narrows:
            margin = where(is_uneven, math.nan, margin)
        words = Words(state.bits, state.costs, state.word, state.spare)
        outcome = program.paths, margin, pruned, unit
        write_outputs(frames, rows, readout, words, channel, outcome, llr_app, lists)


@helper
def _fill_tree(state: Paths, unit: float) -> Vector:
    """Put the channel's LLRs at the root of the tree, and return the size of the largest."""
    n, largest = len(state.channel), full(state.channel, 0)
    for j in range(n):
        llr = load(state.channel, j)
        write_llr(state.tree, len(state.tree) - n + j, llr, unit)
        largest = greater(magnitude(llr), largest)
    return largest


@helper
def _largest_contradicted(state: Paths) -> Vector:
    largest = full(state.channel, 0)
    for j in range(len(state.channel)):
        largest = greater(against(state.word, state.channel, j), largest)
    return largest


@helper
def _decide(program: Program, state: Paths) -> tuple[Vector, Vector]:
    """Put the best path into `state.word`; return its cost, and that of the others together.

    The cost of a path that fails the CRC becomes infinite.
    """
    costs, paths, alive = state.costs, program.paths, program.survivors
    best = fallback = full(state.origin, 0)
    least = least_of_all = others = full(costs, math.inf)
    for path in range(alive):
        cost = load(costs, path)
        fallback = where(cost < least_of_all, path, fallback)
        least_of_all = lesser(cost, least_of_all)
        cost = where(passes(state.bits, path, paths, program.crc_checks), cost, math.inf)
        store(costs, path, cost)
        others = total(others, greater(cost, least), program.unit)
        best, least = where(cost < least, path, best), lesser(cost, least)
    store(state.picks, 0, where(least < math.inf, best, fallback))
    for i in range(len(state.word)):
        store(state.word, i, gather(state.bits, i * paths, state.picks, 0, alive))
    return least, others
