"""The public decoder without a framework."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.front import Batch, DecoderFront
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.decoding.inputs import check_binary, check_frames, check_single_input
from sionna_gscl.decoding.options import DTYPES, Keywords, Unpack, documents


@documents(Keywords)
class NumpyDecoder(DecoderFront):
    """A decoder on NumPy arrays, which imports neither TensorFlow nor PyTorch.

    It has the options, inputs, outputs and methods of `GSCLDecoder`, and runs on the CPU.

    {defaults}

    Parameters
    ----------
    code : Code
    {options}

    Examples
    --------
    >>> import sionna_gscl as gscl
    >>> decoder = gscl.NumpyDecoder(gscl.polar_code([0, 1, 2], 4), threshold=1.0)
    >>> b_hat, erased = decoder([[2.0, 1.0, 3.0, 2.0], [2.0, -1.0, -3.0, 1.0]])
    >>> b_hat.tolist(), erased.tolist()
    ([[1.0], [0.0]], [False, True])
    """

    def __init__(
        self,
        code: Code,
        list_size: int | None = None,
        *,
        return_crc_status: bool = False,
        precision: str | None = None,
        **options: Unpack[Keywords],
    ) -> None:
        self._adopt(self._decoder_for(code, list_size, return_crc_status, precision, options))

    __call__ = DecoderFront.call
    _new_runner = HostDecoder

    def __getstate__(self) -> dict[str, Any]:
        return self._to_store(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._adopt(self._decoder)

    @property
    def precision(self) -> str:
        """The precision of the outputs: "single" or "double"."""
        return self._decoder.options.precision

    def _as_frames(self, name: str, values: Any, length: int) -> tuple[NDArray[Any], Batch]:
        check_single_input(name, values)
        values = np.asarray(values)
        check_frames(name, values.shape, values.dtype.name, length)
        batch = values.shape[:-1]
        with np.errstate(over="ignore"):  # an LLR beyond the type's range is certain
            frames = np.asarray(values, DTYPES[self.precision])
        return frames.reshape(math.prod(batch), length), batch

    def _as_bits(self, values: Any, length: int) -> tuple[NDArray[Any], Batch]:
        frames, batch = self._as_frames("bits", values, length)
        check_binary(frames)
        return frames, batch
