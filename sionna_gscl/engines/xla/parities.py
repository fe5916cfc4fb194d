"""A precoder in the list engine: each path keeps v @ precoder for its bits of v so far.

The sums are packed 32 to a word, as [words, paths, frames].
"""

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, polar_transform


class Parities:
    """`is_frozen` tells, for each size in rising order, which nodes the walk takes as frozen."""

    def __init__(self, precoder: Bits, is_frozen: dict[int, NDArray[np.bool_]]) -> None:
        # A frozen node asks for its code bits, so its columns are transformed beforehand.
        n = len(precoder)
        rows = np.zeros((n, max(n, 32)), np.uint8)
        rows[:, :n] = precoder
        for size, nodes in is_frozen.items():
            at = np.flatnonzero(np.repeat(nodes, size))
            rows[:, at] = polar_transform(precoder[:, at].reshape(-1, size)).reshape(n, -1)
        self._rows = np.packbits(rows, axis=1, bitorder="little").view("<i4")

    def start(self, paths: tf.Tensor) -> tf.Tensor:
        return tf.tile(tf.zeros_like(paths, tf.int32)[None], [self._rows.shape[1], 1, 1])

    def of_node(self, sums: tf.Tensor, index: tf.Tensor, size: int) -> tf.Tensor:
        """A node's code bits if its own bits of v are 0."""
        at = index * size + tf.range(size)
        shifted = tf.bitwise.right_shift(tf.gather(sums, at // 32), tf.reshape(at & 31, [-1, 1, 1]))
        return shifted & 1 > 0

    def extended(self, sums: tf.Tensor, position: tf.Tensor, u: tf.Tensor) -> tf.Tensor:
        """The sums after an information position, at which the paths took the bits `u`."""
        v = tf.not_equal(u, self.of_node(sums, position, 1))
        return tf.where(v, sums ^ tf.reshape(tf.gather(self._rows, position), [-1, 1, 1]), sums)
