"""Runs a search on any number of frames, in chunks of one size so that XLA compiles once."""

import math
import os

import tensorflow as tf

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.logdomain import LogDomain, stored
from sionna_gscl.engines.xla.merge import MergeSearch
from sionna_gscl.engines.xla.scl import ListSearch

_MEMORY_BUDGET = 2**28  # for all the chunks that are in work at once
_CACHE_BUDGET = 2**24


class XlaEngine:
    """[frames, n] LLRs in; [frames, k] bits and [frames] log-ratios out.

    A search takes log p(0)/p(1) in units, as [n, frames]. It returns each frame's codeword,
    the log-ratio in units, and whether the decision is valid.
    """

    def __init__(self, code: PolarCode, method: Plan | Schedule, dtype: tf.DType) -> None:
        self._code, self._dtype = code, dtype
        self._unit = nats_per_unit(code.n)
        domain = LogDomain(self._unit)
        self._search = (
            MergeSearch(method, domain) if isinstance(method, Plan) else ListSearch(method, domain)
        )
        self._chunk, self._chunks_at_once = _chunking(self._search.values_per_frame * dtype.size)
        self._compiled_chunk = tf.function(self._decode_chunk, jit_compile=True, autograph=False)
        signature = [tf.TensorSpec([None, code.n], dtype)]
        self._traced = tf.function(self._decode, input_signature=signature, autograph=False)

    def __call__(self, llr_ch: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return self._traced(llr_ch)

    def _decode(self, llr_ch: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        frames, k = tf.shape(llr_ch)[0], self._code.k
        # XLA cannot gather from an empty batch. Any other passes through without a copy.
        last = tf.maximum(frames - 1, 0)
        llr_ch = tf.pad(llr_ch, [[0, last + 1 - frames], [0, 0]])

        def decode_from(first: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
            rows = tf.minimum(first + tf.range(self._chunk), last)
            return self._compiled_chunk(tf.gather(llr_ch, rows))

        bits, log_ratio = tf.map_fn(
            decode_from,
            tf.range(0, last + 1, self._chunk),
            fn_output_signature=(tf.bool, self._dtype),
            parallel_iterations=self._chunks_at_once,
        )
        bits = tf.reshape(bits, [tf.size(log_ratio), k])[:frames]
        return tf.cast(bits, self._dtype), tf.reshape(log_ratio, [-1])[:frames]

    def _decode_chunk(self, llr_ch: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        is_nan = tf.math.is_nan(llr_ch)
        llr = tf.where(is_nan, tf.zeros_like(llr_ch), llr_ch * (-1 / self._unit))
        word, margin, is_valid = self._search(stored(tf.transpose(llr)))
        bits = binary_product(word, self._code.inverse(), axis=0)
        log_ratio = tf.maximum(margin * self._unit, self._dtype.min)
        is_valid &= ~tf.reduce_any(is_nan, 1)
        invalid = tf.constant(-math.inf, self._dtype)
        return bits, tf.where(is_valid, log_ratio, invalid)


def _chunking(bytes_per_frame: int) -> tuple[int, int]:
    """The frames in a chunk, and how many chunks may be in work at once."""
    most = max(1, _MEMORY_BUDGET // bytes_per_frame)
    if tf.config.get_visible_devices("GPU"):
        return _power_of_two_below(min(most, 16384)), 1
    # A CPU wants a chunk that stays in its cache, yet rows long enough for vector loops.
    wanted = min(max(64, _CACHE_BUDGET // bytes_per_frame), 1024)
    chunk = _power_of_two_below(min(wanted, max(1, most // 2)))
    return chunk, min(os.cpu_count() or 1, most // chunk)


def _power_of_two_below(number: int) -> int:
    return 1 << (number.bit_length() - 1)
