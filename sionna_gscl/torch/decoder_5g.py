"""The decoder for rate-matched 5G NR polar codes."""

from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.codes.families import sionna_5g
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.decoding.properties import Decoder5GProperties
from sionna_gscl.torch.decoder import PolarGSCLDecoder
from sionna_gscl.torch.encoder import NRPolarEncoder
from sionna_gscl.torch.forney import ForneyModule


class Polar5GGSCLDecoder(Decoder5GProperties, ForneyModule, Polar5GDecoder):
    """A `Polar5GDecoder` that erases the decisions that fail Forney's test.

    `enc_polar` is an `NRPolarEncoder` or Sionna's `Polar5GEncoder`. The `dec_type` "SC" is a list
    of 1, and `b_hat` is the payload. All else is as for `PolarGSCLDecoder`.
    """

    def __init__(
        self,
        enc_polar: NRPolarEncoder | Polar5GEncoder,
        dec_type: str = "SCL",
        list_size: int | None = None,
        num_iter: int = 20,
        return_crc_status: bool = False,
        *,
        precision: str | None = None,
        device: str | None = None,
        threshold: float | None = None,
        return_log_ratio: bool = False,
        max_work: float = DEFAULT_MAX_WORK,
        stop_ratio: float | None = None,
        no_codeword_prior: float = 0.0,
        return_llr_app: bool = False,
        cpu_only: bool = False,
    ) -> None:
        options = Options.among(locals())
        if isinstance(enc_polar, NRPolarEncoder):
            code = nr_code(enc_polar.k, enc_polar.n, enc_polar.message, enc_polar.rnti)
        elif isinstance(enc_polar, Polar5GEncoder):
            code = sionna_5g.code_of(enc_polar, lambda bits: enc_polar(bits).numpy(force=True))
        else:
            raise sionna_5g.refusal_of(enc_polar)
        super().__init__(Decoder(code, options, payload_only=True), device)
        self._dec_type = dec_type

    @property
    def polar_dec(self) -> PolarGSCLDecoder:
        """A decoder for the mother code."""
        inner = PolarGSCLDecoder.__new__(PolarGSCLDecoder)
        ForneyModule.__init__(inner, self._decoder.mother(), self.device)
        return inner.to(self.dtype)
