"""Runs a kernel on any number of frames, on all cores."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.cpu.blocks import Array, Frames
from sionna_gscl.engines.cpu.merge import MergeKernel
from sionna_gscl.engines.cpu.scl import ListKernel
from sionna_gscl.engines.cpu.simd import LANES
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

_MEMORY_BUDGET = 2**29
_STEPS_WORTH_A_THREAD = 2**21


class CpuEngine:
    """[frames, n] LLRs in; [frames, k] bits and [frames] log-ratios out.

    Each call has threads and scratch memory of its own, so calls may overlap. Numba's own
    parallel loops would not allow that with every threading layer.
    """

    def __init__(self, code: PolarCode, method: Plan | Schedule) -> None:
        self._k = code.k
        unit = nats_per_unit(code.n)
        self._kernel = (
            MergeKernel(method, code.info_pos, unit)
            if isinstance(method, Plan)
            else ListKernel(method, unit)
        )

    def __call__(self, llr_ch: Array) -> tuple[Array, Array]:
        count, dtype = len(llr_ch), llr_ch.dtype
        llr_ch = np.ascontiguousarray(llr_ch).view()
        llr_ch.flags.writeable = False  # else Numba compiles once for each kind of input
        frames = Frames(llr_ch, np.empty((count, self._k), np.uint8), np.empty(count, dtype))

        blocks = -(-count // LANES)
        threads = min(
            numba.config.NUMBA_NUM_THREADS,  # type: ignore[attr-defined]
            _MEMORY_BUDGET // self._kernel.scratch_bytes,
            count * self._kernel.steps_per_frame // _STEPS_WORTH_A_THREAD,
            blocks,
        )
        if threads <= 1:
            self._kernel(frames)
        else:
            cuts = [LANES * (blocks * i // threads) for i in range(threads + 1)]
            first, *others = (
                Frames(*(array[start:end] for array in frames))
                for start, end in zip(cuts, cuts[1:], strict=False)
            )
            with ThreadPoolExecutor(len(others)) as pool:
                results = pool.map(self._kernel, others)
                self._kernel(first)
                list(results)
        return frames.bits, frames.log_ratio
