"""The engines' interface on tensors: from the channel's LLRs to a search, and back."""

import math
from collections.abc import Callable
from functools import partial

import tensorflow as tf

from sionna_gscl.engines.method import Method, Task
from sionna_gscl.engines.ordered import Ordered
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.chunks import Chunked, Tensors
from sionna_gscl.engines.xla.list_search import ListSearch
from sionna_gscl.engines.xla.logdomain import LogDomain, stored
from sionna_gscl.engines.xla.merge import MergeSearch
from sionna_gscl.engines.xla.ordered import OrderedSearch
from sionna_gscl.engines.xla.search import Search

_SEARCHES: dict[type[Method], Callable[..., Search]] = {
    Plan: MergeSearch,
    Schedule: ListSearch,
    Ordered: OrderedSearch,
}


class XlaEngine:
    """An `Engine` that runs the search of its method. No gradient passes."""

    def __init__(self, method: Method, dtype: tf.DType) -> None:
        self._code, self._dtype = (code := method.code), dtype
        self._unit = nats_per_unit(code.n_polar)
        self._search = _SEARCHES[type(method)](method, LogDomain(self._unit))
        llr = tf.TensorSpec([None, code.n_polar], dtype)
        plain, soft = (self._search.bytes_per_frame(dtype, is_soft) for is_soft in (False, True))

        def decisions(*paths: int) -> list[tf.TensorSpec]:
            shape = [None, *paths]
            return [tf.TensorSpec([*shape, code.k_polar], tf.bool), tf.TensorSpec(shape, dtype)]

        self._plain = Chunked(partial(self._decode, False), llr, decisions(), plain)
        self._soft = Chunked(partial(self._decode, True), llr, [*decisions(), llr], soft)
        if Task.CANDIDATES in method.tasks:
            self._candidates = Chunked(self._rank, llr, decisions(self._search.paths), soft)

    def __call__(self, llr_ch: tf.Tensor, soft: bool = False) -> Tensors:
        return (self._soft if soft else self._plain)(llr_ch)

    def redo(self, llr_ch: tf.Tensor, is_open: tf.Tensor, earlier: Tensors) -> Tensors:
        return (self._soft if len(earlier) > 2 else self._plain).redo(llr_ch, is_open, earlier)

    def candidates(self, llr_ch: tf.Tensor) -> Tensors:
        return self._candidates(llr_ch)

    def _decode(self, soft: bool, llr_ch: tf.Tensor) -> Tensors:
        llr_ch, llr, is_readable = self._read(llr_ch)
        word, margin, is_valid, *posterior = self._search(llr, soft)
        is_valid &= is_readable
        llr_app = (
            tf.where(is_valid[:, None], tf.transpose(x) * -self._unit, llr_ch) for x in posterior
        )
        return self._bits(word), self._log_ratio(margin, is_valid), *llr_app

    def _rank(self, llr_ch: tf.Tensor) -> Tensors:
        _, llr, is_readable = self._read(llr_ch)
        words, margins, is_valid = self._search.ranked(llr)
        log_ratio = self._log_ratio(margins, is_valid & is_readable)
        return tf.transpose(self._bits(words), [1, 0, 2]), tf.transpose(log_ratio)

    def _read(self, llr_ch: tf.Tensor) -> Tensors:
        """The LLRs with 0 for NaN, those in a search's form, and which frames had no NaN."""
        is_nan = tf.math.is_nan(llr_ch)
        llr_ch = tf.where(is_nan, tf.zeros([], self._dtype), llr_ch)
        return llr_ch, stored(tf.transpose(llr_ch * (-1 / self._unit))), ~tf.reduce_any(is_nan, 1)

    def _bits(self, words: tf.Tensor) -> tf.Tensor:
        return binary_product(words, self._code.inverse(), axis=0)

    def _log_ratio(self, margin: tf.Tensor, is_valid: tf.Tensor) -> tf.Tensor:
        log_ratio = tf.maximum(margin * self._unit, self._dtype.min)
        return tf.where(is_valid, log_ratio, tf.constant(-math.inf, self._dtype))
