"""The engines on NumPy arrays."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from threading import Semaphore
from typing import Any

import numpy as np

from sionna_gscl.engines.cpu.blocks import Frames, Kernel
from sionna_gscl.engines.cpu.final_list import FinalLists, ranked
from sionna_gscl.engines.cpu.merge.kernel import MergeKernel
from sionna_gscl.engines.cpu.ordered.kernel import OrderedKernel
from sionna_gscl.engines.cpu.scl.kernel import ListKernel
from sionna_gscl.engines.cpu.threads import in_parts
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.method import Method
from sionna_gscl.engines.ordered import Ordered
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

_KERNELS: dict[type[Method], Callable[..., Kernel]] = {
    Plan: MergeKernel,
    Schedule: ListKernel,
    Ordered: OrderedKernel,
}
# Scratch memory up to this size is kept for the next call, as fresh pages cost a fault each.
_MOST_BYTES_KEPT = 2**25
_MEMORY_BUDGET = 2**29  # for the scratch memory of all threads together


class CpuEngine:
    """An `Engine` that runs the kernel of its method.

    It starts no thread. Calls may overlap, since each borrows its own scratch memory.
    """

    def __init__(self, method: Method) -> None:
        self._k, self._unit = method.code.k_polar, nats_per_unit(method.code.n_polar)
        self._kernel = _KERNELS[type(method)](method)
        self._idle: dict[Any, deque[Any]] = defaultdict(deque)
        self._room: dict[int, Semaphore] = {}

    def __call__(self, llr_ch: Array, soft: bool = False) -> tuple[Array, ...]:
        outputs = self._new_outputs(llr_ch, soft)
        self._decode(np.arange(len(llr_ch)), llr_ch, outputs)
        return outputs

    def redo(self, llr_ch: Array, is_open: Array, earlier: tuple[Array, ...]) -> tuple[Array, ...]:
        outputs = tuple(np.require(output, requirements=("C", "W")) for output in earlier)
        self._decode(np.flatnonzero(is_open), llr_ch, outputs)
        return outputs

    def candidates(self, llr_ch: Array) -> tuple[Array, Array]:
        outputs = self._new_outputs(llr_ch, soft=False)
        count, paths = len(llr_ch), self._kernel.paths
        costs = np.empty((count, paths + 1), llr_ch.dtype)
        lists = FinalLists(np.empty((count, paths, self._k), np.uint8), costs)
        self._decode(np.arange(count), llr_ch, outputs, lists)
        return ranked(lists, outputs[0], outputs[1], self._unit)

    def _new_outputs(self, llr_ch: Array, soft: bool) -> tuple[Array, ...]:
        count, dtype = len(llr_ch), llr_ch.dtype
        outputs = [np.empty((count, self._k), np.uint8), np.empty(count, dtype)]
        outputs += [np.empty(llr_ch.shape, dtype)] if soft else []
        return (*outputs, np.zeros(count, np.int32)) if self._kernel.has_rounds else (*outputs,)

    def _decode(
        self, rows: Array, llr_ch: Array, outputs: tuple[Array, ...], *lists: FinalLists
    ) -> None:
        """The `outputs` are the bits, the ratios, and perhaps posterior LLRs and the words tried.

        A kernel's shortcut goes first. It leaves a frame open with a ratio of -inf, or with NaN
        as its first posterior LLR. The open frames are then gathered and decoded in full.
        """
        kernel, (bits, log_ratio, *more) = self._kernel, outputs
        tried = more.pop() if kernel.has_rounds else np.empty(0, np.int32)
        llr_app, frames = more[0] if more else None, Frames.of(rows, llr_ch, bits, log_ratio, tried)
        if not kernel.has_shortcut:
            return self._run(kernel.decode, frames, llr_app, *lists)
        self._run(kernel.shortcut, frames, llr_app)
        is_open = (log_ratio[rows] == -np.inf) | bool(lists)
        if llr_app is not None:
            is_open |= np.isnan(llr_app[rows, 0])
        rows = rows[is_open]
        first = log_ratio[rows]
        self._run(kernel.decode, frames._replace(rows=rows), llr_app, *lists)
        # Asking for more outputs must not change a ratio, not even its rounding.
        log_ratio[rows] = np.where(first > -np.inf, first, log_ratio[rows])

    def _run(self, decode: Callable[..., None], frames: Frames, llr_app: Any, *more: Any) -> None:
        if not len(frames.rows):
            return
        kind = frames.llr_ch.dtype, llr_app is not None
        idle, size = self._idle[kind], self._kernel.scratch_bytes(soft=kind[1])
        room = self._room.setdefault(size, Semaphore(max(1, _MEMORY_BUDGET // size)))

        def work(parts: Iterator[Array]) -> None:
            with room:
                try:
                    scratch = idle.pop()
                except IndexError:
                    scratch = self._kernel.new_scratch(*kind)
                for rows in parts:
                    decode(frames._replace(rows=rows), scratch, llr_app, *more)
                if size <= _MOST_BYTES_KEPT:
                    idle.append(scratch)

        in_parts(work, frames.rows, self._kernel.steps_per_frame)
