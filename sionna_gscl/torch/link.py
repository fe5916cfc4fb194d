"""The built-in link on tensors, for those who call it themselves."""

from collections.abc import Callable
from typing import Any

import torch
from sionna.phy import config


class TensorLink:
    """Wraps the link on arrays, and seeds each call from Sionna's generator."""

    def __init__(self, on_arrays: Callable[..., Any], dtype: str) -> None:
        self._on_arrays, self._dtype = on_arrays, getattr(torch, dtype)

    @torch.compiler.disable
    def __call__(self, batch_size: int, ebno_db: Any) -> tuple[torch.Tensor, ...]:
        seed = int(config.np_rng.integers(2**63))
        arrays = self._on_arrays(int(batch_size), float(ebno_db), seed)
        b, b_hat, log_ratio, *flag = (torch.from_numpy(x).to(config.device) for x in arrays)
        return *(tensor.to(self._dtype) for tensor in (b, b_hat, log_ratio)), *flag
