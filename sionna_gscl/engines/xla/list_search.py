"""The list engine in TensorFlow ops: the walk, the CRC, and the `Guard` against uneven channels."""

import math

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.guard import NO_GUARD, SORTING_TILT, TILTS, Guard
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.logdomain import LogDomain, added, fold, least, stored
from sionna_gscl.engines.xla.scl import TreeWalk
from sionna_gscl.engines.xla.search import FinalList, FinalListSearch
from sionna_gscl.engines.xla.selection import cheapest, follow


class ListSearch(FinalListSearch):
    def __init__(self, schedule: Schedule, domain: LogDomain) -> None:
        self._walk = TreeWalk(schedule, domain)
        self.paths, self._n, self._domain = schedule.paths, schedule.code.n_polar, domain
        self._crc_checks = schedule.code.crc_checks()
        self._guard, self._is_early = schedule.guard(), schedule.is_early

    def bytes_per_frame(self, dtype: tf.DType, soft: bool) -> int:
        return 8 * self.paths * self._n * dtype.size

    def _final_list(self, llr: tf.Tensor, is_whole: bool) -> FinalList:
        words, costs, pruned = self._walk(llr)
        final = FinalList(words, costs, pruned[0], costs)
        if len(self._crc_checks):
            fails = tf.reduce_any(binary_product(words, self._crc_checks.T, axis=0), -1)
            passing = stored(tf.where(fails, tf.constant(math.inf, llr.dtype), costs))
            order_by = stored(tf.where(tf.reduce_any(passing < math.inf, 0), passing, costs))
            final = final._replace(costs=passing, order_by=order_by)
        if self._guard is NO_GUARD:
            return final
        return final._replace(pruned=self._guarded(final, llr, pruned[1] - self._guard.crc_cost))

    def _guarded(self, final: FinalList, llr: tf.Tensor, wary: tf.Tensor) -> tf.Tensor:
        is_uneven = _are_uneven(self._guard, llr)

        def at_floor() -> tf.Tensor:
            best = cheapest(final.order_by)[None]
            word, own = follow(final.words, best)[:, 0], follow(final.costs, best)[0]
            cost = own + _floor(self._guard, llr, word, self._domain)
            return tf.where(cost > wary, cost, wary)

        cost = wary if self._is_early else tf.cond(tf.reduce_any(is_uneven), at_floor, lambda: wary)
        return stored(tf.where(is_uneven & (cost < final.pruned), cost, final.pruned))


def _are_uneven(guard: Guard, llr: tf.Tensor) -> tf.Tensor:
    """For each frame of `llr`, [n, frames]."""
    values = tf.minimum(tf.abs(llr), tf.constant(guard.limits[:, None], llr.dtype))
    sums = _by_stretch(guard, values)
    of_means = fold(added, sums * sums * guard.shares[:, None])
    between = of_means - fold(added, sums) ** 2 * guard.overall_share
    return between > guard.critical * tf.nn.relu(fold(added, values * values) - of_means)


def _floor(guard: Guard, llr: tf.Tensor, word: tf.Tensor, domain: LogDomain) -> tf.Tensor:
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
