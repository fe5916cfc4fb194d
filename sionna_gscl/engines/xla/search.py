"""A method's part of the graph, and what the two estimating ones make of their final words: a
decision, posterior LLRs, or a ranking."""

import math
from collections.abc import Callable
from typing import NamedTuple

import tensorflow as tf

from sionna_gscl.engines.xla.logdomain import LogDomain, fold, stored
from sionna_gscl.engines.xla.selection import cheapest, follow, in_order


class Search:
    """A call takes log p(0)/p(1) in units, as [n, frames], and whether to be soft. It returns each
    frame's codeword, its ratio in units, whether it is valid, and if soft the posterior LLRs."""

    __call__: Callable[..., tuple[tf.Tensor, ...]]
    bytes_per_frame: Callable[..., int]  # (dtype, soft)
    # The length of a final list, and the outputs for all its words, on an axis before the frames.
    paths: int
    ranked: Callable[..., tuple[tf.Tensor, ...]]


class FinalList(NamedTuple):
    """A path that fails the CRC costs infinity. If all fail, `order_by` has their former costs."""

    words: tf.Tensor
    costs: tf.Tensor
    pruned: tf.Tensor
    order_by: tf.Tensor


class FinalListSearch(Search):
    """Weighs each valid path against the others, and against the mass that was pruned."""

    _domain: LogDomain

    def _final_list(self, llr: tf.Tensor, is_whole: bool) -> FinalList:
        """Unless it `is_whole`, the list may hold only the best word."""
        raise NotImplementedError

    def __call__(self, llr: tf.Tensor, soft: bool) -> tuple[tf.Tensor, ...]:
        final = self._final_list(llr, soft)
        best = cheapest(final.order_by)[None]
        is_valid = follow(final.costs, best)[0] < math.inf
        decision = follow(final.words, best)[:, 0], self._margin(final, best), is_valid
        return (*decision, self._posterior(final, llr)) if soft else decision

    def ranked(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """As a plain call, but for all paths, best first, on an axis before the frames."""
        final = self._final_list(llr, True)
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

    def _margin(self, final: FinalList, best: tf.Tensor) -> tf.Tensor:
        is_best = tf.equal(tf.range(final.costs.shape[0])[:, None], best)
        others = tf.where(is_best, final.pruned, final.costs)
        return fold(self._domain.total, stored(others - follow(final.costs, best)))

    def _posterior(self, final: FinalList, llr: tf.Tensor) -> tf.Tensor:
        """Within the pruned mass, each bit is taken to follow its own LLR alone."""
        words, costs = tf.transpose(final.words, [1, 0, 2]), final.costs[:, None]
        never = tf.constant(math.inf, llr.dtype)
        unlisted = final.pruned + self._domain.doubt(llr)

        def cost(listed: tf.Tensor, against: tf.Tensor) -> tf.Tensor:
            total = self._domain.total
            return total([fold(total, listed), unlisted + tf.nn.relu(against)])

        return cost(tf.where(words, costs, never), llr) - cost(tf.where(words, never, costs), -llr)
