"""The decoder with the arguments of Sionna's `Polar5GDecoder`."""

from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.codes.families import sionna_5g
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.options import Keywords, Unpack
from sionna_gscl.torch.decoder import PolarGSCLDecoder
from sionna_gscl.torch.encoder import NRPolarEncoder
from sionna_gscl.torch.forney import GSCLDecoder


class Polar5GGSCLDecoder(blocks.Polar5GGSCLDecoder, GSCLDecoder, Polar5GDecoder):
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
        cpu_only: bool = False,
        **options: Unpack[Keywords],
    ) -> None:
        if isinstance(enc_polar, NRPolarEncoder):
            code = enc_polar.code
        elif isinstance(enc_polar, Polar5GEncoder):
            code = sionna_5g.code_of(enc_polar, lambda bits: enc_polar(bits).numpy(force=True))
        else:
            raise sionna_5g.refusal_of(enc_polar)
        super().__init__(
            code,
            self._list_size_for(dec_type, list_size),
            return_crc_status=return_crc_status,
            precision=precision,
            device=device,
            **options,
        )
        self._dec_type = dec_type

    @property
    def polar_dec(self) -> PolarGSCLDecoder:
        """A decoder for the mother code."""
        inner, arguments = PolarGSCLDecoder.__new__(PolarGSCLDecoder), self._mother_arguments()
        GSCLDecoder.__init__(inner, precision=self.precision, device=self.device, **arguments)
        return inner
