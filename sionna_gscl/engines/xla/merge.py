"""The merge engine in TensorFlow ops. Tables are [entries, frames]."""

import math

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.xla.levels import Level, Uses, lay_out, uses_of
from sionna_gscl.engines.xla.logdomain import (
    RADIX,
    Combine,
    LogDomain,
    cheapest,
    fold,
    least,
    stored,
)


class MergeSearch:
    """Finds the most likely codeword, then sums all the others relative to it."""

    def __init__(self, plan: Plan, domain: LogDomain) -> None:
        self._positions = plan.positions
        self._is_free = np.array(plan.is_free)[:, None]
        self._levels = lay_out(plan)
        self._domain = domain
        widest = max(
            (len(level.terms) * int(level.terms.max()) for level in self._levels), default=0
        )
        self.values_per_frame = 2 * plan.entries + plan.work // 2 + 2 * widest

    def __call__(self, llr: tf.Tensor, soft: bool) -> tuple[tf.Tensor, ...]:
        llr = stored(tf.gather(llr, self._positions))
        word, cost = self._best_word(llr)
        llr = stored(tf.where(word, -llr, llr))
        margin, tables = self._competitors_cost(llr)
        # Bit reversal is its own inverse.
        decision = tf.gather(word, self._positions), margin, cost < math.inf
        if not soft:
            return decision
        posterior = llr + self._extrinsic(tables)
        return *decision, tf.gather(tf.where(word, -posterior, posterior), self._positions)

    def _best_word(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        cost_of_zero = tf.where(self._is_free, tf.zeros_like(llr), tf.nn.relu(-llr))
        tables = [_interleave(cost_of_zero, tf.nn.relu(llr))]
        for level in self._levels:
            tables.append(_merge(least, tables[-1], level))

        rows = tf.zeros_like(tables[-1][:1], tf.int32)
        for level, below in zip(self._levels[::-1], tables[-2::-1], strict=True):
            rows = _best_terms(below, level, rows)
        return tf.where(self._is_free, llr < 0, rows % 2 > 0), tables[-1][0]

    def _competitors_cost(self, llr: tf.Tensor) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """The cost of all codewords but the zero word, whose own cost is taken as 0."""
        rest = tf.where(self._is_free, llr, tf.constant(math.inf, llr.dtype))
        tables = [_interleave(self._domain.total([tf.zeros_like(llr), rest]), llr)]
        for level in self._levels:
            rest = self._rest(tables[-1], level, rest)
            tables.append(_merge(self._domain.total, tables[-1], level))
        return rest[0], tables

    def _extrinsic(self, tables: list[tf.Tensor]) -> tf.Tensor:
        """What the rest of the word says of each leaf, from the cost of all outside each entry."""
        outside = tf.zeros_like(tables[-1][:1])
        for level, below in zip(self._levels[::-1], tables[-2::-1], strict=True):
            outside = _spread(self._domain.total, outside, below, uses_of(level, below.shape[0]))
        extrinsic = outside[1::2] - outside[0::2]
        return tf.where(self._is_free, tf.zeros_like(extrinsic), extrinsic)

    def _rest(self, table: tf.Tensor, level: Level, rest: tf.Tensor) -> tf.Tensor:
        """Entry 0 of each section without its zero word, from the same for its halves."""
        w = np.arange(level.terms.max(), dtype=np.int32)[:, None]
        left, right = (tf.gather(table, level.half_starts[i::2] + w % level.terms) for i in (0, 1))
        # A nonzero word in the first term is nonzero on the left, or else on the right.
        first = self._domain.total([rest[0::2] + right[0], rest[1::2]])
        terms = tf.where(
            (w < level.terms)[..., None], left + right, tf.constant(math.inf, rest.dtype)
        )
        return fold(self._domain.total, stored(tf.where(w[..., None] == 0, first, terms)))


def _merge(combine: Combine, table: tf.Tensor, level: Level) -> tf.Tensor:
    """The table of `level`, from that of the level below."""
    pieces = []
    for count, rows in level.groups:
        # Stored first, or the indices of all terms would be folded into one huge constant.
        left, start, right = (
            stored(tf.constant(index[rows]))
            for index in (level.left, level.right_start, level.right)
        )
        shares = np.split(np.arange(count, dtype=np.int32)[:, None], min(RADIX, count))
        terms = [tf.gather(table, left + w) + tf.gather(table, start + (right ^ w)) for w in shares]
        pieces.append(fold(combine, stored(combine(terms))))
    return stored(tf.concat(pieces, 0))


def _spread(combine: Combine, outside: tf.Tensor, table: tf.Tensor, uses: Uses) -> tf.Tensor:
    """The outside table of a level's halves, from its own and from the halves' `table`."""
    user, start, other = (stored(tf.constant(x)) for x in (uses.user, uses.start, uses.other))
    pieces = []
    for count, rows in uses.groups:
        first, w = (stored(tf.constant(index[rows])) for index in (uses.first, uses.w))
        if not count:
            pieces.append(tf.gather(tf.zeros_like(outside[:1]) + math.inf, 0 * first))
            continue
        shares = np.split(np.arange(count, dtype=np.int32)[:, None], min(RADIX, count))
        terms = [
            tf.gather(outside, tf.gather(user, at))
            + tf.gather(table, tf.gather(start, at) + (tf.gather(other, at) ^ w))
            for at in (first + share for share in shares)
        ]
        pieces.append(fold(combine, stored(combine(terms))))
    return stored(tf.gather(tf.concat(pieces, 0), uses.place))


def _best_terms(table: tf.Tensor, level: Level, rows: tf.Tensor) -> tf.Tensor:
    """For each section's chosen row, the two rows of `table` that gave it its cost."""
    frames, right_start = tf.shape(table)[1], level.half_starts[1::2, None]
    left, right = tf.gather(level.left, rows), tf.gather(level.right, rows)

    def own_frame(rows: tf.Tensor) -> tf.Tensor:
        return tf.gather(tf.reshape(table, [-1]), rows * frames + tf.range(frames))

    # A section with fewer terms repeats them, and of equal costs the first is chosen.
    w = np.arange(level.terms.max(), dtype=np.int32)[:, None, None] % level.terms[:, None]
    best = cheapest(stored(own_frame(left + w) + own_frame(right_start + (right ^ w))))
    return _interleave(left + best, right_start + (right ^ best))


def _interleave(even: tf.Tensor, odd: tf.Tensor) -> tf.Tensor:
    return stored(tf.reshape(tf.stack([even, odd], 1), [2 * even.shape[0], -1]))
