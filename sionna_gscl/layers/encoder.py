"""The encoders: for any code, and three that make their code from their own arguments."""

from typing import Any

import keras
import tensorflow as tf
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.codes.polar import polar_code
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
    def __init__(
        self,
        k: int,
        n: int,
        max_mixing_factor: int | None = 8,
        design_ebno_db: float = 4.0,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        # A saved encoder brings its frozen set, which rounding on another machine cannot alter.
        frozen_pos = kwargs.pop("_frozen_pos", None)
        if frozen_pos is None:
            frozen_pos = constrained_code(k, n, max_mixing_factor, design_ebno_db).frozen_pos
        super().__init__(polar_code(frozen_pos, n), precision, **kwargs)
        self._max_mixing_factor = None if max_mixing_factor is None else int(max_mixing_factor)
        self._design_ebno_db = float(design_ebno_db)

    def _code_config(self) -> dict[str, Any]:
        return {
            "k": self.k,
            "n": self.n,
            "max_mixing_factor": self._max_mixing_factor,
            "design_ebno_db": self._design_ebno_db,
            "_frozen_pos": self._code.frozen_pos.tolist(),
        }


@keras.saving.register_keras_serializable("sionna_gscl")
class PrecodedPolarEncoder(blocks.PrecodedPolarEncoder, GSCLEncoder, PolarEncoder):
    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        precoder: ArrayLike | None,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(polar_code(frozen_pos, n, precoder=precoder), precision, **kwargs)

    def _code_config(self) -> dict[str, Any]:
        return polar_config(self._code)


@keras.saving.register_keras_serializable("sionna_gscl")
class NRPolarEncoder(blocks.NRPolarEncoder, GSCLEncoder, PolarEncoder):
    def __init__(
        self,
        k: int,
        n: int,
        message: str = "uci",
        *,
        rnti: int = 0,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(nr_code(k, n, message, rnti), precision, **kwargs)
        self._message, self._rnti = message, int(rnti)

    def _code_config(self) -> dict[str, Any]:
        return {"k": self.k, "n": self.n, "message": self.message, "rnti": self.rnti}
