"""What it takes to be a Sionna 2 block that follows `.to()`."""

import math
from typing import Any

import numpy as np
import torch
from sionna.phy import Block

from sionna_gscl.decoding.front import Front
from sionna_gscl.decoding.inputs import check_binary, check_frames, check_single_input
from sionna_gscl.decoding.options import precision_or_default


class MovableBlock(Block):
    """A block whose precision and device are those that `.to()` last gave it."""

    built = True
    _like: torch.Tensor

    def __init__(self, precision: str | None, device: str | None) -> None:
        Block.__init__(self, precision=precision_or_default(precision), device=device)
        self._follow()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._follow()

    def _apply(self, *args: Any, **kwargs: Any) -> "MovableBlock":
        """PyTorch converts each module through this, also when `.to()` is called on its parent."""
        super()._apply(*args, **kwargs)
        self._follow()
        return self

    def _follow(self) -> None:
        """PyTorch converts the buffer `_like`. Sionna reads the two attributes."""
        if not hasattr(self, "_like"):
            like = torch.empty(0, dtype=self.dtype, device=self.device)
            self.register_buffer("_like", like, persistent=False)
        self._precision = "double" if self._like.dtype == torch.float64 else "single"
        self._device_str = str(self._like.device)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Each block converts its own input. Sionna would round Python's floats to float32.
        return torch.nn.Module.__call__(self, *args, **kwargs)


class BlockModule(Front, MovableBlock):
    """List this before the Sionna parent, whose `__init__` it replaces."""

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
