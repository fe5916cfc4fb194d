"""The engines on NumPy arrays."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.blocks import Frames
from sionna_gscl.engines.cpu.merge import one_pass
from sionna_gscl.engines.cpu.merge.kernel import MergeKernel
from sionna_gscl.engines.cpu.scl.candidates import FinalLists, ranked
from sionna_gscl.engines.cpu.scl.kernel import ListKernel
from sionna_gscl.engines.cpu.threads import share
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

# Scratch memory up to this size is kept for the next call, as fresh pages cost a fault each.
_MOST_BYTES_KEPT = 2**25


class CpuEngine:
    """[frames, n] LLRs in; [frames, k] bits, [frames] log-ratios and, if soft, posterior LLRs out.

    Calls may overlap, since each starts its own threads and each thread borrows its own scratch
    memory. Numba's parallel loops would not allow that with every threading layer.
    """

    def __init__(self, code: Code, method: Plan | Schedule) -> None:
        self._k, self._unit = code.k_polar, nats_per_unit(code.n_polar)
        self._kernel = MergeKernel(code, method) if isinstance(method, Plan) else ListKernel(method)
        self._idle: dict[Any, deque[Any]] = defaultdict(deque)

    def __call__(self, llr_ch: Array, soft: bool = False) -> tuple[Array, ...]:
        outputs = self._new_outputs(llr_ch, soft)
        self._decode(np.arange(len(llr_ch)), llr_ch, *outputs)
        return outputs

    def redo(self, llr_ch: Array, is_open: Array, earlier: tuple[Array, ...]) -> tuple[Array, ...]:
        """Decode the open frames, and write them over another engine's `earlier` outputs."""
        outputs = tuple(np.require(output, requirements=("C", "W")) for output in earlier)
        self._decode(np.flatnonzero(is_open), llr_ch, *outputs)
        return outputs

    def candidates(self, llr_ch: Array) -> tuple[Array, Array]:
        """A list's final words, [frames, paths, k], and the log-ratio of each; the best first."""
        assert isinstance(self._kernel, ListKernel)
        bits, log_ratio = self._new_outputs(llr_ch, soft=False)
        count, paths = len(llr_ch), self._kernel.paths
        costs = np.empty((count, paths + 1), llr_ch.dtype)
        lists = FinalLists(np.empty((count, paths, self._k), np.uint8), costs)
        frames = Frames.of(np.arange(count), llr_ch, bits, log_ratio)
        self._run(self._kernel.decode, frames, None, lists)
        return ranked(lists, bits, log_ratio, self._unit)

    def _new_outputs(self, llr_ch: Array, soft: bool) -> tuple[Array, ...]:
        count, dtype = len(llr_ch), llr_ch.dtype
        outputs = np.empty((count, self._k), np.uint8), np.empty(count, dtype)
        return (*outputs, np.empty(llr_ch.shape, dtype)) if soft else outputs

    def _decode(self, rows: Array, llr_ch: Array, *outputs: Array) -> None:
        bits, log_ratio, *soft = outputs
        llr_app = soft[0] if soft else None
        kernel, frames = self._kernel, Frames.of(rows, llr_ch, bits, log_ratio)
        if not (isinstance(kernel, MergeKernel) and kernel.is_worth_one_pass):
            return self._run(kernel.decode, frames, llr_app)
        # The frames that one pass leaves open are gathered into full blocks for two.
        self._run(kernel.decode, frames, llr_app, one_pass)
        is_open = log_ratio[rows] == -np.inf
        if llr_app is not None:
            is_open |= np.isnan(llr_app[rows, 0])
        rows = rows[is_open]
        first = log_ratio[rows]
        self._run(kernel.decode, frames._replace(rows=rows), llr_app)
        # Soft output must not change a ratio, not even its rounding.
        log_ratio[rows] = np.where(first > -np.inf, first, log_ratio[rows])

    def _run(self, decode: Callable[..., None], frames: Frames, llr_app: Any, *more: Any) -> None:
        kind = frames.llr_ch.dtype, llr_app is not None
        idle, size = self._idle[kind], self._kernel.scratch_bytes(soft=kind[1])

        def work(parts: Iterator[Array]) -> None:
            try:
                scratch = idle.pop()
            except IndexError:
                scratch = self._kernel.new_scratch(*kind)
            for rows in parts:
                decode(frames._replace(rows=rows), scratch, llr_app, *more)
            if size <= _MOST_BYTES_KEPT:
                idle.append(scratch)

        share(frames.rows, work, self._kernel.steps_per_frame, size)
