"""The built-in link: BPSK on the AWGN channel."""

import functools
import math
from typing import Any

import tensorflow as tf
from numpy.typing import ArrayLike

from sionna_gscl.engines.choice import DEFAULT_MAX_WORK
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.layers.decoder import PolarGSCLDecoder
from sionna_gscl.sim.results import Configuration

# isort: split
# The layers come first: they explain a wrong Sionna version.
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no


class AwgnLink:
    """Random bits, a polar code, BPSK on AWGN and a `PolarGSCLDecoder`, for `simulate`.

    Eb/N0 is 1 / (2 R σ²), where the rate R counts the payload and not the CRC. The decoder
    runs under XLA if there is a GPU, and as compiled CPU kernels if not.

    Parameters
    ----------
    frozen_pos, n, list_size, crc_degree, precision, max_work
        As for `PolarGSCLDecoder`.

    Input
    -----
    batch_size : int
    ebno_db : float

    Output
    ------
    b, b_hat : [batch_size, k], float
        The payload, as sent and as decoded.
    log_ratio : [batch_size], float
    is_ml_error : [batch_size], bool
        Whether the decision is a codeword that is more likely than the one sent.
    """

    def __init__(
        self,
        frozen_pos: ArrayLike,
        n: int,
        list_size: int | None = None,
        crc_degree: str | None = None,
        precision: str | None = None,
        *,
        max_work: float = DEFAULT_MAX_WORK,
    ) -> None:
        decoder = self._decoder = PolarGSCLDecoder(
            frozen_pos,
            n,
            list_size,
            crc_degree,
            cpu_only=not tf.config.get_visible_devices("GPU"),
            precision=precision,
            return_log_ratio=True,
            max_work=max_work,
        )
        self._generator = decoder._code.generator()  # which appends any CRC
        self._k, self._crc_degree, precision = len(self._generator), crc_degree, decoder.precision
        if self._k < 1 or decoder.n < 2:
            raise ValueError("A link needs at least one payload bit, and n of at least 2.")
        self._source = BinarySource(precision=precision)
        # Sionna's noise is complex, and QPSK puts a BPSK symbol on each of its two real axes.
        # There the max-log demapper is exact.
        self._mapper = Mapper("qam", 2, precision=precision)
        self._channel = AWGN(precision=precision)
        self._demapper = Demapper("maxlog", "qam", 2, precision=precision)
        self._compiled_transmit = tf.function(self._transmit, jit_compile=True, autograph=False)
        self._compiled_compare = tf.function(self._compare, jit_compile=True, autograph=False)

    def __call__(self, batch_size: int, ebno_db: Any) -> tuple[tf.Tensor, ...]:
        ebno_db = tf.cast(ebno_db, self._decoder.rdtype)
        b, c, llr_ch = self._compiled_transmit(batch_size, ebno_db)
        bits, log_ratio = self._decoder(llr_ch)
        b_hat = bits[:, : self._k]
        return b, b_hat, log_ratio, self._compiled_compare(c, llr_ch, b_hat, log_ratio)

    def __reduce__(self) -> tuple[Any, ...]:
        """Each worker builds the link anew, and picks the back end for its own machine."""
        decoder = self._decoder
        make = functools.partial(AwgnLink, max_work=math.inf)
        return make, (
            decoder.frozen_pos,
            decoder.n,
            decoder.list_size,
            self._crc_degree,
            decoder.precision,
        )

    def _configuration(self, label: str) -> Configuration:
        decoder = self._decoder
        return Configuration(
            label,
            decoder.n,
            decoder.is_exact,
            self._k,
            frozen_mask=hex(sum(1 << position for position in decoder.frozen_pos.tolist())),
            crc=self._crc_degree or "",
            decoder="merge" if decoder.list_size is None else f"list {decoder.list_size}",
            precision=decoder.precision,
        )

    def _encode(self, b: tf.Tensor) -> tf.Tensor:
        return tf.cast(binary_product(b, self._generator), b.dtype)

    def _transmit(self, batch_size: int, ebno_db: tf.Tensor) -> tuple[tf.Tensor, ...]:
        no = ebnodb2no(ebno_db, 2, self._k / self._decoder.n, precision=self._decoder.precision)
        b = self._source([batch_size, self._k])
        c = self._encode(b)
        return b, c, self._demapper(self._channel(self._mapper(c), no), no)

    def _compare(
        self, c: tf.Tensor, llr_ch: tf.Tensor, b_hat: tf.Tensor, log_ratio: tf.Tensor
    ) -> tf.Tensor:
        advantage = tf.reduce_sum((self._encode(b_hat) - c) * llr_ch, 1)
        return (advantage > 0) & (log_ratio > -math.inf)
