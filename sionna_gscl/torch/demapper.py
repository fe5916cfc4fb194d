"""`HypothesisDemapper` and `gain_hypotheses` in PyTorch."""

from typing import Any

import torch
from sionna.phy import Block, config
from sionna.phy.mapping import Constellation, SymbolLogits2LLRs

from sionna_gscl.decoding import demapping


class HypothesisDemapper(demapping.HypothesisDemapper, Block):
    __doc__ = demapping.HypothesisDemapper.__doc__

    def __init__(
        self,
        constellation_type: str | None = None,
        num_bits_per_symbol: int | None = None,
        constellation: Any = None,
        precision: str | None = None,
        device: str | None = None,
    ) -> None:
        super().__init__(precision=precision, device=device)
        self.constellation = Constellation.check_or_create(
            constellation_type=constellation_type,
            num_bits_per_symbol=num_bits_per_symbol,
            constellation=constellation,
            precision=precision,
            device=device,
        )
        bits = self.constellation.num_bits_per_symbol
        self._to_llrs = SymbolLogits2LLRs("app", bits, precision=precision, device=device)

    def call(self, y: Any, h: Any, no: Any, log_prior: Any = 0.0) -> tuple[torch.Tensor, ...]:
        y, h = (_tensor(x, self.cdtype, self.device) for x in (y, h))
        no, log_prior = (_tensor(x, self.dtype, self.device) for x in (no, log_prior))
        logits, log_weight = self._demap(torch, y, h, no, log_prior)
        return self._to_llrs(logits).flatten(-2), log_weight


def gain_hypotheses(h_hat: Any, err_var: Any, count: int) -> tuple[torch.Tensor, ...]:
    points, log_prior = demapping.sunflower(count)
    is_tensor = isinstance(h_hat, torch.Tensor)
    dtype = torch.complex128 if is_tensor and h_hat.dtype == torch.complex128 else config.cdtype
    h_hat = _tensor(h_hat, dtype, h_hat.device if is_tensor else config.device)
    deviation = _tensor(err_var, h_hat.real.dtype, h_hat.device).sqrt()
    demapping.check_estimate(tuple(h_hat.shape), tuple(deviation.shape))
    h = h_hat[..., None] + deviation[..., None] * _tensor(points, dtype, h_hat.device)
    h = h[..., 0, :] if tuple(h_hat.shape[-1:]) == (1,) else h
    return h[..., None], _tensor(log_prior, deviation.dtype, h.device).expand(h.shape).clone()


gain_hypotheses.__doc__ = demapping.GAIN_HYPOTHESES


def _tensor(values: Any, dtype: torch.dtype, device: Any) -> torch.Tensor:
    return torch.as_tensor(values, dtype=dtype, device=device)
