"""What the list engine makes of its final paths: a decision, posterior LLRs, or a ranking."""

import math
from typing import NamedTuple

import tensorflow as tf

from sionna_gscl.engines.guard import NO_GUARD
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.guard import are_uneven, floor
from sionna_gscl.engines.xla.logdomain import LogDomain, fold, stored
from sionna_gscl.engines.xla.scl import TreeWalk
from sionna_gscl.engines.xla.search import Search
from sionna_gscl.engines.xla.selection import cheapest, follow, in_order


class _FinalList(NamedTuple):
    """A path that fails the CRC costs infinity. If all fail, `order_by` has their former costs."""

    words: tf.Tensor
    costs: tf.Tensor
    pruned: tf.Tensor
    order_by: tf.Tensor


class ListSearch(Search):
    """Weighs each valid path against the others, and against the mass that was pruned."""

    def __init__(self, schedule: Schedule, domain: LogDomain) -> None:
        self._walk = TreeWalk(schedule, domain)
        self.paths, self._n, self._domain = schedule.paths, schedule.code.n_polar, domain
        self._crc_checks = schedule.code.crc_checks()
        self._guard, self._is_early = schedule.guard(), schedule.is_early

    def bytes_per_frame(self, dtype: tf.DType, soft: bool) -> int:
        return 8 * self.paths * self._n * dtype.size

    def __call__(self, llr: tf.Tensor, soft: bool) -> tuple[tf.Tensor, ...]:
        final = self._final_list(llr)
        best = cheapest(final.order_by)[None]
        is_valid = follow(final.costs, best)[0] < math.inf
        decision = follow(final.words, best)[:, 0], self._margin(final, best), is_valid
        return (*decision, self._posterior(final, llr)) if soft else decision

    def ranked(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """As a plain call, but for all paths, best first, on an axis before the frames."""
        final = self._final_list(llr)
        order = in_order(final.order_by, self.paths)
        costs = follow(final.costs, order)
        # The best word competes with all others, so their sums relative to it cannot underflow.
        behind = costs - costs[0]
        shares = tf.exp(-self._domain.unit * behind)
        others = tf.cumsum(shares, exclusive=True) + tf.cumsum(shares, exclusive=True, reverse=True)
        rivals = [-tf.math.log(others) / self._domain.unit, final.pruned - costs[0]]
        margins = self._domain.total(rivals) - behind
        margins = tf.concat([self._margin(final, order[:1])[None], margins[1:]], 0)
        return follow(final.words, order), margins, costs < math.inf

    def _final_list(self, llr: tf.Tensor) -> _FinalList:
        words, costs, pruned = self._walk(llr)
        final = _FinalList(words, costs, pruned[0], costs)
        if len(self._crc_checks):
            fails = tf.reduce_any(binary_product(words, self._crc_checks.T, axis=0), -1)
            passing = stored(tf.where(fails, tf.constant(math.inf, llr.dtype), costs))
            order_by = stored(tf.where(tf.reduce_any(passing < math.inf, 0), passing, costs))
            final = final._replace(costs=passing, order_by=order_by)
        if self._guard is NO_GUARD:
            return final
        return final._replace(pruned=self._guarded(final, llr, pruned[1] - self._guard.crc_cost))

    def _guarded(self, final: _FinalList, llr: tf.Tensor, wary: tf.Tensor) -> tf.Tensor:
        is_uneven = are_uneven(self._guard, llr)

        def at_floor() -> tf.Tensor:
            best = cheapest(final.order_by)[None]
            word, least = follow(final.words, best)[:, 0], follow(final.costs, best)[0]
            cost = least + floor(self._guard, llr, word, self._domain)
            return tf.where(cost > wary, cost, wary)

        cost = wary if self._is_early else tf.cond(tf.reduce_any(is_uneven), at_floor, lambda: wary)
        return stored(tf.where(is_uneven & (cost < final.pruned), cost, final.pruned))

    def _margin(self, final: _FinalList, best: tf.Tensor) -> tf.Tensor:
        is_best = tf.equal(tf.range(self.paths)[:, None], best)
        others = tf.where(is_best, final.pruned, final.costs)
        return fold(self._domain.total, stored(others - follow(final.costs, best)))

    def _posterior(self, final: _FinalList, llr: tf.Tensor) -> tf.Tensor:
        """Within the pruned mass, each bit is taken to follow its own LLR alone."""
        words, costs = tf.transpose(final.words, [1, 0, 2]), final.costs[:, None]
        never = tf.constant(math.inf, llr.dtype)
        unlisted = final.pruned + self._domain.doubt(llr)

        def cost(listed: tf.Tensor, against: tf.Tensor) -> tf.Tensor:
            total = self._domain.total
            return total([fold(total, listed), unlisted + tf.nn.relu(against)])

        return cost(tf.where(words, costs, never), llr) - cost(tf.where(words, never, costs), -llr)
