"""The decoder for rate-matched 5G NR polar codes."""

import copy
import functools
from typing import Any

import keras
import tensorflow as tf
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.codes.families import sionna_5g
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DEFAULT_MAX_WORK, Options
from sionna_gscl.decoding.properties import Decoder5GProperties
from sionna_gscl.layers.decoder import PolarGSCLDecoder
from sionna_gscl.layers.encoder import NRPolarEncoder
from sionna_gscl.layers.forney import ForneyLayer, check_constant


@keras.saving.register_keras_serializable("sionna_gscl")
class Polar5GGSCLDecoder(Decoder5GProperties, ForneyLayer, Polar5GDecoder):
    """A Keras layer and `Polar5GDecoder` that erases the decisions that fail Forney's test.

    Where no codeword may have been sent, as in blind detection, give `no_codeword_prior`.

    Parameters
    ----------
    enc_polar : NRPolarEncoder or Polar5GEncoder
        The first sends the standard's words. Sionna's departs from them, and is followed.
    dec_type : "SCL", "hybSCL" or "SC"
        The first two are the same here, and "SC" is a list of 1. "BP" has no ratio.
    num_iter : int
        Accepted for the parent's sake. It changes nothing.
    list_size, return_crc_status, precision, threshold, return_log_ratio, max_work, cpu_only,
    stop_ratio, no_codeword_prior, return_llr_app
        As for a `PolarGSCLDecoder` with a CRC. The n in the test is the transmitted length.

    Input
    -----
    llr_ch : [..., n], float
        log p(1)/p(0) for each transmitted bit.
    threshold : float, scalar tensor or None
        Overrides the layer's threshold for this call.

    Output
    ------
    b_hat : [..., k], float
        The best guess of the payload, without the CRC.
    crc_status, erased, log_ratio : [...]
        As for `PolarGSCLDecoder`, each if asked for.
    llr_app : [..., n], float
        Likewise, for each transmitted bit.

    Examples
    --------
    >>> encoder = NRPolarEncoder(k=32, n=108, message="dci", rnti=0x4601)
    >>> decoder = Polar5GGSCLDecoder(encoder, list_size=8, threshold=0.1)
    >>> b_hat, erased = decoder(8 * encoder(tf.ones([1, 32])) - 4)
    >>> bool(tf.reduce_all(b_hat == 1)), erased.numpy().tolist()
    (True, [False])
    """

    def __init__(
        self,
        enc_polar: NRPolarEncoder | Polar5GEncoder,
        dec_type: str = "SCL",
        list_size: int | None = None,
        num_iter: int = 20,
        return_crc_status: bool = False,
        precision: str | None = None,
        *,
        threshold: float | None = None,
        return_log_ratio: bool = False,
        max_work: float = DEFAULT_MAX_WORK,
        cpu_only: bool = False,
        stop_ratio: float | None = None,
        no_codeword_prior: float = 0.0,
        return_llr_app: bool = False,
        **kwargs: Any,
    ) -> None:
        check_constant(threshold)
        options = Options.among(locals())
        if isinstance(enc_polar, NRPolarEncoder):
            sends = {name: getattr(enc_polar, name) for name in ("k", "n", "message", "rnti")}
            code = nr_code(**sends)
        elif isinstance(enc_polar, Polar5GEncoder):
            with tf.init_scope():  # the decoder may be made while a graph is traced
                # On a copy, as the encoder checks its input only in its first call.
                code = sionna_5g.code_of(enc_polar, copy.copy(enc_polar))
            link = "uplink" if code.crc_length < 24 else "downlink"
            sends = {"k": enc_polar.k, "n": enc_polar.n, "channel_type": link}
        else:
            raise sionna_5g.refusal_of(enc_polar)
        super().__init__(Decoder(code, options, payload_only=True), cpu_only, **kwargs)
        self._dec_type, self._sends = dec_type, sends

    @functools.cached_property
    def polar_dec(self) -> PolarGSCLDecoder:
        """A decoder for the mother code."""
        inner = PolarGSCLDecoder.__new__(PolarGSCLDecoder)
        ForneyLayer.__init__(inner, self._decoder.mother(), self._cpu_only)
        return inner

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"enc_polar": dict(self._sends), "dec_type": self.dec_type}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Polar5GGSCLDecoder":
        kind = NRPolarEncoder if "message" in config["enc_polar"] else Polar5GEncoder
        encoder = kind(**config["enc_polar"], precision=config["precision"])
        return cls(**config | {"enc_polar": encoder})
