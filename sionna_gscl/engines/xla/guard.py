"""The list's `Guard` against uneven channels, on LLRs of the shape [n, frames]."""

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.guard import SORTING_TILT, TILTS, Guard
from sionna_gscl.engines.xla.logdomain import LogDomain, added, fold, least, stored


def are_uneven(guard: Guard, llr: tf.Tensor) -> tf.Tensor:
    values = tf.minimum(tf.abs(llr), tf.constant(guard.limits[:, None], llr.dtype))
    sums = _by_stretch(guard, values)
    of_means = fold(added, sums * sums * guard.shares[:, None])
    between = of_means - fold(added, sums) ** 2 * guard.overall_share
    return between > guard.critical * tf.nn.relu(fold(added, values * values) - of_means)


def floor(guard: Guard, llr: tf.Tensor, word: tf.Tensor, domain: LogDomain) -> tf.Tensor:
    """The cost, relative to `word`, of the words that differ in the weakest stretches."""
    flips = (tf.where(word, llr, -llr) + tilt / domain.unit for tilt in TILTS)
    sums = [_by_stretch(guard, tf.nn.relu(flip) + domain.doubt(flip)) for flip in flips]
    # On the second axis, each stretch stands for the set of itself and all weaker ones.
    is_member = ~(sums[SORTING_TILT][:, None] < sums[SORTING_TILT])
    bits = (1 << np.arange(len(guard.shares), dtype=np.int32))[:, None, None]
    chosen = fold(added, tf.cast(is_member, tf.int32) * bits)
    bound = -least(
        [
            fold(added, tf.where(is_member, own[:, None], tf.zeros([], llr.dtype))) - cost
            for own, cost in zip(sums, guard.tilt_costs.tolist(), strict=True)
        ]
    )
    set_costs = tf.constant(guard.set_costs, llr.dtype)
    return fold(least, stored(bound + tf.gather(set_costs, chosen)))


def _by_stretch(guard: Guard, values: tf.Tensor) -> tf.Tensor:
    count = len(guard.shares)
    stretches = tf.reshape(values, [count, values.shape[0] // count, -1])
    return stored(fold(added, tf.transpose(stretches, [1, 0, 2])))
