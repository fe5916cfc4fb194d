"""What both decoders do around their engine: shapes, the threshold test and the outputs."""

import math
from abc import ABC, abstractmethod
from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.arguments import flag
from sionna_gscl.layers.base import BlockLayer
from sionna_gscl.threshold import checked_threshold, nats_per_threshold


class ForneyLayer(BlockLayer, ABC):
    """Applies Forney's test to the decisions of `_decode`, for frames of `length` LLRs."""

    def __init__(
        self,
        length: int,
        threshold: float | None,
        return_crc_status: bool,
        return_log_ratio: bool,
        cpu_only: bool,
        precision: str | None,
        **kwargs: Any,
    ) -> None:
        super().__init__(precision, **kwargs)
        if isinstance(threshold, tf.Variable | keras.Variable):
            raise TypeError("A variable threshold goes in the call: decoder(llr, threshold=t).")
        self._length = length
        self._threshold = None if threshold is None else self._checked(threshold)
        self._return_crc_status = flag("return_crc_status", return_crc_status)
        self._return_log_ratio = flag("return_log_ratio", return_log_ratio)
        self._cpu_only = flag("cpu_only", cpu_only)
        self.supports_jit = not self._cpu_only

    @property
    def threshold(self) -> float | None:
        """The paper's T, or None if no erasure flag is returned."""
        return self._threshold

    @abstractmethod
    def _decode(self, llr_ch: tf.Tensor, needs_ratio: bool) -> tuple[tf.Tensor, tf.Tensor]:
        """[frames, length] LLRs in; bits and log-ratios out."""

    def call(self, llr_ch: Any, threshold: Any = None) -> Any:
        threshold = self._threshold if threshold is None else self._checked(threshold)
        frames, batch = self._as_frames("llr_ch", llr_ch, self._length)
        bits, log_ratio = self._decode(frames, self._needs_ratio(threshold))
        b_hat, log_ratio = batch.restore(bits), batch.restore(log_ratio)

        outputs = [b_hat]
        if self._return_crc_status:
            outputs.append(log_ratio > -math.inf)
        if threshold is not None:
            limit = tf.constant(nats_per_threshold(self._length), tf.float64) * threshold
            # Spelled so that a NaN, which only a running graph can bring, erases every frame.
            is_accepted = (tf.cast(log_ratio, tf.float64) >= limit) & (log_ratio > -math.inf)
            outputs.append(~is_accepted)
        if self._return_log_ratio:
            outputs.append(log_ratio)
        return b_hat if len(outputs) == 1 else tuple(outputs)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {
            "threshold": self._threshold,
            "return_crc_status": self._return_crc_status,
            "return_log_ratio": self._return_log_ratio,
            "cpu_only": self._cpu_only,
        }

    def _needs_ratio(self, threshold: Any) -> bool:
        return threshold is not None or self._return_log_ratio

    def _checked(self, threshold: Any) -> Any:
        """A checked float, or a float64 tensor whose value is not known until the graph runs."""
        if tf.is_tensor(threshold) or isinstance(threshold, keras.Variable):
            tensor = tf.convert_to_tensor(threshold)
            if not tensor.shape.is_compatible_with([]):
                raise ValueError(f"threshold must be a single number, got shape {tensor.shape}.")
            threshold = tf.get_static_value(tensor)
            if threshold is None:
                return tf.cast(tf.reshape(tensor, []), tf.float64)
        return checked_threshold(threshold, self._length, self._precision)
