"""The ordered engine in TensorFlow ops. All frames try the same patterns, many at a time."""

import functools
import math
from typing import NamedTuple

import numpy as np
import tensorflow as tf

from sionna_gscl.engines.ordered import MOST_CANDIDATES, SETTLED_NATS, Ordered
from sionna_gscl.engines.xla.basis import Basis, basis_of
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.logdomain import LogDomain, added, fold, stored
from sionna_gscl.engines.xla.search import FinalList, FinalListSearch
from sionna_gscl.engines.xla.selection import best_of, counting, follow

_ROWS = 2 * MOST_CANDIDATES  # the best patterns so far, and the new ones of one turn


class _Found(NamedTuple):
    """The best patterns, and the costs of the other ones that were tried and of the skipped."""

    costs: tf.Tensor
    numbers: tf.Tensor
    tried: tf.Tensor
    skipped: tf.Tensor


class OrderedSearch(FinalListSearch):
    def __init__(self, method: Ordered, domain: LogDomain) -> None:
        self._method, self._domain = method, domain
        self._checks, self._expansion = method.checks(), method.expansion()
        self.paths = min(method.candidates, 2**method.code.k)

    def bytes_per_frame(self, dtype: tf.DType, soft: bool) -> int:
        words = 8 * self.paths * self._method.code.n_polar * soft
        return dtype.size * (_ROWS * (len(self._checks) + 32) // 2 + words)

    def _final_list(self, llr: tf.Tensor, is_whole: bool) -> FinalList:
        llr, total = tf.gather(llr, self._method.positions), self._domain.total
        basis, bounds = basis_of(llr, self._checks, self._domain), self._method.bounds()
        never = tf.zeros_like(llr[0]) + math.inf
        costs = tf.tile(never[None], [self.paths if is_whole else 1, 1])
        nothing = _Found(costs, tf.zeros_like(costs, tf.int32), never, never)

        def is_open(found: _Found) -> tf.Tensor:
            others = fold(total, tf.concat([found.tried[None], found.costs[1:]], 0))
            return found.skipped < others + SETTLED_NATS / self._domain.unit

        def one_round(i: tf.Tensor, goes_on: tf.Tensor, bound: tf.Tensor, found: _Found) -> tuple:
            new = self._tried(basis, own := tf.gather(bounds, i), nothing)
            found = _Found(*(tf.where(goes_on, a, b) for a, b in zip(new, found, strict=True)))
            return i + 1, goes_on & is_open(found), tf.where(goes_on, own, bound), found

        _, _, bound, found = tf.while_loop(
            lambda i, goes_on, *_: (i < len(bounds)) & tf.reduce_any(goes_on),
            one_round,
            (0, never > 0, nothing.numbers[0], nothing),
        )
        words = self._words(basis, llr, self._pattern(found.numbers, bound)[0])
        return FinalList(words, found.costs, total([found.tried, found.skipped]), found.costs)

    def _tried(self, basis: Basis, bound: tf.Tensor, nothing: _Found) -> _Found:
        kept, total = nothing.costs.shape[0], self._domain.total
        count = tf.gather(self._method.counts[0], bound)
        never = tf.constant(math.inf, nothing.costs.dtype)

        def turn(first: tf.Tensor, found: _Found) -> tuple[tf.Tensor, _Found]:
            numbers = first - kept + tf.range(_ROWS)
            is_new = ((numbers >= first) & (numbers < count))[:, None]
            flips, cut = self._pattern(tf.clip_by_value(numbers, 0, count - 1), bound)
            own = stored(added([tf.gather(basis.sizes, ranks) for ranks in flips]))
            own = tf.where(is_new, own, never)
            syndromes = _syndromes(basis, [tf.gather(basis.checks, x, axis=1) for x in flips])
            costs = tf.concat([found.costs, (own + _of_pivots(basis, syndromes))[kept:]], 0)
            chosen, is_dropped = best_of(costs := stored(costs), kept)
            earlier = follow(found.numbers, tf.minimum(chosen, kept - 1))
            return first + _ROWS - kept, _Found(
                follow(costs, chosen),
                tf.where(chosen < kept, earlier, first - kept + chosen),
                total([found.tried, fold(total, stored(tf.where(is_dropped, costs, never)))]),
                total([found.skipped, fold(total, stored(own + tf.gather(basis.tails, cut)))]),
            )

        return tf.while_loop(lambda first, _: first < count, turn, (0, nothing))[1]

    def _pattern(self, numbers: tf.Tensor, bound: tf.Tensor) -> tuple[list[tf.Tensor], tf.Tensor]:
        """The ranks that each pattern flips, filled up with k, and the first that it cannot add."""
        weights, k = np.append(self._method.weights, np.int32(0)), self._method.code.k
        by_room, flips = tf.constant(self._method.counts.T), []

        def counted(rank: tf.Tensor, room: tf.Tensor) -> tf.Tensor:
            return tf.gather(tf.reshape(by_room, [-1]), room * (k + 1) + rank)

        start, room = tf.zeros_like(numbers), tf.zeros_like(numbers) + bound
        left = counted(start, room) - numbers  # this pattern and the later ones that begin alike
        for _ in range(max(1, self._method.most_flips)):
            has_flip = left < counted(start, room)
            more = tf.reduce_sum(tf.cast(tf.gather(by_room, room) > left[..., None], tf.int32), -1)
            flips.append(rank := stored(tf.where(has_flip, more - 1, k)))
            start = tf.where(has_flip, more, start)
            left = tf.where(has_flip, left + 1 - counted(start, room), left)
            start, left, room = map(stored, (start, left, room - tf.gather(weights, rank)))
        fitting = tf.reduce_sum(tf.cast(weights[:k] <= room[..., None], tf.int32), -1)
        return flips, tf.maximum(start, fitting)

    def _words(self, basis: Basis, llr: tf.Tensor, flips: list[tf.Tensor]) -> tf.Tensor:
        syndromes = _syndromes(basis, [follow(basis.checks, ranks) for ranks in flips])
        in_basis = tf.reduce_any([counting(self._method.code.k, 3) == x for x in flips], 0)
        by_role = tf.concat([_bits(syndromes, len(self._checks)), in_basis], 0)
        errors = follow(tf.transpose(by_role, [1, 0, 2]), basis.roles)
        return tf.transpose(binary_product(errors != (llr < 0), self._expansion, 1), [2, 0, 1])


def _syndromes(basis: Basis, columns: list[tf.Tensor]) -> tf.Tensor:
    return stored(functools.reduce(tf.bitwise.bitwise_xor, columns, basis.syndrome))


def _bits(syndromes: tf.Tensor, count: int) -> tf.Tensor:
    """The first bits of [words, patterns, frames], on the first axis."""
    shifted = tf.bitwise.right_shift(syndromes[:, None], counting(32, 3))
    return tf.reshape(shifted & 1 > 0, [32 * syndromes.shape[0], syndromes.shape[1], -1])[:count]


def _of_pivots(basis: Basis, syndromes: tf.Tensor) -> tf.Tensor:
    sizes = basis.pivot_sizes
    sizes = tf.pad(sizes, [[0, 32 * syndromes.shape[0] - sizes.shape[0]], [0, 0]])
    sizes, nothing = tf.reshape(sizes, [syndromes.shape[0], 32, 1, -1]), tf.zeros([], sizes.dtype)
    bits = (1 << np.arange(32)).astype(np.int32)
    terms = [tf.where(syndromes & bit != 0, sizes[:, j], nothing) for j, bit in enumerate(bits)]
    return added(tf.unstack(stored(added(terms))))
