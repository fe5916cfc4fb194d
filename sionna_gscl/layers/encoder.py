"""The encoders: for the paper's codes, for precoded codes, and for the standard's."""

from typing import Any

import keras
import tensorflow as tf
from numpy.typing import ArrayLike
from sionna.phy.fec.polar import PolarEncoder

from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.construction import generate_constrained_code
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.decoding.properties import NREncoderProperties, PlainProperties
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.layers.backend import TensorBackend
from sionna_gscl.layers.base import BlockLayer, code_config, with_precoder


class EncoderLayer(BlockLayer, PolarEncoder):
    """Any code's encoder."""

    def __init__(self, code: Code, precision: str | None, **kwargs: Any) -> None:
        super().__init__(precision, **kwargs)
        self._code, self._transmission = code, Transmission(code)

    def call(self, bits: Any) -> tf.Tensor:
        frames, batch = self._as_bits(bits, self._code.k)
        words = self._transmission.word(TensorBackend(self.rdtype), frames)
        return batch.restore(tf.cast(words, self.rdtype))


@keras.saving.register_keras_serializable("sionna_gscl")
class ConstrainedPolarEncoder(PlainProperties, EncoderLayer):
    """A Keras layer and `PolarEncoder` for the code from `generate_constrained_code`.

    Parameters
    ----------
    k : int
        The number of information bits.
    n : int
        The code length, a power of two up to 4096.
    max_mixing_factor : int or None
        The largest mixing factor allowed. None lifts the constraint.
    design_ebno_db : float
        The Eb/N0 at which the positions are ranked.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.

    Input
    -----
    bits : [..., k], float
        The information bits.

    Output
    ------
    c : [..., n], float
        The codewords.

    Examples
    --------
    >>> encoder = ConstrainedPolarEncoder(k=4, n=8)
    >>> encoder([1.0, 0.0, 0.0, 0.0]).numpy().tolist()
    [1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0]
    """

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
            frozen_pos, _ = generate_constrained_code(k, n, max_mixing_factor, design_ebno_db)
        super().__init__(Code.checked(frozen_pos, n), precision, **kwargs)
        self._max_mixing_factor = None if max_mixing_factor is None else int(max_mixing_factor)
        self._design_ebno_db = float(design_ebno_db)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "k": self.k,
            "n": self.n,
            "max_mixing_factor": self._max_mixing_factor,
            "design_ebno_db": self._design_ebno_db,
            "_frozen_pos": self._code.frozen_pos.tolist(),
        }


@keras.saving.register_keras_serializable("sionna_gscl")
class PrecodedPolarEncoder(PlainProperties, EncoderLayer):
    """A Keras layer and `PolarEncoder` that sends x = vTG, where v holds the information bits.

    Parameters
    ----------
    frozen_pos : array of int
        The positions where v is 0.
    n : int
        The code length, a power of two up to 4096.
    precoder : [n, n], binary
        T: upper-triangular, with a unit diagonal.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.

    Input
    -----
    bits : [..., k], float

    Output
    ------
    c : [..., n], float

    Examples
    --------
    >>> from sionna_gscl import generate_pac_code
    >>> frozen_pos, precoder = generate_pac_code(k=64, n=128)
    >>> PrecodedPolarEncoder(frozen_pos, 128, precoder)(tf.ones([3, 64])).shape
    TensorShape([3, 128])
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        precoder: ArrayLike | None,
        precision: str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(Code.checked(frozen_pos, n, None, precoder), precision, **kwargs)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | code_config(self._code)

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "PrecodedPolarEncoder":
        return cls(**with_precoder(config))


@keras.saving.register_keras_serializable("sionna_gscl")
class NRPolarEncoder(NREncoderProperties, EncoderLayer):
    """A Keras layer that sends the words of 3GPP TS 38.212, from the CRC to rate matching.

    Decode them with `Polar5GGSCLDecoder`.

    Parameters
    ----------
    k : int
        The number of payload bits.
    n : int
        The number of transmitted bits, the standard's E.
    message : "uci", "dci" or "bch"
        Uplink control, downlink control, or the broadcast channel's scrambled payload.
    rnti : int
        For a DCI, the 16-bit identifier that masks its CRC.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision`.

    Input
    -----
    bits : [..., k], float

    Output
    ------
    c : [..., n], float

    Examples
    --------
    >>> encoder = NRPolarEncoder(k=44, n=1728, message="dci", rnti=0x4601)
    >>> encoder.n_polar, encoder(tf.zeros([2, 44])).shape
    (512, TensorShape([2, 1728]))
    """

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

    def get_config(self) -> dict[str, Any]:
        sends = {"k": self.k, "n": self.n, "message": self.message, "rnti": self.rnti}
        return super().get_config() | sends
