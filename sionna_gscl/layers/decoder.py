"""The decoder with the arguments of Sionna's `PolarSCLDecoder`."""

from typing import Any

import keras
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarSCLDecoder

from sionna_gscl.arguments import flag
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.options import Unpack
from sionna_gscl.layers.base import polar_config
from sionna_gscl.layers.forney import GSCLDecoder, LayerKeywords


@keras.saving.register_keras_serializable("sionna_gscl")
class PolarGSCLDecoder(blocks.PolarGSCLDecoder, GSCLDecoder, PolarSCLDecoder):
    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        use_hybrid_sc: bool = False,
        use_fast_scl: bool = True,
        cpu_only: bool = False,
        use_scatter: bool = False,
        ind_iil_inv: ArrayLike | None = None,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        precoder: ArrayLike | None = None,
        **options: Unpack[LayerKeywords],
    ) -> None:
        flag("use_hybrid_sc", use_hybrid_sc)
        flag("use_fast_scl", use_fast_scl)
        flag("use_scatter", use_scatter)
        super().__init__(
            code_of_sionna_arguments(frozen_pos, n, crc_degree, precoder, ind_iil_inv),
            list_size,
            return_crc_status=return_crc_status,
            precision=precision,
            cpu_only=cpu_only,
            **options,
        )

    def _code_config(self) -> dict[str, Any]:
        crc = self._code.crc
        if crc and crc.constant.any():
            raise ValueError("The polar_dec of a DCI cannot be saved alone; save its 5G decoder.")
        order = None if crc is None or crc.order is None else crc.order.tolist()
        return polar_config(self._code) | {"crc_degree": crc and crc.degree, "ind_iil_inv": order}
