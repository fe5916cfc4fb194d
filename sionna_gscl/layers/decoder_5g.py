"""The decoder with the arguments of Sionna's `Polar5GDecoder`."""

import copy
import functools
from typing import Any

import keras
import tensorflow as tf
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.codes.families import sionna_5g
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.options import Unpack
from sionna_gscl.layers.decoder import PolarGSCLDecoder
from sionna_gscl.layers.encoder import NRPolarEncoder
from sionna_gscl.layers.forney import GSCLDecoder, LayerKeywords


@keras.saving.register_keras_serializable("sionna_gscl")
class Polar5GGSCLDecoder(blocks.Polar5GGSCLDecoder, GSCLDecoder, Polar5GDecoder):
    def __init__(
        self,
        enc_polar: NRPolarEncoder | Polar5GEncoder,
        dec_type: str = "SCL",
        list_size: int | None = None,
        num_iter: int = 20,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        cpu_only: bool = False,
        **options: Unpack[LayerKeywords],
    ) -> None:
        if isinstance(enc_polar, NRPolarEncoder):
            code, sends = enc_polar.code, enc_polar._code_config()
        elif isinstance(enc_polar, Polar5GEncoder):
            with tf.init_scope():  # the decoder may be made while a graph is traced
                # On a copy, as the encoder checks its input only in its first call.
                code = sionna_5g.code_of(enc_polar, copy.copy(enc_polar))
            link = "uplink" if code.crc_length < 24 else "downlink"
            sends = {"k": enc_polar.k, "n": enc_polar.n, "channel_type": link}
        else:
            raise sionna_5g.refusal_of(enc_polar)
        super().__init__(
            code,
            self._list_size_for(dec_type, list_size),
            return_crc_status=return_crc_status,
            precision=precision,
            cpu_only=cpu_only,
            **options,
        )
        self._dec_type, self._sends = dec_type, sends

    @functools.cached_property
    def polar_dec(self) -> PolarGSCLDecoder:
        """A decoder for the mother code."""
        inner, arguments = PolarGSCLDecoder.__new__(PolarGSCLDecoder), self._mother_arguments()
        GSCLDecoder.__init__(inner, precision=self.precision, cpu_only=self._cpu_only, **arguments)
        return inner

    def _code_config(self) -> dict[str, Any]:
        return {"enc_polar": dict(self._sends), "dec_type": self.dec_type}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Polar5GGSCLDecoder":
        kind = NRPolarEncoder if "message" in config["enc_polar"] else Polar5GEncoder
        encoder = kind(**config["enc_polar"], precision=config["precision"])
        return cls(**config | {"enc_polar": encoder})
