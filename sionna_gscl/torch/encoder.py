"""The encoders, as PyTorch modules."""

from typing import Any

import torch
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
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
    pass


class PrecodedPolarEncoder(blocks.PrecodedPolarEncoder, GSCLEncoder, PolarEncoder):
    pass


class NRPolarEncoder(blocks.NRPolarEncoder, GSCLEncoder, PolarEncoder):
    pass
