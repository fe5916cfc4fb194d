"""Each frame's pivots and basis for the ordered engine. The frames are on the last axis."""

import math
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from sionna_gscl.codes.binary import Bits
from sionna_gscl.engines.ordered import MAX_POSITIONS, SKIPPED_NATS
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.logdomain import LogDomain, stored
from sionna_gscl.engines.xla.selection import counting, follow, in_order


class Basis(NamedTuple):
    """`checks`, [words, k + 1], holds the pivots that each rank flips, and `syndrome` those that
    flip to begin with. `tails` is the cost of all patterns from each rank on. The last rank stands
    for no flip. `roles` gives each position's row among the pivots and then the basis."""

    syndrome: tf.Tensor
    checks: tf.Tensor
    pivot_sizes: tf.Tensor
    sizes: tf.Tensor
    tails: tf.Tensor
    roles: tf.Tensor


def basis_of(llr: tf.Tensor, checks: Bits, domain: LogDomain) -> Basis:
    (pivots, n), never = checks.shape, tf.constant(math.inf, llr.dtype)
    keys = tf.bitcast(tf.abs(llr), f"int{8 * llr.dtype.size}") & -MAX_POSITIONS
    order = in_order(keys, n)
    sizes = follow(tf.abs(llr), order)
    padded = np.pad(checks, [(0, 32 * max(1, -(-pivots // 32)) - pivots), (0, 0)])
    packed = np.packbits(np.ascontiguousarray(padded.T), axis=1, bitorder="little").view("<i4").T
    failed = tf.cast(tf.transpose(binary_product(llr < 0, padded.T, axis=0)), tf.int32)
    shifted = tf.bitwise.left_shift(tf.reshape(failed, [len(packed), 32, -1]), counting(32, 2))
    columns = tf.concat([tf.gather(packed, order, axis=1), tf.reduce_sum(shifted, 1, True)], 1)
    columns, check = _eliminated(columns)
    columns, syndrome, is_pivot = columns[:, :n], columns[:, n:], check >= 0

    # The pivots weaker than a pattern's last flip count as fair coins. It changes no other.
    doubt, nothing = domain.doubt(sizes), tf.zeros([], llr.dtype)
    coins = tf.cumsum(tf.where(is_pivot, math.log(2) / domain.unit - doubt, nothing))
    coins -= SKIPPED_NATS / domain.unit
    fails = is_pivot & tf.reduce_any(columns & syndrome != 0, 0)
    unchanged = tf.cumsum(tf.where(fails, sizes, nothing), reverse=True)
    free = tf.cumsum(tf.where(is_pivot, nothing, doubt), exclusive=True)
    tails = tf.where(is_pivot, never, sizes + coins + unchanged - free)
    for shift in (1 << step for step in range((n - 1).bit_length())):
        later = tf.pad(tails[shift:], [[0, shift], [0, 0]], constant_values=never)
        tails = stored(domain.total([tails, later]))

    by_role = in_order(tf.where(is_pivot, check, pivots + counting(n, 2)), n)
    ranks, last = by_role[pivots:], [[0, 1], [0, 0]]
    parts = Basis(
        syndrome,
        tf.pad(follow(columns, ranks), [[0, 0], *last]),
        follow(sizes, by_role[:pivots]),
        tf.pad(follow(sizes, ranks), last),
        tf.pad(follow(tails + free, ranks), last, constant_values=never),
        in_order(follow(order, by_role), n),
    )
    return Basis(*map(stored, parts))


def _eliminated(columns: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Each of [words, n + 1] columns as its sum of pivots, and each pivot's check, or else -1."""
    words, n = columns.shape[0], columns.shape[1] - 1

    def turn(j: tf.Tensor, columns: tf.Tensor, used: tf.Tensor, check: tf.Tensor) -> tuple:
        own = tf.gather(columns, j, axis=1)
        free = own & ~used
        is_first = tf.cumsum(tf.cast(free != 0, tf.int32), exclusive=True) < 1
        bit = stored(tf.where(is_first, free & -free, 0))
        place = 32 * counting(words, 2) + tf.cast(tf.raw_ops.PopulationCount(x=bit - 1), tf.int32)
        check = tf.where(
            tf.range(n)[:, None] == j, tf.reduce_max(tf.where(bit != 0, place, -1), 0), check
        )
        has_bit = stored(tf.add_n(tf.unstack(columns & bit[:, None])) != 0)
        return j + 1, tf.where(has_bit, columns ^ (own ^ bit)[:, None], columns), used | bit, check

    start = 0, columns, tf.zeros_like(columns[:, 0]), tf.zeros_like(columns[0, :n])
    _, columns, _, check = tf.while_loop(lambda j, *_: j < n, turn, start)
    return columns, check
