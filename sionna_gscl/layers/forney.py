"""What both decoders do around their rules: tensors in, and tensors out."""

import dataclasses
from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.arguments import flag
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.properties import DecoderProperties
from sionna_gscl.decoding.shapes import unequal_batches
from sionna_gscl.layers.backend import Runner
from sionna_gscl.layers.base import BatchShape, BlockLayer
from sionna_gscl.layers.rounding import warn_if_predict_rounds, warn_if_rounded
from sionna_gscl.layers.stacking import explain_stacked_outputs
from sionna_gscl.threshold import checked_threshold


class ForneyLayer(DecoderProperties, BlockLayer):
    """A `Decoder` as a Keras layer."""

    def __init__(self, decoder: Decoder, cpu_only: bool, **kwargs: Any) -> None:
        super().__init__(decoder.options.precision, **kwargs)
        self._decoder, self._code = decoder, decoder.code
        self._cpu_only = flag("cpu_only", cpu_only)
        self._run = Runner(decoder, self._cpu_only)
        self.supports_jit = not self._cpu_only
        explain_stacked_outputs()

    def call(self, llr_ch: Any, threshold: Any = None) -> Any:
        frames, batch = self._as_frames("llr_ch", llr_ch, self._code.n)
        if self.precision == "double":
            warn_if_rounded(llr_ch)
        threshold = self.threshold if threshold is None else threshold
        test = [] if threshold is None else [self._as_threshold(threshold)]
        outputs = tuple(map(batch.restore, self._run("decode", frames, *test)))
        return outputs if len(outputs) > 1 else outputs[0]

    def compute_output_spec(self, *args: Any, **kwargs: Any) -> Any:
        if self.precision == "double":
            warn_if_predict_rounds()
        return super().compute_output_spec(*args, **kwargs)

    def log_posterior(self, llr_ch: Any, bits: Any) -> tf.Tensor:
        """log P(bits | y) over the code, exactly, with its gradient with respect to `llr_ch`.

        Its negative is the block cross-entropy, a loss for whatever makes the LLRs. It needs the
        merge engine.

        Input
        -----
        llr_ch : [..., n], float
        bits : [..., k], float
            Shaped like `b_hat`.

        Output
        ------
        log_posterior : [...], float
            It is -inf, with a gradient of 0, where the frame has no valid decision or rules
            `bits` out.
        """
        frames, batch = self._as_frames("llr_ch", llr_ch, self._code.n)
        words, their_batch = self._as_bits(bits, self._decoder.k)
        if not batch.static.is_compatible_with(their_batch.static):
            raise unequal_batches(batch.static, their_batch.static)
        # Where only a running graph knows the shapes, this refuses those that do not pair up.
        words = tf.broadcast_to(their_batch.restore(words), batch.shape_with(self._decoder.k))
        value, gradient = self._run(
            "log_posterior", frames, BatchShape(words).flatten(self._decoder.k)
        )
        # A term that is 0, but has this gradient. The mask keeps out infinities and NaN.
        live = tf.where(gradient != 0, frames, tf.zeros_like(frames))
        return batch.restore(value + tf.reduce_sum(gradient * (live - tf.stop_gradient(live)), 1))

    def candidates(self, llr_ch: Any) -> tuple[tf.Tensor, tf.Tensor]:
        """The final list, most likely first. It needs a fixed `list_size`, L.

        The words whose ratio reaches `n * T * ln 2` for a T < 0 are Forney's list output.

        Output
        ------
        bits : [..., L, k], float
        log_ratio : [..., L], float
            Each word's ratio against all the others, or -inf in a row without a valid word.
        """
        frames, batch = self._as_frames("llr_ch", llr_ch, self._code.n)
        bits, log_ratio = map(batch.restore, self._run("candidates", frames))
        return bits, log_ratio

    def get_config(self) -> dict[str, Any]:
        options = dataclasses.asdict(self._decoder.options)
        return super().get_config() | options | {"cpu_only": self._cpu_only}

    def _as_threshold(self, threshold: Any) -> tf.Tensor:
        """It is checked here, unless its value is not known until the graph runs."""
        if tf.is_tensor(threshold) or isinstance(threshold, keras.Variable):
            tensor = tf.convert_to_tensor(threshold)
            if not tensor.shape.is_compatible_with([]):
                raise ValueError(f"threshold must be a single number, got shape {tensor.shape}.")
            threshold = tf.get_static_value(tensor)
            if threshold is None:
                return tf.cast(tf.reshape(tensor, []), tf.float64)
        value = checked_threshold(threshold, self._code.n, self.precision)
        return tf.constant(value, tf.float64)


def check_constant(threshold: Any) -> None:
    """A layer's own threshold would not follow a variable."""
    if isinstance(threshold, tf.Variable | keras.Variable):
        raise TypeError("A variable threshold goes in the call: decoder(llr, threshold=t).")
