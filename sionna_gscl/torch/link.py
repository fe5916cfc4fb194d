"""The built-in link on tensors, for those who call it themselves."""

import sys
import traceback
from collections.abc import Callable
from typing import Any

import torch
from sionna.phy import config
from sionna.phy.utils import sim_ber


class TensorLink:
    """Wraps the link on arrays, and seeds each call from Sionna's generator."""

    def __init__(self, on_arrays: Callable[..., Any], dtype: str) -> None:
        self._on_arrays, self._dtype = on_arrays, getattr(torch, dtype)

    @torch.compiler.disable
    def __call__(self, batch_size: int, ebno_db: Any) -> tuple[torch.Tensor, ...]:
        seed = int(config.np_rng.integers(2**63))
        arrays = self._on_arrays(int(batch_size), float(ebno_db), seed)
        b, b_hat, log_ratio, *flag = (torch.from_numpy(x).to(config.device) for x in arrays)
        outputs = *(tensor.to(self._dtype) for tensor in (b, b_hat, log_ratio)), *flag
        return outputs[:2] if _is_called_by_sim_ber() else outputs


def _is_called_by_sim_ber() -> bool:
    """Sionna 1's `sim_ber` ignores further outputs, but Sionna 2's refuses them, and it passes
    nothing that tells it from any other caller. So this relies on its place on the stack."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("sionna_gscl", "torch"):
            return frame.f_code is sim_ber.__code__
    return False
