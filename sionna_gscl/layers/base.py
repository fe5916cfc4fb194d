"""What it takes to be a Keras layer and a Sionna block at once."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config

_DTYPES = {"single": "float32", "double": "float64"}


class BlockLayer(keras.layers.Layer):
    """List this before the Sionna parent, and call the `__init__` of both."""

    built = False  # hides Sionna's read-only property, to which Keras assigns

    def __init__(self, precision: str | None, **kwargs: Any) -> None:
        if keras.backend.backend() != "tensorflow":
            raise RuntimeError(
                f"Keras runs on {keras.backend.backend()}, but Sionna 1.x needs TensorFlow. "
                "Set KERAS_BACKEND=tensorflow before importing Keras."
            )
        self._precision = config.precision if precision is None else precision
        if self._precision not in _DTYPES:
            raise ValueError(f'precision must be "single" or "double", got {precision!r}.')
        dtype = _DTYPES[self._precision]
        if keras.dtype_policies.get(kwargs.pop("dtype", None) or dtype).name != dtype:
            raise ValueError('dtype follows precision: pass precision="single" or "double".')
        keras.layers.Layer.__init__(self, dtype=dtype, **kwargs)
        # `_as_frames` converts the input. Keras would refuse lists, and round thresholds.
        self._convert_input_args = False
        self._allow_non_tensor_positional_args = True
        self.built = True

    def build(self, input_shape: Any) -> None:
        """There are no weights, and shapes are checked on every call."""

    def get_config(self) -> dict[str, Any]:
        return {"name": self.name, "trainable": self.trainable, "precision": self._precision}

    def _as_frames(self, name: str, values: Any, length: int) -> tuple[tf.Tensor, "BatchShape"]:
        """Check an input of shape [..., length], and flatten it to [frames, length]."""
        if not any(map(tf.is_tensor, tf.nest.flatten(values))):
            values = np.asarray(values)  # TensorFlow would round Python floats to float32
        values = tf.convert_to_tensor(values)
        if values.dtype.is_complex:
            raise TypeError(
                f"{name} must be real, but is complex. Channel outputs become LLRs through "
                "sionna.phy.mapping.Demapper."
            )
        if not values.shape[-1:].is_compatible_with([length]):
            raise ValueError(
                f"The last dimension of {name} must be {length}, but its shape is {values.shape}."
            )
        batch = BatchShape(values)
        frames = tf.cast(batch.flatten(length), self.compute_dtype)
        return tf.stop_gradient(frames), batch


class BatchShape:
    """All dimensions of an input but the last."""

    def __init__(self, values: tf.Tensor) -> None:
        self._static = values.shape[:-1]
        self._values = values

    def flatten(self, length: int) -> tf.Tensor:
        if self._values.shape[1:] == [length]:
            return self._values
        # The frame count is explicit, so a wrong length that only shows at run time fails too.
        return tf.reshape(self._values, [tf.reduce_prod(tf.shape(self._values)[:-1]), length])

    def restore(self, frames: tf.Tensor) -> tf.Tensor:
        """Unflatten the first dimension."""
        trailing = frames.shape[1:].as_list()
        if self._static.rank != 1:
            shape = tf.concat([tf.shape(self._values)[:-1], tf.constant(trailing, tf.int32)], 0)
            frames = tf.reshape(frames, shape)
        frames.set_shape(self._static.concatenate(trailing))
        return frames
