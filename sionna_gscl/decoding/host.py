"""A decoder on NumPy arrays and the CPU kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.engines.method import Task


class HostDecoder:
    """Runs a task. Bits come back as small integers, for the caller to convert."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder, self._backend = decoder, NumpyBackend()

    def __call__(self, task: Task, *inputs: Any) -> tuple[NDArray[Any], ...]:
        with np.errstate(all="ignore"):  # infinite LLRs are ordinary input
            return self.decoder.run(self._backend, task, *map(np.asarray, inputs))

    def __reduce__(self) -> tuple[Any, ...]:
        return HostDecoder, (self.decoder,)  # without the kernels' tables
