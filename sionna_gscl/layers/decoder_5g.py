"""The decoder for rate-matched 5G NR polar codes."""

import functools
import warnings
from typing import Any

import keras
import tensorflow as tf
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.engines.choice import DEFAULT_MAX_WORK
from sionna_gscl.layers.decoder import PolarGSCLDecoder
from sionna_gscl.layers.forney import ForneyLayer
from sionna_gscl.layers.rate_recovery import RateRecovery


@keras.saving.register_keras_serializable("sionna_gscl")
class Polar5GGSCLDecoder(ForneyLayer, Polar5GDecoder):
    """A Keras layer and `Polar5GDecoder` that erases the decisions that fail Forney's test.

    The test assumes that a codeword was sent. For blind detection keep the CRC's check, with
    `return_crc_status=True` or a `list_size`.

    Parameters
    ----------
    enc_polar : Polar5GEncoder
        The encoder, for the uplink or the downlink.
    dec_type : "SCL", "hybSCL" or "SC"
        The first two are the same here, and "SC" is a list of 1. "BP" has no ratio.
    num_iter : int
        Accepted for the parent's sake. It changes nothing.
    list_size, return_crc_status, precision, threshold, return_log_ratio, max_work, cpu_only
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

    Examples
    --------
    >>> encoder = Polar5GEncoder(k=32, n=100)
    >>> decoder = Polar5GGSCLDecoder(encoder, list_size=8, threshold=0.1, cpu_only=True)
    >>> b_hat, erased = decoder(8 * encoder(tf.ones([1, 32])) - 4)
    >>> bool(tf.reduce_all(b_hat == 1)), erased.numpy().tolist()
    (True, [False])
    """

    def __init__(
        self,
        enc_polar: Polar5GEncoder,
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
        **kwargs: Any,
    ) -> None:
        if not isinstance(enc_polar, Polar5GEncoder):
            raise TypeError(
                f"enc_polar must be a Polar5GEncoder, got {type(enc_polar).__name__}. For other "
                "polar codes use PolarGSCLDecoder(encoder.frozen_pos, encoder.n)."
            )
        if dec_type not in ("SCL", "hybSCL", "SC"):
            raise ValueError(
                f'dec_type must be "SCL", "hybSCL" or "SC", got {dec_type!r}. BP decoding gives '
                "no likelihood ratio to test; for it, use Sionna's Polar5GDecoder."
            )
        ForneyLayer.__init__(
            self, enc_polar.n_target, threshold, return_crc_status, return_log_ratio, cpu_only,
            precision, **kwargs,
        )  # fmt: skip
        with warnings.catch_warnings():  # about the memory of the list decoder replaced below
            warnings.simplefilter("ignore", UserWarning)
            Polar5GDecoder.__init__(self, enc_polar, "SCL", precision=self.precision)
        self._dec_type, self._return_crc_status = dec_type, bool(return_crc_status)
        self._frozen_pos, self._info_pos = enc_polar.frozen_pos, enc_polar.info_pos
        self._rate_recovery = RateRecovery(enc_polar, self.precision)
        self._polar_dec = PolarGSCLDecoder(
            enc_polar.frozen_pos,
            enc_polar.n_polar,
            list_size=1 if dec_type == "SC" else list_size,
            crc_degree=enc_polar.enc_crc.crc_degree,
            cpu_only=cpu_only,
            ind_iil_inv=self.ind_iil_inv,
            return_crc_status=return_crc_status,
            precision=self.precision,
            return_log_ratio=self._needs_ratio(self._threshold),
            max_work=max_work,
            _shortened_pos=self._rate_recovery.shortened_pos(),
        )

    @property
    def list_size(self) -> int | None:
        """The list size in use, or None for the merge engine."""
        return self._polar_dec.list_size

    @property
    def is_exact(self) -> bool:
        """Whether `log_ratio` is exact, rather than an estimate."""
        return self._polar_dec.is_exact

    @property
    def mixing_factor(self) -> int:
        """γ of the mother code."""
        return self._polar_dec.mixing_factor

    def get_config(self) -> dict[str, Any]:
        encoder, inner = self._enc_polar, self._polar_dec.get_config()
        return super().get_config() | {
            "enc_polar": {"k": encoder.k, "n": encoder.n, "channel_type": encoder._channel_type},
            "dec_type": self.dec_type,
            "list_size": inner["list_size"],
            "max_work": inner["max_work"],
        }

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Polar5GGSCLDecoder":
        encoder = Polar5GEncoder(**config["enc_polar"], precision=config["precision"])
        return cls(**config | {"enc_polar": encoder})

    def _decode(self, llr_ch: tf.Tensor, needs_ratio: bool) -> tuple[tf.Tensor, tf.Tensor]:
        engine = functools.partial(self._polar_dec._decode, needs_ratio=needs_ratio)
        return self._rate_recovery.decode(llr_ch, engine)
