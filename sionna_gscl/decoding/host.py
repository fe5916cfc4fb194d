"""A decoder on NumPy arrays and the CPU kernels, on all cores."""

import time

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.decoding.backend import Array, NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.engines.method import Task

# Fewer would leave an adaptive list's last stages half empty. From 32 MB on, glibc reuses no array.
_NUMBERS_IN_A_PART = 7 * 2**20
_SECONDS_WORTH_A_THREAD = 5e-4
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
        parts = count * max(1, -(-arrays[0].size // (count * _NUMBERS_IN_A_PART)))
        size = _BLOCK * max(1, -(-frames // (parts * _BLOCK)))
        slices = (slice(start, start + size) for start in range(0, max(1, frames), size))
        self._seconds_a_frame[task] = sum(threads.on_threads(run, slices, count)) / max(1, frames)
        return tuple(outputs)

    def __reduce__(self) -> tuple[object, ...]:
        return HostDecoder, (self.decoder,)  # without the kernels' tables
