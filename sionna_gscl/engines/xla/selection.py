"""Choosing among paths, differently for each frame. Of equal costs the earlier comes first."""

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from sionna_gscl.engines.xla.logdomain import added, fold, least, stored

# Up to here, comparing all pairs in vectors of frames beats sorting frame by frame.
_MOST_TO_COMPARE = 64
_LONGEST_CONSTANT = 2**12


def counting(count: int, rank: int) -> NDArray[np.int32] | tf.Tensor:
    """0, 1, 2, ... along the first of `rank` axes. Only a short run becomes a constant."""
    shape = [count] + [1] * (rank - 1)
    if count <= _LONGEST_CONSTANT:
        return np.arange(count, dtype=np.int32).reshape(shape)
    return tf.reshape(tf.range(int(count)), shape)


def cheapest(costs: tf.Tensor) -> tf.Tensor:
    """The index, along the first axis, of the least cost."""
    count = costs.shape[0]
    if count == 1:
        return tf.zeros_like(costs[0], tf.int32)
    index = counting(count, costs.shape.rank)
    return fold(least, tf.where(costs > fold(least, costs), count - 1, index))


def in_order(costs: tf.Tensor, count: int) -> tf.Tensor:
    """The indices of the `count` least of [paths, frames] costs, least first."""
    return tf.transpose(tf.math.top_k(-tf.transpose(costs), count).indices)


def best_of(costs: tf.Tensor, kept: int) -> tuple[tf.Tensor, tf.Tensor]:
    """The indices of so many least costs, in order, and a mask of the others."""
    count, index = costs.shape[0], tf.range(costs.shape[0])[:, None]
    if count > _MOST_TO_COMPARE:
        chosen = in_order(costs, kept) if kept > 1 else cheapest(costs)[None]
        return chosen, _precedes(follow(costs, chosen[-1:]), chosen[-1:], costs, index)
    is_ahead = _precedes(costs[:, None], index[:, None], costs, index)
    ranks = stored(fold(added, tf.cast(is_ahead, tf.int32)))
    placed = tf.where(tf.equal(ranks[:, None], index[:kept]), index[:, None], 0)
    return stored(fold(added, placed)), ranks >= kept


def follow(values: tf.Tensor, paths: tf.Tensor) -> tf.Tensor:
    """Pick from the paths axis, which is the last but one, differently for each frame."""
    leading, frames = values.shape[:-2], tf.unstack(tf.shape(paths))[-1]
    flat = tf.reshape(values, [*leading, -1])
    return tf.gather(flat, paths * frames + tf.range(frames), axis=len(leading))


def _precedes(a: tf.Tensor, a_index: tf.Tensor, b: tf.Tensor, b_index: tf.Tensor) -> tf.Tensor:
    return tf.where(a_index < b_index, a <= b, a < b)
