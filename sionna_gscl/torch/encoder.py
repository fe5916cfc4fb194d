"""The encoders: for the paper's codes, for precoded codes, and for the standard's."""

from typing import Any

import torch
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import generate_constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.decoding.properties import NREncoderProperties, PlainProperties
from sionna_gscl.torch.base import BlockModule, restore


class EncoderModule(BlockModule, PolarEncoder):
    """Any code's encoder."""

    def __init__(self, code: Code, precision: str | None, device: str | None) -> None:
        super().__init__(precision, device)
        self._code = code
        for name, bits in (("_generator", code.generator), ("_constant", code.sent_constant)):
            self.register_buffer(name, torch.tensor(bits, device=self.device), persistent=False)

    def call(self, bits: Any) -> torch.Tensor:
        frames, batch = self._as_bits(bits, self._generator.shape[0])
        # Under autocast the sums would be rounded, and with them their parity.
        with torch.autocast(frames.device.type, enabled=False):
            sums = frames @ self._generator.to(frames.dtype) + self._constant
        return restore((sums.int() & 1).to(frames.dtype), batch)


class ConstrainedPolarEncoder(PlainProperties, EncoderModule):
    """A `PolarEncoder` for the code from `generate_constrained_code`."""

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
        frozen_pos, _ = generate_constrained_code(k, n, max_mixing_factor, design_ebno_db)
        super().__init__(Code.checked(frozen_pos, n), precision, device)


class PrecodedPolarEncoder(PlainProperties, EncoderModule):
    """A `PolarEncoder` that sends x = vTG, where v holds the bits and T is the `precoder`."""

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        precoder: ArrayLike | None,
        precision: str | None = None,
        *,
        device: str | None = None,
    ) -> None:
        super().__init__(Code.checked(frozen_pos, n, None, precoder), precision, device)


class NRPolarEncoder(NREncoderProperties, EncoderModule):
    """Sends k payload bits in n, as 3GPP TS 38.212 does for a "uci", a "dci" or the "bch"."""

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
        super().__init__(nr_code(k, n, message, rnti), precision, device)
        self._message, self._rnti = message, int(rnti)
