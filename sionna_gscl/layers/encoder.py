"""The encoders, as Keras layers."""

from typing import Any

import keras
import tensorflow as tf
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.inputs import checked_code
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.layers.backend import TensorBackend
from sionna_gscl.layers.base import BlockLayer, polar_config


@keras.saving.register_keras_serializable("sionna_gscl")
class GSCLEncoder(blocks.GSCLEncoder, BlockLayer):
    def __init__(self, code: Code, precision: str | None = None, **kwargs: Any) -> None:
        super().__init__(precision, **kwargs)
        self._code, self._transmission = checked_code(code), Transmission(code)

    def call(self, bits: Any) -> tf.Tensor:
        frames, batch = self._as_bits(bits, self._code.k)
        words = self._transmission.word(TensorBackend(self.rdtype), frames)
        return self._restore(tf.cast(words, self.rdtype), batch)


@keras.saving.register_keras_serializable("sionna_gscl")
class ConstrainedPolarEncoder(blocks.ConstrainedPolarEncoder, GSCLEncoder, PolarEncoder):
    def _code_config(self) -> dict[str, Any]:
        return {"k": self.k, "n": self.n, **self._design, "_frozen_pos": self.frozen_pos.tolist()}


@keras.saving.register_keras_serializable("sionna_gscl")
class PrecodedPolarEncoder(blocks.PrecodedPolarEncoder, GSCLEncoder, PolarEncoder):
    def _code_config(self) -> dict[str, Any]:
        return polar_config(self._code)


@keras.saving.register_keras_serializable("sionna_gscl")
class NRPolarEncoder(blocks.NRPolarEncoder, GSCLEncoder, PolarEncoder):
    def _code_config(self) -> dict[str, Any]:
        k = self.k - 16 if self.rnti is None else self.k  # as it was given, without the RNTI
        return {"k": k, "n": self.n, "message": self.message, "rnti": self.rnti}
