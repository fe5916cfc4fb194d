"""A decoder on NumPy arrays and the CPU kernels, on all cores."""

import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.decoding.backend import Array, NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.engines.method import Task

# In smaller parts, the last stages of an adaptive decoder would be half empty.
_NUMBERS_IN_A_PART, _NUMBERS_IN_AN_ADAPTIVE_PART = 2**22, 2**23
_SECONDS_WORTH_A_THREAD, _SECONDS_WORTH_A_PART = 5e-4, 5e-3
_BLOCK = 16  # the kernels decode so many frames at once


class HostDecoder:
    """Runs a task. Each thread takes its own frames through all of it, up to the final types.

    Bits come back in the inputs' precision, or as bytes with `small_bits`. The outputs are aligned,
    so that a framework can take them without a copy.
    """

    def __init__(self, decoder: Decoder) -> None:
        self.decoder, self._backend = decoder, NumpyBackend()
        self._seconds_a_frame: dict[Task, float] = {}  # as the last call took

    def __call__(self, task: Task, *inputs: Array, small_bits: bool = False) -> tuple[Array, ...]:
        from sionna_gscl.engines.cpu import threads  # Numba is slow to import
        from sionna_gscl.engines.cpu.vectors.rows import aligned

        arrays, kinds = list(map(np.asarray, inputs)), self.decoder.outputs(task, len(inputs))
        frames, real = len(arrays[0]), arrays[0].real.dtype
        dtypes: list[DTypeLike] = [bool if kind is bool else real for kind, _ in kinds]
        if small_bits:
            dtypes[0] = np.uint8
        outputs = [
            aligned((frames, *shape), x) for (_, shape), x in zip(kinds, dtypes, strict=True)
        ]

        def run(rows: slice) -> float:
            start, own = time.perf_counter(), (x[rows] if x.ndim else x for x in arrays)
            with np.errstate(all="ignore"):  # infinite LLRs are ordinary input
                results = self.decoder.run(self._backend, task, *own)
                for output, result in zip(outputs, results, strict=True):
                    output[rows] = result
            return time.perf_counter() - start

        seconds = frames * self._seconds_a_frame.get(task, 1)
        count = max(1, min(threads.allowed_threads(), int(seconds / _SECONDS_WORTH_A_THREAD)))
        slices = self._parts(arrays[0], count, seconds)
        self._seconds_a_frame[task] = sum(threads.on_threads(run, slices, count)) / max(1, frames)
        return tuple(outputs)

    def _parts(self, first_input: Array, threads: int, seconds: float) -> Iterator[slice]:
        """Towards the end the parts get smaller, so that the threads finish together."""
        frames, is_adaptive = len(first_input), self.decoder.options.stop_ratio is not None
        most = _NUMBERS_IN_AN_ADAPTIVE_PART if is_adaptive else _NUMBERS_IN_A_PART
        largest = least = frames / (threads * max(1, -(-first_input.size // (threads * most))))
        if threads > 1 and not is_adaptive:
            least = min(largest, frames * _SECONDS_WORTH_A_PART / seconds)
        start = 0
        while start < max(1, frames):
            size = min(largest, max(least, (frames - start) / (1.5 * threads)))
            yield slice(start, start := start + _BLOCK * max(1, math.ceil(size / _BLOCK)))

    def __reduce__(self) -> tuple[object, ...]:
        return HostDecoder, (self.decoder,)  # without the kernels' tables
