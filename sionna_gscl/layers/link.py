"""The built-in link in Sionna's blocks, which is how it runs on a GPU."""

from typing import Any

import tensorflow as tf
from sionna.phy.mapping import BinarySource
from sionna.phy.utils import complex_normal, ebnodb2no

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.layers.backend import Runner, TensorBackend


class SionnaLink:
    """Gives `(b, b_hat, log_ratio, is_ml_error)`."""

    def __init__(self, decoder: Decoder, channel: str, cpu_only: bool) -> None:
        self._code, self._channel = decoder.code, channel
        self._precision = decoder.options.precision
        with tf.init_scope():  # this may make Sionna's generator, while a graph is traced
            self._source = BinarySource(precision=self._precision)
        self._xp, self._transmission = TensorBackend(self._source.rdtype), Transmission(self._code)
        run = Runner(decoder, cpu_only)
        self._run = run if cpu_only else tf.function(run.__call__, autograph=False)
        self._compiled_transmit = tf.function(self._transmit, jit_compile=True, autograph=False)
        self._compiled_compare = tf.function(self._compare, jit_compile=True, autograph=False)

    def __call__(self, batch_size: int, ebno_db: Any) -> tuple[tf.Tensor, ...]:
        b, words, llr_ch = self._compiled_transmit(
            batch_size, tf.cast(ebno_db, self._source.rdtype)
        )
        b_hat, log_ratio = self._run("decode", llr_ch)
        return b, b_hat, log_ratio, self._compiled_compare(words, b_hat, log_ratio, llr_ch)

    def _transmit(self, batch_size: int, ebno_db: tf.Tensor) -> tuple[tf.Tensor, ...]:
        k, n = self._code.k, self._code.n
        no = ebnodb2no(ebno_db, 1, k / n, precision=self._precision)
        b = self._source([batch_size, k])
        words = self._transmission.word(self._xp, b)
        # Not Sionna's mapper and channel: XLA logs that it ignores their assertions.
        x = 2 * tf.cast(words, b.dtype) - 1
        gain = tf.ones_like(no)
        if self._channel == "rayleigh":
            gain = tf.abs(complex_normal(tf.shape(x), precision=self._precision))
        noise = tf.math.real(complex_normal(tf.shape(x), precision=self._precision))
        y = gain * x + tf.sqrt(no) * noise
        if self._channel != "hard":
            return b, words, 4 * gain * y / no
        root = tf.math.rsqrt(tf.cast(no, tf.float64))
        size = tf.math.log(tf.math.erfc(-root)) - tf.math.log(tf.math.erfc(root))
        size = tf.cast(size, y.dtype)
        return b, words, tf.where(y < 0, -size, size)

    def _compare(
        self, words: tf.Tensor, b_hat: tf.Tensor, log_ratio: tf.Tensor, llr_ch: tf.Tensor
    ) -> tf.Tensor:
        decided = self._transmission.word(self._xp, b_hat)
        return ratios.is_ml_error(self._xp, words, decided, log_ratio, llr_ch)
