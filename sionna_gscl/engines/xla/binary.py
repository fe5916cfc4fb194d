"""Matrix products over GF(2) in TensorFlow ops."""

import tensorflow as tf

from sionna_gscl.codes.binary import Bits


def binary_product(bits: tf.Tensor, matrix: Bits, axis: int = -1) -> tf.Tensor:
    """Multiply one axis of `bits` by `matrix`. The result is boolean, with the new axis last.

    One float product beats the log n stages of the polar transform, and is exact.
    """
    sums = tf.tensordot(tf.cast(bits, tf.float32), tf.cast(matrix, tf.float32), [[axis], [0]])
    return tf.cast(sums, tf.int32) & 1 > 0
