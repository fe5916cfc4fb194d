"""The decoder for any code, as a Keras layer."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.arguments import flag
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding import blocks
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import Keywords, Unpack
from sionna_gscl.layers import pitfalls
from sionna_gscl.layers.backend import Runner
from sionna_gscl.layers.base import BatchShape, BlockLayer


class LayerKeywords(Keywords, total=False):
    name: str
    trainable: bool


def _takes_symbolic(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def either(decoder: BlockLayer, *args: Any, **kwargs: Any) -> Any:
        if not any(map(keras.backend.is_keras_tensor, (*args, *kwargs.values()))):
            return method(decoder, *args, **kwargs)
        inputs = inspect.signature(method).bind(decoder, *args, **kwargs).args[1:]
        pitfalls.warn_if_predict_rounds(decoder)
        return DecoderMethod(decoder, method.__name__)(*inputs)

    return either


@keras.saving.register_keras_serializable("sionna_gscl")
class GSCLDecoder(blocks.GSCLDecoder, BlockLayer):
    def __init__(
        self,
        code: Code,
        list_size: int | None = None,
        *,
        return_crc_status: bool = False,
        precision: str | None = None,
        cpu_only: bool = False,
        **options: Unpack[LayerKeywords],
    ) -> None:
        if isinstance(options.get("threshold"), tf.Variable | keras.Variable):
            raise TypeError("A variable threshold goes in the call: decoder(llr, threshold=t).")
        ours = {name: x for name, x in options.items() if name in Keywords.__annotations__}
        super().__init__(precision, **{name: x for name, x in options.items() if name not in ours})
        decoder = self._decoder_for(code, list_size, return_crc_status, precision, ours)
        self._cpu_only = flag("cpu_only", cpu_only)
        self._adopt(decoder)
        self.supports_jit = not self._cpu_only
        pitfalls.explain_stacked_outputs()

    def call(self, llr_ch: Any, threshold: Any = None) -> Any:
        pitfalls.warn_if_rounded(self, llr_ch)
        return super().call(llr_ch, threshold)

    over_hypotheses = _takes_symbolic(blocks.GSCLDecoder.over_hypotheses)
    log_posterior = _takes_symbolic(blocks.GSCLDecoder.log_posterior)
    candidates = _takes_symbolic(blocks.GSCLDecoder.candidates)

    def compute_output_spec(self, *args: Any, **kwargs: Any) -> Any:
        pitfalls.warn_if_predict_rounds(self)
        return super().compute_output_spec(*args, **kwargs)

    def get_config(self) -> dict[str, Any]:
        options = self._decoder.options.arguments()
        return super().get_config() | options | {"cpu_only": self._cpu_only}

    def _new_runner(self, decoder: Decoder) -> Runner:
        return Runner(decoder, self._cpu_only)

    def _by_frame(self, rows: tf.Tensor, weights: tf.Tensor) -> tf.Tensor:
        return tf.reshape(rows, [tf.shape(weights)[0], weights.shape[1], self._length])

    def _paired(self, batch: BatchShape, words: tf.Tensor, their_batch: BatchShape) -> tf.Tensor:
        if None not in (batch.static.rank, their_batch.static.rank):
            super()._paired(batch, words, their_batch)
        # Where only a running graph knows the shapes, this refuses those that do not pair up.
        words = tf.broadcast_to(self._restore(words, their_batch), batch.shape_with(self._k))
        return BatchShape(words).flatten(self._k)

    def _with_gradient(self, value: tf.Tensor, gradient: tf.Tensor, frames: tf.Tensor) -> tf.Tensor:
        # Add a term that is 0, but has this gradient. The mask keeps out infinities and NaN.
        live = tf.where(gradient != 0, frames, tf.zeros_like(frames))
        return value + tf.reduce_sum(gradient * (live - tf.stop_gradient(live)), 1)

    def _as_threshold(self, threshold: Any) -> tf.Tensor:
        """It is checked here, unless its value is not known until the graph runs."""
        if tf.is_tensor(threshold) or isinstance(threshold, keras.Variable):
            tensor = tf.convert_to_tensor(threshold)
            if not tensor.shape.is_compatible_with([]):
                raise ValueError(f"threshold must be a single number, got shape {tensor.shape}.")
            threshold = tf.get_static_value(tensor)
            if threshold is None:
                return tf.cast(tf.reshape(tensor, []), tf.float64)
        return tf.constant(super()._as_threshold(threshold), tf.float64)


@keras.saving.register_keras_serializable("sionna_gscl")
class DecoderMethod(BlockLayer):
    """The layer whose call is a method of a decoder. In a functional model, only a layer's call
    may take Keras's tensors."""

    def __init__(self, decoder: BlockLayer, method: str, **kwargs: Any) -> None:
        super().__init__(decoder.precision, **kwargs)
        self.decoder, self._method, self.supports_jit = decoder, method, decoder.supports_jit

    def call(self, llr_ch: Any, second: Any = None, threshold: Any = None) -> Any:
        pitfalls.warn_if_rounded(self, llr_ch)
        others = [x for x in (second, threshold) if x is not None]
        return getattr(self.decoder, self._method)(llr_ch, *others)

    def get_config(self) -> dict[str, Any]:
        decoder = keras.saving.serialize_keras_object(self.decoder)
        return {"name": self.name, "decoder": decoder, "method": self._method}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "DecoderMethod":
        return cls(**config | {"decoder": keras.saving.deserialize_keras_object(config["decoder"])})
