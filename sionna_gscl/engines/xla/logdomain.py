"""Arithmetic on costs, which are negative log-probabilities.

Everything is elementwise. XLA fuses such ops with the gathers that feed them, whereas its
reductions write all their terms to memory first, which is several times slower on a CPU.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import tensorflow as tf
from tensorflow.compiler.tf2xla.python import xla

# The most tensors combined in one fused op. More run a little faster but compile slower.
RADIX = 8

Combine = Callable[[Sequence[tf.Tensor]], tf.Tensor]
least: Combine = functools.partial(functools.reduce, tf.minimum)
added: Combine = functools.partial(functools.reduce, tf.add)


def stored(tensor: tf.Tensor) -> tf.Tensor:
    """Have XLA compute `tensor` once, rather than again inside every op that reads it."""
    if tf.executing_eagerly():  # under tf.config.run_functions_eagerly, XLA's ops cannot run
        return tensor
    return xla.optimization_barrier(tensor)[0]


def fold(combine: Combine, terms: tf.Tensor) -> tf.Tensor:
    """Reduce the first axis, whose length is a power of two."""
    return combine(folded_to_few(combine, terms))


def folded_to_few(combine: Combine, terms: tf.Tensor) -> list[tf.Tensor]:
    """All of `fold` but its last step."""
    while terms.shape[0] > RADIX:
        terms = stored(combine(tf.split(terms, RADIX)))
    return tf.unstack(terms)


@dataclass(frozen=True)
class LogDomain:
    """Sums of probabilities, for costs and LLRs that are held in units of `unit` nats."""

    unit: float

    def total(self, costs: Sequence[tf.Tensor]) -> tf.Tensor:
        """The cost of the summed probabilities."""
        if len(costs) == 1:
            return costs[0]
        floor = tf.minimum(least(costs), costs[0].dtype.max)  # never inf - inf
        shares = [tf.exp((floor - cost) * self.unit) for cost in costs]
        return floor - tf.math.log(added(shares)) / self.unit

    def doubt(self, llr: tf.Tensor) -> tf.Tensor:
        """The cost of a bit's likelier value."""
        return tf.math.log(1 + tf.exp(-self.unit * tf.abs(llr))) / self.unit

    def check_node(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        """The LLR of the XOR of two bits."""
        low, high = tf.minimum(tf.abs(a), tf.abs(b)), tf.maximum(tf.abs(a), tf.abs(b))
        gap = high - tf.minimum(low, a.dtype.max)
        factor = (1 + tf.exp(-self.unit * (high + low))) / (1 + tf.exp(-self.unit * gap))
        magnitude = tf.nn.relu(low + tf.math.log(factor) / self.unit)
        return tf.where(tf.equal(a < 0, b < 0), magnitude, -magnitude)
