"""The decoder with the arguments of Sionna's `PolarSCLDecoder`."""

from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarSCLDecoder

from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.options import Keywords, Unpack
from sionna_gscl.torch.forney import GSCLDecoder


class PolarGSCLDecoder(blocks.PolarGSCLDecoder, GSCLDecoder, PolarSCLDecoder):
    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        *,
        precision: str | None = None,
        device: str | None = None,
        precoder: ArrayLike | None = None,
        cpu_only: bool = False,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        use_scatter: bool = False,
        **options: Unpack[Keywords],
    ) -> None:
        super().__init__(
            code_of_sionna_arguments(frozen_pos, n, crc_degree, precoder, ind_iil_inv),
            list_size,
            return_crc_status=return_crc_status,
            precision=precision,
            device=device,
            **options,
        )
