"""The merge engine in TensorFlow ops. Tables are [entries, frames]."""

import math

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.xla.levels import Group, Level, Rows, lay_out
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
        self.values_per_frame = 2 * plan.entries + plan.work // 2
        self._positions = plan.positions
        self._is_free = np.array(plan.is_free)[:, None]
        self._levels = lay_out(plan)
        self._domain = domain

    def __call__(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        llr = stored(tf.gather(llr, self._positions))
        word, cost = self._best_word(llr)
        margin = self._competitors_cost(stored(tf.where(word, -llr, llr)))
        # Bit reversal is its own inverse.
        return tf.gather(word, self._positions), margin, cost < math.inf

    def _best_word(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        cost_of_zero = tf.where(self._is_free, tf.zeros_like(llr), tf.nn.relu(-llr))
        tables = [_interleave(cost_of_zero, tf.nn.relu(llr))]
        for level in self._levels[1:]:
            tables.append(_merge(least, tables[-1], level))

        rows = tf.zeros([1, llr.shape[1]], tf.int32)
        for level, below in zip(self._levels[:0:-1], tables[-2::-1], strict=True):
            choices = [_best_term(below, rows, level, group) for group in level.groups]
            left, right = (_in_order(halves, level) for halves in zip(*choices, strict=True))
            rows = _interleave(left, right)
        return tf.where(self._is_free, llr < 0, rows % 2 > 0), tables[-1][0]

    def _competitors_cost(self, llr: tf.Tensor) -> tf.Tensor:
        """The cost of all codewords but the zero word, whose own cost is taken as 0."""
        rest = tf.where(self._is_free, llr, tf.constant(math.inf, llr.dtype))
        table = _interleave(self._domain.total([tf.zeros_like(llr), rest]), llr)
        for below, level in zip(self._levels, self._levels[1:], strict=False):
            # A nonzero word in the first term is nonzero on the left, or else on the right.
            any_right = tf.gather(table, below.first_rows[1::2])
            first_term = self._domain.total([rest[0::2] + any_right, rest[1::2]])
            rest = _in_order([self._rest(table, first_term, g) for g in level.groups], level)
            table = _merge(self._domain.total, table, level)
        return rest[0]

    def _rest(self, table: tf.Tensor, first_term: tf.Tensor, group: Group) -> tf.Tensor:
        """Entry 0 of each section without its zero word, [sections, frames]."""
        w = np.arange(group.terms, dtype=np.int32)
        terms = _terms(table, group.left[:, 0], group.right[:, 0], w)
        terms = tf.where(w[:, None, None] == 0, tf.gather(first_term, group.sections), terms)
        return fold(self._domain.total, stored(terms))


def _merge(combine: Combine, table: tf.Tensor, level: Level) -> tf.Tensor:
    """The table of `level`, from that of the level below."""
    pieces = []
    for group in level.groups:
        shares = np.split(np.arange(group.terms, dtype=np.int32), min(RADIX, group.terms))
        terms = [_terms(table, group.left.ravel(), group.right.ravel(), w) for w in shares]
        pieces.append(fold(combine, stored(combine(terms))))
    return stored(tf.concat(pieces, 0))


def _terms(table: tf.Tensor, left: Rows, right: Rows, w: Rows) -> tf.Tensor:
    # Stored first, or the indices of all terms would be folded into one huge constant.
    a, b = (stored(tf.constant(first)) ^ w[:, None] for first in (left, right))
    return tf.gather(table, a) + tf.gather(table, b)


def _best_term(
    table: tf.Tensor, rows: tf.Tensor, level: Level, group: Group
) -> tuple[tf.Tensor, tf.Tensor]:
    """The two rows of `table` that gave each frame's chosen entry its cost."""
    entry = tf.gather(rows, group.sections) - level.first_rows[group.sections[0]]
    left, right = tf.gather(group.left.ravel(), entry), tf.gather(group.right.ravel(), entry)
    if group.terms == 1:
        return left, right
    frames = table.shape[1]
    w = np.arange(group.terms, dtype=np.int32)[:, None, None]

    def own_frame(first: tf.Tensor) -> tf.Tensor:
        return tf.gather(tf.reshape(table, [-1]), (first ^ w) * frames + tf.range(frames))

    best = cheapest(stored(own_frame(left) + own_frame(right)))
    return left ^ best, right ^ best


def _in_order(by_group: list[tf.Tensor] | tuple[tf.Tensor, ...], level: Level) -> tf.Tensor:
    if len(by_group) == 1:
        return by_group[0]
    return tf.gather(tf.concat(list(by_group), 0), level.places)


def _interleave(even: tf.Tensor, odd: tf.Tensor) -> tf.Tensor:
    return stored(tf.reshape(tf.stack([even, odd], 1), [-1, even.shape[1]]))
