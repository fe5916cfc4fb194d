"""The list engine's walk of the SC tree. Tensors are [positions, paths, frames].

The tree is walked by nested loops of two turns, so the graph grows with log n, not with n.
A GPU runs such loops without waiting for the host, but waits at every branch. So the only
branches are those that skip frozen nodes, and they stand at few of the levels.
"""

import math
from typing import NamedTuple

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray

from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.logdomain import LogDomain, added, fold, stored
from sionna_gscl.engines.xla.parities import Parities
from sionna_gscl.engines.xla.selection import best_of, counting, follow

_SKIPPED_SIZES = (4, 32, 256)


class _State(NamedTuple):
    """-log Q of each path and of all that was pruned, up to one constant per frame.

    For the guard, `pruned` has a second row without any evidence from later frozen bits.
    With a precoder, `parities` holds what each path's bits so far add to those to come.
    Without one it is empty, since a loop cannot carry None.
    """

    costs: tf.Tensor
    pruned: tf.Tensor
    parities: tuple[tf.Tensor, ...]


class _Decoded(NamedTuple):
    """A node's code bits for each surviving path, and the path that each grew from."""

    bits: tf.Tensor
    origin: tf.Tensor
    state: _State


class TreeWalk:
    """SC list decoding with exact metrics, which keeps count of the mass that it prunes."""

    def __init__(self, schedule: Schedule, domain: LogDomain) -> None:
        code = schedule.code
        self._paths, self._domain = schedule.paths, domain
        self._pruning_cost = schedule.pruning_cost() / domain.unit
        self._credit = schedule.credit() / domain.unit
        self._discounts = np.array([[schedule.discount], [1.0]][: 1 + schedule.is_guarded])
        self._is_frozen: dict[int, NDArray[np.bool_]] = {}
        for size in (1, *_SKIPPED_SIZES):
            if size <= code.n_polar and (nodes := code.is_frozen.reshape(-1, size).all(1)).any():
                self._is_frozen[size] = np.asarray(nodes)
        self._parities = None if code.precoder is None else Parities(code.precoder, self._is_frozen)

    def __call__(self, llr: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
        """The final paths' words and costs, and the cost of what was pruned."""
        llr = tf.tile(llr[:, None], [1, self._paths, 1])
        zeros = tf.zeros_like(llr[0])
        # One path is alive at first; the others take no part until a fork fills them.
        costs = zeros + np.where(np.arange(self._paths)[:, None], math.inf, 0)
        parities = (self._parities.start(zeros),) if self._parities else ()
        pruned = zeros[:1] + np.full_like(self._discounts, math.inf)
        words, _, end = self._node(llr, 0, _State(costs, pruned, parities))
        return words, end.costs, end.pruned

    def _node(self, llr: tf.Tensor, index: tf.Tensor, state: _State) -> _Decoded:
        """`index` counts the nodes of this size."""
        size = llr.shape[0]
        decode = self._fork if size == 1 else self._halves
        if size not in self._is_frozen:
            return decode(llr, index, state)
        is_frozen = tf.gather(self._is_frozen[size], index)
        cases = (lambda: self._frozen(llr, index, state), lambda: decode(llr, index, state))
        if size > 1:
            return tf.cond(is_frozen, *cases)
        return tf.nest.map_structure(
            lambda a, b: a if a is b else tf.where(is_frozen, a, b), *(case() for case in cases)
        )

    def _frozen(self, llr: tf.Tensor, index: tf.Tensor, state: _State) -> _Decoded:
        """The code bits are known, and cost exactly what the frozen bits would one by one."""
        bits, origin, _ = self._unchanged(llr, state)
        against = -llr
        if self._parities:
            bits = self._parities.of_node(state.parities[0], index, llr.shape[0])
            against = tf.where(bits, llr, against)
        cost = fold(added, self._domain.doubt(llr) + tf.nn.relu(against))
        return _Decoded(bits, origin, state._replace(costs=_dead_if_nan(state.costs + cost)))

    def _halves(self, llr: tf.Tensor, index: tf.Tensor, state: _State) -> _Decoded:
        def turn(side: tf.Tensor, child: tf.Tensor, _: tuple, last: _Decoded) -> tuple:
            done = self._node(child, 2 * index + side, last.state)
            # Wasted in the second turn, but cheaper than a branch or a second check node.
            a, b = tf.split(follow(llr, done.origin), 2)
            return side + 1, tf.where(done.bits, b - a, b + a), last[:2], done

        child = self._domain.check_node(*tf.split(llr, 2))
        blank = self._unchanged(child, state)
        _, _, (bits, origin), right = tf.while_loop(
            lambda side, *_: side < 2, turn, (0, child, blank[:2], blank)
        )
        bits = tf.concat([tf.not_equal(follow(bits, right.origin), right.bits), right.bits], 0)
        return _Decoded(bits, follow(origin, right.origin), right.state)

    def _fork(self, llr: tf.Tensor, position: tf.Tensor, state: _State) -> _Decoded:
        """Extend each path by both values of an information bit, and keep the better half."""
        own = tf.squeeze(llr, 0)
        likelier = state.costs + self._domain.doubt(own)
        candidates = stored(_dead_if_nan(tf.concat([likelier, likelier + tf.abs(own)], 0)))
        chosen, is_dropped = best_of(candidates, self._paths)
        kept = follow(candidates, chosen)
        dropped = stored(tf.where(is_dropped, candidates, tf.constant(math.inf, llr.dtype)))
        weight = tf.gather(tf.constant(self._pruning_cost, llr.dtype), position)
        floor = tf.minimum(kept[0], llr.dtype.max)  # subtracted, since small costs round less
        credit = tf.gather(tf.constant(self._credit, llr.dtype), position)
        pruned = state.pruned - tf.nn.relu(credit - floor) * self._discounts
        pruned = self._domain.total([pruned, fold(self._domain.total, dropped) + weight])

        origin = chosen & (self._paths - 1)
        bits = tf.not_equal(follow(llr, origin) < 0, chosen >= self._paths)
        parities = state.parities
        if self._parities:
            parities = (self._parities.extended(follow(parities[0], origin), position, bits),)
        return _Decoded(bits, origin, _State(kept - floor, pruned - floor, parities))

    def _unchanged(self, llr: tf.Tensor, state: _State) -> _Decoded:
        origin = tf.zeros_like(state.costs, tf.int32) + counting(self._paths, 2)
        return _Decoded(tf.zeros_like(llr, tf.bool), origin, state)


def _dead_if_nan(costs: tf.Tensor) -> tf.Tensor:
    """Only a path that infinite LLRs have already ruled out can meet inf - inf."""
    return tf.where(tf.math.is_nan(costs), tf.constant(math.inf, costs.dtype), costs)
