"""The list engine in TensorFlow ops. Tensors are [positions, paths, frames].

The SC tree is walked by nested loops of two turns, so the graph grows with log n, not with n.
Every branch is decided by the frozen set; none depends on the LLRs.
"""

import math
from typing import NamedTuple

import tensorflow as tf

from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.logdomain import LogDomain, cheapest, fold, stored


class _Costs(NamedTuple):
    """-log Q of each path, and of all that was pruned, up to one constant per frame."""

    paths: tf.Tensor
    pruned: tf.Tensor


class _Decoded(NamedTuple):
    """A node's code bits for each surviving path, and the path that each grew from."""

    bits: tf.Tensor
    origin: tf.Tensor
    costs: _Costs


class ListSearch:
    """SC list decoding with exact metrics, which keeps count of the mass that it prunes."""

    def __init__(self, schedule: Schedule, domain: LogDomain) -> None:
        self.values_per_frame = 8 * schedule.paths * schedule.code.n
        self._paths = schedule.paths
        self._info_before = schedule.info_before()
        self._pruning_cost = schedule.pruning_cost() / domain.unit
        self._crc_checks = schedule.code.crc_checks()
        self._domain = domain

    def __call__(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        frames = llr.shape[1]
        never = tf.constant(math.inf, llr.dtype, [frames])
        # One path is alive at first; the others take no part until a fork fills them.
        alive = tf.range(self._paths)[:, None] < 1
        start = _Costs(tf.where(alive, tf.zeros_like(never), never), never)
        llr = tf.tile(llr[:, None], [1, self._paths, 1])
        words, _, costs = self._node(llr, tf.constant(0), start)

        passing = tf.where(self._passes_crc(words), costs.paths, never)
        is_valid = tf.reduce_any(passing < never, 0)
        best = cheapest(stored(tf.where(is_valid, passing, costs.paths)))[None]
        others = tf.where(tf.equal(tf.range(self._paths)[:, None], best), costs.pruned, passing)
        margin = fold(self._domain.total, stored(others - _follow(passing, best)))
        return _follow(words, best)[:, 0], margin, is_valid

    def _node(self, llr: tf.Tensor, start: tf.Tensor, costs: _Costs) -> _Decoded:
        size = llr.shape[0]
        info_bits = tf.gather(self._info_before, start + size) - tf.gather(self._info_before, start)
        decode = self._fork if size == 1 else self._halves
        return tf.cond(
            info_bits > 0, lambda: decode(llr, start, costs), lambda: self._frozen(llr, costs)
        )

    def _frozen(self, llr: tf.Tensor, costs: _Costs) -> _Decoded:
        """All code bits are 0, which costs exactly what the frozen bits would one by one."""
        cost = tf.reduce_sum(self._domain.doubt(llr) + tf.nn.relu(-llr), 0)
        return self._unchanged(llr.shape, _Costs(_dead_if_nan(costs.paths + cost), costs.pruned))

    def _halves(self, llr: tf.Tensor, start: tf.Tensor, costs: _Costs) -> _Decoded:
        upper, lower = tf.split(llr, 2)

        def variable_node(left: _Decoded) -> tf.Tensor:
            a, b = tf.split(_follow(llr, left.origin), 2)
            return tf.where(left.bits, b - a, b + a)

        def turn(
            side: tf.Tensor, _: _Decoded, last: _Decoded
        ) -> tuple[tf.Tensor, _Decoded, _Decoded]:
            child = tf.cond(
                side < 1,
                lambda: self._domain.check_node(*tf.split(llr, 2)),
                lambda: variable_node(last),
            )
            return side + 1, last, self._node(child, start + side * upper.shape[0], last.costs)

        blank = self._unchanged(upper.shape, costs)
        _, left, right = tf.while_loop(lambda side, *_: side < 2, turn, (0, blank, blank))
        bits = tf.concat([_follow(left.bits, right.origin) ^ right.bits, right.bits], 0)
        return _Decoded(bits, _follow(left.origin, right.origin), right.costs)

    def _fork(self, llr: tf.Tensor, position: tf.Tensor, costs: _Costs) -> _Decoded:
        """Extend each path by both values of an information bit, and keep the better half."""
        likelier = costs.paths + self._domain.doubt(llr[0])
        candidates = stored(_dead_if_nan(tf.concat([likelier, likelier + tf.abs(llr[0])], 0)))
        top = tf.math.top_k(-tf.transpose(candidates), self._paths)
        kept, chosen = -tf.transpose(top.values), tf.transpose(top.indices)

        # Of tied candidates top_k keeps the earlier, so its last pick marks the boundary.
        is_later = tf.range(2 * self._paths)[:, None] > chosen[-1]
        is_dropped = tf.where(is_later, candidates >= kept[-1], candidates > kept[-1])
        dropped = stored(tf.where(is_dropped, candidates, tf.constant(math.inf, llr.dtype)))
        weight = tf.gather(tf.constant(self._pruning_cost, llr.dtype), position)
        pruned = self._domain.total([costs.pruned, fold(self._domain.total, dropped) + weight])

        origin = chosen % self._paths
        bits = (_follow(llr, origin) < 0) ^ (chosen >= self._paths)
        floor = tf.minimum(kept[0], llr.dtype.max)  # small costs keep their digits
        return _Decoded(bits, origin, _Costs(kept - floor, pruned - floor))

    def _unchanged(self, shape: tf.TensorShape, costs: _Costs) -> _Decoded:
        origin = tf.broadcast_to(tf.range(self._paths)[:, None], shape[1:])
        return _Decoded(tf.zeros(shape, tf.bool), origin, costs)

    def _passes_crc(self, words: tf.Tensor) -> tf.Tensor:
        if not len(self._crc_checks):
            return tf.constant(True)
        return ~tf.reduce_any(binary_product(words, self._crc_checks.T, axis=0), -1)


def _follow(values: tf.Tensor, paths: tf.Tensor) -> tf.Tensor:
    """Pick from the paths axis, which is the last but one, differently for each frame."""
    *leading, _, frames = values.shape
    flat = tf.reshape(values, [*leading, -1])
    return tf.gather(flat, paths * frames + tf.range(frames), axis=len(leading))


def _dead_if_nan(costs: tf.Tensor) -> tf.Tensor:
    """Only a path that infinite LLRs have already ruled out can meet inf - inf."""
    return tf.where(tf.math.is_nan(costs), tf.constant(math.inf, costs.dtype), costs)
