"""Runs a kernel on any number of frames, on all cores."""

from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numba
import numpy as np

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu.blocks import Frames
from sionna_gscl.engines.cpu.candidates import FinalLists, ranked
from sionna_gscl.engines.cpu.merge import MergeKernel
from sionna_gscl.engines.cpu.scl import ListKernel
from sionna_gscl.engines.cpu.simd import LANES, Array
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

_MEMORY_BUDGET = 2**29
_STEPS_WORTH_A_THREAD = 2**22
# Python sees Ctrl-C only between two calls of a kernel, so each call is kept short.
_STEPS_PER_CALL = 2**26


class CpuEngine:
    """[frames, n] LLRs in; [frames, k] bits, [frames] log-ratios and, if soft, posterior LLRs out.

    Each call has threads and scratch memory of its own, so calls may overlap. Numba's own
    parallel loops would not allow that with every threading layer.
    """

    def __init__(self, code: PolarCode, method: Plan | Schedule) -> None:
        self._k = code.k
        unit = nats_per_unit(code.n)
        self._kernel = (
            MergeKernel(code, method, unit)
            if isinstance(method, Plan)
            else ListKernel(method, unit)
        )

    def __call__(self, llr_ch: Array, soft: bool = False) -> tuple[Array, ...]:
        outputs = self._new_outputs(llr_ch, soft)
        self._run(np.arange(len(llr_ch)), llr_ch, *outputs)
        return outputs

    def redo(self, llr_ch: Array, is_open: Array, earlier: tuple[Array, ...]) -> tuple[Array, ...]:
        """Decode the open frames, and write them over another engine's `earlier` outputs."""
        outputs = tuple(np.require(output, requirements="CW") for output in earlier)
        self._run(np.flatnonzero(is_open), llr_ch, *outputs)
        return outputs

    def candidates(self, llr_ch: Array) -> tuple[Array, Array]:
        """A list's final words, [frames, paths, k], and the log-ratio of each; the best first."""
        assert isinstance(self._kernel, ListKernel)
        count, paths = len(llr_ch), self._kernel.paths
        bits, log_ratio = self._new_outputs(llr_ch, soft=False)
        lists = FinalLists.empty(count, paths, self._k, llr_ch.dtype)
        self._run(np.arange(count), llr_ch, bits, log_ratio, None, lists)
        return ranked(lists, bits, log_ratio, nats_per_unit(llr_ch.shape[1]))

    def _new_outputs(self, llr_ch: Array, soft: bool) -> tuple[Array, ...]:
        count, dtype = len(llr_ch), llr_ch.dtype
        outputs = np.empty((count, self._k), np.uint8), np.empty(count, dtype)
        return (*outputs, np.empty(llr_ch.shape, dtype)) if soft else outputs

    def _run(
        self,
        rows: Array,
        llr_ch: Array,
        bits: Array,
        log_ratio: Array,
        llr_app: Array | None = None,
        *more: FinalLists,
    ) -> None:
        if not len(rows):
            return
        kernel, soft = self._kernel, llr_app is not None
        llr_ch = np.ascontiguousarray(llr_ch).view()
        llr_ch.flags.writeable = False  # else Numba compiles once for each kind of input
        blocks, steps_per_block = -(-len(rows) // LANES), LANES * kernel.steps_per_frame
        most_threads = min(
            numba.config.NUMBA_NUM_THREADS,  # type: ignore[attr-defined]
            _MEMORY_BUDGET // kernel.scratch_bytes(soft),
            blocks * steps_per_block // _STEPS_WORTH_A_THREAD,
        )
        threads = max(1, min(most_threads, blocks))
        size = LANES * max(1, min(_STEPS_PER_CALL // steps_per_block, -(-blocks // threads)))
        waiting = deque(rows[start : start + size] for start in range(0, len(rows), size))

        def work() -> None:
            try:
                scratch = kernel.new_scratch(llr_ch.dtype, soft)
                while (part := _take(waiting)) is not None:
                    kernel(Frames(part, llr_ch, bits, log_ratio), scratch, llr_app, *more)
            finally:
                waiting.clear()  # whatever stops one thread stops them all

        if threads == 1:
            return work()
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                others = [pool.submit(work) for _ in range(threads - 1)]
                work()
            finally:
                waiting.clear()
        for other in others:
            other.result()


def _take(waiting: deque[Array]) -> Array | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None
