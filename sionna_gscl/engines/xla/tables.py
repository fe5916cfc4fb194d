"""Steps from one level of the merge engine's tables, [rows, frames], to the next."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import tensorflow as tf

from sionna_gscl.engines.xla.levels import Groups, Held, Level
from sionna_gscl.engines.xla.logdomain import RADIX, Combine, added, fold, folded_to_few, stored
from sionna_gscl.engines.xla.selection import cheapest, counting


class Semiring(NamedTuple):
    """How a table's values are summed and multiplied. The defaults are those of costs."""

    total: Combine
    times: Callable[[tf.Tensor, tf.Tensor], tf.Tensor] = operator.add
    zero: float = math.inf
    one: float = 0.0


LIKELIHOODS = Semiring(added, operator.mul, 0.0, 1.0)


def merged(ring: Semiring, table: tf.Tensor, level: Level) -> tf.Tensor:
    """The table of `level`, from that of the level below."""

    def term(w: tf.Tensor, left: tf.Tensor, start: tf.Tensor, right: tf.Tensor) -> tf.Tensor:
        return ring.times(tf.gather(table, left + w), tf.gather(table, start + (right ^ w)))

    return _sums(ring, term, level.groups, level.left, level.right_start, level.right)


def outside_below(ring: Semiring, outside: tf.Tensor, table: tf.Tensor, level: Level) -> tf.Tensor:
    """For each row of `table`, the sum over all the ways to complete it to a codeword.

    `outside` is the same for `level`, and `table` is of the level below.
    """
    uses = level.uses
    user, other = (stored(tf.convert_to_tensor(x)) for x in (uses.user, uses.other))

    def term(i: tf.Tensor, first: tf.Tensor, start: tf.Tensor, w: tf.Tensor) -> tf.Tensor:
        j = first + i
        beside = start + (tf.gather(other, j) ^ w)
        return ring.times(tf.gather(outside, tf.gather(user, j)), tf.gather(table, beside))

    sums = _sums(ring, term, uses.groups, uses.first, uses.start, uses.w)
    return stored(tf.gather(sums, uses.place))


def merged_rest(ring: Semiring, rest: tf.Tensor, table: tf.Tensor, level: Level) -> tf.Tensor:
    """Entry 0 of each section without its zero word, from the same for its halves."""
    w = counting(level.terms.max(), 2)
    left, right = (tf.gather(table, level.half_starts[i::2] + w % level.terms) for i in (0, 1))
    is_other = (w > 0) & (w < level.terms)
    nothing = tf.constant(ring.zero, rest.dtype)
    others = tf.where(is_other[..., None], ring.times(left, right), nothing)
    # A nonzero word in the first term is nonzero on the left, or else on the right.
    first = [ring.times(rest[0::2], right[0]), rest[1::2]]
    return stored(ring.total(first + folded_to_few(ring.total, stored(others))))


def best_terms(table: tf.Tensor, level: Level, rows: tf.Tensor) -> tf.Tensor:
    """For each section's chosen row, the two rows of `table` that gave it its cost."""
    frames, right_start = tf.shape(table)[1], level.half_starts[1::2, None]
    left, right = tf.gather(level.left, rows), tf.gather(level.right, rows)
    flat, lanes = tf.reshape(table, [-1]), tf.range(frames)

    def own_frame(rows: tf.Tensor) -> tf.Tensor:
        return tf.gather(flat, rows * frames + lanes)

    # A section with fewer terms repeats them, and of equal costs the first is chosen.
    w = counting(level.terms.max(), 3) % level.terms[:, None]
    best = cheapest(stored(own_frame(left + w) + own_frame(right_start + (right ^ w))))
    return interleave(left + best, right_start + (right ^ best))


def interleave(even: tf.Tensor, odd: tf.Tensor) -> tf.Tensor:
    return stored(tf.reshape(tf.stack([even, odd], 1), [2 * even.shape[0], -1]))


def _sums(
    ring: Semiring, term: Callable[..., tf.Tensor], groups: Groups, *indices: Held
) -> tf.Tensor:
    """For each row, the total of `term(i, *indices)` over all i below its group's count."""
    pieces = []
    for count, rows in groups:
        # Stored first, or the indices of all terms would be folded into one huge constant.
        own = [stored(tf.convert_to_tensor(index[rows])) for index in indices]
        # Neighbouring terms are combined first, since their rows lie together in the cache.
        terms, step = counting(count, 2), min(RADIX, count)
        shares = [terms[first::step] for first in range(step)]
        pieces.append(fold(ring.total, stored(ring.total([term(i, *own) for i in shares]))))
    return stored(tf.concat(pieces, 0))
