"""The merge engine in TensorFlow ops."""

import math

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.xla.levels import lay_out
from sionna_gscl.engines.xla.logdomain import LogDomain, least, stored
from sionna_gscl.engines.xla.search import Search
from sionna_gscl.engines.xla.tables import (
    LIKELIHOODS,
    Semiring,
    best_terms,
    interleave,
    merged,
    merged_rest,
    outside_below,
)

# From this work on, summing float64 products saves more time than compiling them takes.
_LEAST_WORK_FOR_PRODUCTS = 2**15
# float64 underflows at 708 nats. What is lost there stays negligible through 2**26 terms.
_RANGE_OF_PRODUCTS = 650.0


class MergeSearch(Search):
    """Finds the most likely codeword, then sums all the others relative to it."""

    def __init__(self, plan: Plan, domain: LogDomain) -> None:
        self._positions = plan.positions
        self._is_free = np.array(plan.is_free)[:, None]
        self._is_constant = np.array(plan.is_constant)[:, None]
        self._levels = lay_out(plan)
        self._domain = domain
        self._tries_products = plan.work >= _LEAST_WORK_FOR_PRODUCTS
        widest = max((len(x.terms) * int(x.terms.max()) for x in self._levels), default=0)
        self._values_per_frame = 2 * plan.entries + plan.work // 4 + widest

    def bytes_per_frame(self, dtype: tf.DType, soft: bool) -> int:
        """About twice the scratch memory that XLA takes on a CPU."""
        size = tf.float64.size if self._tries_products else dtype.size
        return self._values_per_frame * size * (2 if soft else 1)

    def __call__(self, llr: tf.Tensor, soft: bool) -> tuple[tf.Tensor, ...]:
        llr = stored(tf.gather(llr, self._positions))
        word, cost = self._best_word(llr)
        llr = stored(tf.where(word, -llr, llr))
        costs = (self._by_products if self._tries_products else self._by_logarithms)(llr, soft)
        # Bit reversal is its own inverse.
        decision = tf.gather(word, self._positions), costs[0], cost < math.inf
        if not soft:
            return decision
        posterior = llr + (costs[2::2] - costs[1::2])
        posterior = tf.where(self._is_constant, tf.constant(math.inf, llr.dtype), posterior)
        return *decision, tf.gather(tf.where(word, -posterior, posterior), self._positions)

    def _best_word(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        cost_of_zero = tf.where(self._is_free, tf.zeros_like(llr), tf.nn.relu(-llr))
        tables = [interleave(cost_of_zero, tf.nn.relu(llr))]
        for level in self._levels:
            tables.append(merged(Semiring(least), tables[-1], level))

        cost = tables[-1][0]
        rows = tf.zeros_like(cost, tf.int32)[None]
        for level, below in zip(self._levels[::-1], tables[-2::-1], strict=True):
            rows = best_terms(below, level, rows)
        return tf.where(self._is_free, llr < 0, rows & 1 > 0), cost

    def _by_logarithms(self, llr: tf.Tensor, soft: bool) -> tf.Tensor:
        return self._sums(Semiring(self._domain.total), llr, soft)

    def _by_products(self, llr: tf.Tensor, soft: bool) -> tf.Tensor:
        """The same in float64 likelihoods, which need no exponential for each term."""
        nats = tf.cast(llr, tf.float64) * self._domain.unit
        costs = -tf.math.log(self._sums(LIKELIHOODS, stored(tf.exp(-nats)), soft))
        # An underflow is later multiplied by at most the sum over all 2**n words.
        headroom = _RANGE_OF_PRODUCTS - tf.reduce_sum(tf.nn.softplus(-nats), 0)
        is_safe = (costs < headroom) & (headroom > 0)
        costs = tf.cast(costs / self._domain.unit, llr.dtype)
        return tf.cond(
            tf.reduce_all(is_safe),
            lambda: costs,
            lambda: tf.where(is_safe, costs, self._by_logarithms(llr, soft)),
        )

    def _sums(self, ring: Semiring, ones: tf.Tensor, soft: bool) -> tf.Tensor:
        """Sums over codewords, in which a 0 weighs nothing and a 1 as much as `ones` says.

        Row 0 is over all but the zero word. If `soft`, two rows follow for each leaf: the
        sums over the words in which it is 0 and 1, without its own weight.
        """
        rest = tf.where(self._is_free, ones, tf.constant(ring.zero, ones.dtype))
        tables = [interleave(ring.total([tf.zeros_like(ones) + ring.one, rest]), ones)]
        for level in self._levels:
            rest = merged_rest(ring, rest, tables[-1], level)
            tables.append(merged(ring, tables[-1], level))
        if not soft:
            return rest
        outside = tf.zeros_like(tables[-1]) + ring.one
        for level, below in zip(self._levels[::-1], tables[-2::-1], strict=True):
            outside = outside_below(ring, outside, below, level)
        return tf.concat([rest, outside], 0)
