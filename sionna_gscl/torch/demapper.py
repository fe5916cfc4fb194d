"""`HypothesisDemapper` and `gain_hypotheses` in PyTorch."""

from typing import Any

import torch
from sionna.phy import config
from sionna.phy.mapping import Constellation

from sionna_gscl.decoding import demapping
from sionna_gscl.torch.base import MovableBlock


class HypothesisDemapper(MovableBlock):
    __doc__ = demapping.DEMAPPER

    def __init__(
        self,
        constellation_type: str | None = None,
        num_bits_per_symbol: int | None = None,
        constellation: Constellation | None = None,
        precision: str | None = None,
        device: str | None = None,
    ) -> None:
        super().__init__(precision, device)
        self.constellation = Constellation.check_or_create(
            constellation_type=constellation_type,
            num_bits_per_symbol=num_bits_per_symbol,
            constellation=constellation,
            precision=precision,
            device=device,
        )

    def call(self, y: Any, h: Any, no: Any, log_prior: Any = 0.0) -> tuple[torch.Tensor, ...]:
        # Sionna's own blocks do not follow `.to()`, so the points are moved and demapped here.
        points, y, h = (_tensor(x, self.cdtype, self.device) for x in (self.constellation(), y, h))
        no, log_prior = (_tensor(x, self.dtype, self.device) for x in (no, log_prior))
        logits, log_weight = demapping.demap(torch, points, y, h, no, log_prior)
        bits = self.constellation.num_bits_per_symbol  # a point's index is its label
        by_bit = [logits.unflatten(-1, (2**i, 2, -1)).logsumexp((-3, -1)) for i in range(bits)]
        return torch.stack(by_bit, -2).diff().flatten(-3), log_weight


def gain_hypotheses(h_hat: Any, err_var: Any, count: int) -> tuple[torch.Tensor, ...]:
    points, log_prior = demapping.sunflower(count)
    is_tensor = isinstance(h_hat, torch.Tensor)
    dtype = torch.complex128 if is_tensor and h_hat.dtype == torch.complex128 else config.cdtype
    h_hat = _tensor(h_hat, dtype, h_hat.device if is_tensor else config.device)
    deviation = _tensor(err_var, h_hat.real.dtype, h_hat.device).sqrt()
    h = demapping.around(h_hat, deviation, _tensor(points, dtype, h_hat.device))
    return h[..., None], _tensor(log_prior, deviation.dtype, h.device).expand(h.shape).clone()


gain_hypotheses.__doc__ = demapping.GAIN_HYPOTHESES


def _tensor(values: Any, dtype: torch.dtype, device: torch.device | str) -> torch.Tensor:
    return torch.as_tensor(values, dtype=dtype, device=device)
