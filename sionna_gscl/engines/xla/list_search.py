"""The list engine in TensorFlow ops: the walk, then the CRC and the guard."""

import math

import tensorflow as tf

from sionna_gscl.engines.guard import NO_GUARD
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.final_list import FinalList, FinalListSearch
from sionna_gscl.engines.xla.guard import are_uneven, floor
from sionna_gscl.engines.xla.logdomain import LogDomain, stored
from sionna_gscl.engines.xla.scl import TreeWalk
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
        is_uneven = are_uneven(self._guard, llr)

        def at_floor() -> tf.Tensor:
            best = cheapest(final.order_by)[None]
            word, least = follow(final.words, best)[:, 0], follow(final.costs, best)[0]
            cost = least + floor(self._guard, llr, word, self._domain)
            return tf.where(cost > wary, cost, wary)

        cost = wary if self._is_early else tf.cond(tf.reduce_any(is_uneven), at_floor, lambda: wary)
        return stored(tf.where(is_uneven & (cost < final.pruned), cost, final.pruned))
