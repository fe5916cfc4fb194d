"""Sionna's 5G rate recovery, around a decoder that also returns a ratio."""

import copy
import math
import warnings

import numpy as np
import tensorflow as tf
from sionna.phy.fec.polar import Polar5GDecoder, Polar5GEncoder

from sionna_gscl.layers.backend import Engine


class RateRecovery:
    """Turns an engine for the mother code into one for the transmitted code."""

    def __init__(self, encoder: Polar5GEncoder, precision: str) -> None:
        with warnings.catch_warnings():  # about the memory of a list decoder that never runs
            warnings.simplefilter("ignore", UserWarning)
            self._sionna = Polar5GDecoder(encoder, "SCL", precision=precision)
        self._sionna._llr_max = math.inf  # shortened bits are certain, however large the rest

        # Sionna adds up two copies of a repeated bit, and drops any later ones.
        n, mother = encoder.n_target, encoder.n_polar
        sent_order = self._sionna.ind_ch_int_inv if self._sionna._bil else np.arange(n)
        late = sent_order[2 * mother :]
        self._late_copies = np.full((-(-len(late) // mother), mother), n)
        self._late_copies[np.arange(len(late)) // mother, encoder._ind_rate_matching[late]] = late

    def shortened_pos(self) -> list[int]:
        """The positions of the mother code that are known without being sent."""
        with tf.init_scope():
            silence = tf.zeros([1, self._sionna.n_target], self._sionna.rdtype)
            _, llr = self._around(silence, lambda llr: (llr[:, : self._sionna.k_polar], llr))
        return np.flatnonzero(llr).tolist()

    def decode(self, llr_ch: tf.Tensor, engine: Engine) -> tuple[tf.Tensor, tf.Tensor]:
        if not self._late_copies.size:
            return self._around(llr_ch, engine)
        late = tf.gather(tf.pad(llr_ch, [[0, 0], [0, 1]]), self._late_copies, axis=1)
        return self._around(llr_ch, lambda llr: engine(llr + tf.reduce_sum(late, 1)))

    def _around(self, llr_ch: tf.Tensor, inner: Engine) -> tuple[tf.Tensor, tf.Tensor]:
        """Run Sionna's `call` with `inner` as its decoder, and carry the second output past it."""
        extras = []

        def decoder(llr: tf.Tensor) -> tf.Tensor:
            bits, extra = inner(llr)
            extras.append(extra)
            return bits

        sionna = copy.copy(self._sionna)  # calls may overlap
        sionna._polar_dec = decoder
        return sionna.call(llr_ch), extras[0]
