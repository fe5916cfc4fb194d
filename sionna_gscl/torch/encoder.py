"""The encoders: for any code, and three that make their code from their own arguments."""

from typing import Any

import torch
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.inputs import checked_code
from sionna_gscl.torch.base import BlockModule


class GSCLEncoder(blocks.GSCLEncoder, BlockModule):
    def __init__(
        self, code: Code, precision: str | None = None, *, device: str | None = None
    ) -> None:
        super().__init__(precision, device)
        self._code = checked_code(code)
        for name, bits in (("_generator", code.generator), ("_constant", code.sent_constant)):
            self.register_buffer(name, torch.tensor(bits, device=self.device), persistent=False)

    def call(self, bits: Any) -> torch.Tensor:
        frames, batch = self._as_bits(bits, self._generator.shape[0])
        # Under autocast the sums would be rounded, and with them their parity.
        with torch.autocast(frames.device.type, enabled=False):
            sums = frames @ self._generator.to(frames.dtype) + self._constant
        return self._restore((sums.int() & 1).to(frames.dtype), batch)


class ConstrainedPolarEncoder(blocks.ConstrainedPolarEncoder, GSCLEncoder, PolarEncoder):
    def __init__(
        self,
        k: int,
        n: int,
        max_mixing_factor: int | None = 8,
        design_ebno_db: float = 4.0,
        precision: str | None = None,
        *,
        device: str | None = None,
    ) -> None:
        code = constrained_code(k, n, max_mixing_factor, design_ebno_db)
        super().__init__(code, precision, device=device)


class PrecodedPolarEncoder(blocks.PrecodedPolarEncoder, GSCLEncoder, PolarEncoder):
    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        precoder: ArrayLike | None,
        precision: str | None = None,
        *,
        device: str | None = None,
    ) -> None:
        super().__init__(polar_code(frozen_pos, n, precoder=precoder), precision, device=device)


class NRPolarEncoder(blocks.NRPolarEncoder, GSCLEncoder, PolarEncoder):
    def __init__(
        self,
        k: int,
        n: int,
        message: str = "uci",
        *,
        rnti: int = 0,
        precision: str | None = None,
        device: str | None = None,
    ) -> None:
        super().__init__(nr_code(k, n, message, rnti), precision, device=device)
        self._message, self._rnti = message, int(rnti)
