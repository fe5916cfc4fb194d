"""The decoder for any code, as a PyTorch module."""

from typing import Any

import torch

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.options import Keywords, Unpack
from sionna_gscl.torch.base import BlockModule
from sionna_gscl.torch.custom_op import Runner


class GSCLDecoder(blocks.GSCLDecoder, BlockModule):
    _new_runner = Runner

    def __init__(
        self,
        code: Code,
        list_size: int | None = None,
        *,
        return_crc_status: bool = False,
        precision: str | None = None,
        device: str | None = None,
        cpu_only: bool = False,
        **options: Unpack[Keywords],
    ) -> None:
        if getattr(options.get("threshold"), "requires_grad", False):
            raise TypeError(
                "The decoder would not follow a threshold that is a Parameter. Give it in the "
                "call: decoder(llr, threshold=t). No gradient reaches it, since erased is a flag; "
                "to train a threshold, compare it with log_ratio in your loss."
            )
        super().__init__(precision, device)
        self._adopt(self._decoder_for(code, list_size, return_crc_status, precision, options))

    def __getstate__(self) -> dict[str, Any]:
        return self._to_store(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._adopt(self._decoder)

    def _with_gradient(self, value: Any, gradient: Any, frames: torch.Tensor) -> torch.Tensor:
        # Add a term that is 0, but has this gradient. The mask keeps out infinities and NaN.
        live = torch.where(gradient != 0, frames, 0)
        return value + (gradient * (live - live.detach())).sum(1)

    def _as_threshold(self, threshold: Any) -> torch.Tensor:
        """It is checked here, unless its value is not known until the compiled graph runs."""
        if not torch.compiler.is_compiling():
            if isinstance(threshold, torch.Tensor):  # one that vmap maps over shows as several
                threshold = torch.func.debug_unwrap(threshold).tolist()
            threshold = super()._as_threshold(threshold)
        if isinstance(threshold, float):  # `as_tensor` would compile anew for each value
            return torch.zeros((), dtype=torch.float64, device="cpu") + threshold
        return torch.as_tensor(threshold, dtype=torch.float64, device="cpu").reshape(())
