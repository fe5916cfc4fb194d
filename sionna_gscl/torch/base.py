"""What it takes to be a Sionna 2 block that follows `.to()`."""

import math
from typing import Any

import numpy as np
import torch
from sionna.phy import Block

from sionna_gscl.decoding.front import Front
from sionna_gscl.decoding.inputs import check_binary, check_frames, check_single_input
from sionna_gscl.decoding.options import DTYPES, precision_or_default


class BlockModule(Front, Block):
    """List this before the Sionna parent, whose `__init__` it replaces."""

    built = True
    _like: torch.Tensor

    def __init__(self, precision: str | None, device: str | None) -> None:
        precision = precision_or_default(precision)
        Block.__init__(self, precision=precision, device=device)
        # `.to()` converts this buffer, and so tells us the precision and device to take.
        like = torch.empty(0, dtype=getattr(torch, DTYPES[precision]), device=super().device)
        self.register_buffer("_like", like, persistent=False)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # `_as_frames` converts the input. Sionna would round lists and thresholds to float32.
        return torch.nn.Module.__call__(self, *args, **kwargs)

    @property
    def precision(self) -> str:
        """The precision: "single" or "double"."""
        return "double" if self._like.dtype == torch.float64 else "single"

    @property
    def device(self) -> str:
        """The device of the outputs."""
        return str(self._like.device)

    def _as_frames(self, name: str, values: Any, length: int) -> tuple[torch.Tensor, torch.Size]:
        check_single_input(name, values)
        if not isinstance(values, torch.Tensor):
            values = torch.from_numpy(np.array(values))
        check_frames(name, values.shape, str(values.dtype), length)
        batch = values.shape[:-1]
        return values.reshape(math.prod(batch), length).to(self._like.device, self.dtype), batch

    def _as_bits(self, values: Any, length: int) -> tuple[torch.Tensor, torch.Size]:
        frames, batch = self._as_frames("bits", values, length)
        if not torch.compiler.is_compiling():
            check_binary(torch.func.debug_unwrap(frames))  # under vmap, all of them at once
        return frames.detach(), batch
