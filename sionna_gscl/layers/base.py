"""What it takes to be a Keras layer and a Sionna block at once."""

from collections.abc import Iterator
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import Block

from sionna_gscl.codes.as_dict import code_from_dict, code_to_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.precoders import precoder_from_text, precoder_to_text
from sionna_gscl.decoding.front import Front
from sionna_gscl.decoding.inputs import check_binary, check_frames, check_single_input
from sionna_gscl.decoding.options import DTYPES, precision_or_default


class BlockLayer(Front, keras.layers.Layer, Block):
    """List this before the Sionna parent, whose `__init__` it replaces."""

    built = False  # hides Sionna's read-only property, to which Keras assigns

    def __init__(self, precision: str | None, **kwargs: Any) -> None:
        if keras.backend.backend() != "tensorflow":
            raise RuntimeError(
                f"Keras runs on {keras.backend.backend()}, but Sionna 1.x needs TensorFlow. "
                "Set KERAS_BACKEND=tensorflow before importing Keras."
            )
        precision = precision_or_default(precision)
        dtype = DTYPES[precision]
        if keras.dtype_policies.get(kwargs.pop("dtype", None) or dtype).name != dtype:
            raise ValueError('dtype follows precision: pass precision="single" or "double".')
        keras.layers.Layer.__init__(self, dtype=dtype, **kwargs)
        Block.__init__(self, precision=precision)
        # `_as_frames` converts the input. Keras would refuse lists, and round thresholds.
        self._convert_input_args = False
        self._allow_non_tensor_positional_args = True
        self.built = True

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if args:  # before Keras finds fault with a mixed list, in words of its own
            check_single_input("The input", args[0])
        return super().__call__(*args, **kwargs)

    def build(self, input_shape: Any) -> None:
        """There are no weights, and shapes are checked on every call."""

    def get_config(self) -> dict[str, Any]:
        of_keras = {"name": self.name, "trainable": self.trainable}
        return of_keras | {"precision": self.precision} | self._code_config()

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "BlockLayer":
        config = dict(config)
        if isinstance(config.get("code"), dict):
            config["code"] = code_from_dict(config["code"])
        if isinstance(config.get("precoder"), dict):
            config["precoder"] = precoder_from_text(config["precoder"]["rows"])
        return cls(**config)

    def _code_config(self) -> dict[str, Any]:
        """The constructor's arguments that give the code, in a form that JSON can hold."""
        return {"code": code_to_dict(self._code)}

    def _as_frames(self, name: str, values: Any, length: int) -> tuple[tf.Tensor, "BatchShape"]:
        check_single_input(name, values)
        values = as_tensor(values)
        shape = [None] if values.shape.rank is None else values.shape.as_list()
        check_frames(name, shape, values.dtype.name, length)
        batch = BatchShape(values)
        return tf.cast(batch.flatten(length), self.compute_dtype), batch

    def _as_bits(self, values: Any, length: int) -> tuple[tf.Tensor, "BatchShape"]:
        frames, batch = self._as_frames("bits", values, length)
        if tf.executing_eagerly():
            check_binary(frames.numpy())
        return tf.stop_gradient(frames), batch

    def _restore(self, frames: tf.Tensor, batch: "BatchShape") -> tf.Tensor:
        trailing = frames.shape[1:].as_list()
        if batch.static.rank != 1:
            frames = tf.reshape(frames, batch.shape_with(*trailing))
        frames.set_shape(batch.static.concatenate(trailing))
        return frames


class BatchShape:
    """All dimensions of an input but the last."""

    def __init__(self, values: tf.Tensor) -> None:
        self.static = values.shape[:-1]
        self._values = values

    def __iter__(self) -> Iterator[int | None]:
        return iter(self.static)

    def flatten(self, length: int) -> tf.Tensor:
        if self._values.shape[1:] == [length]:
            return self._values
        # The frame count is explicit, so a wrong length that only shows at run time fails too.
        return tf.reshape(self._values, [tf.reduce_prod(tf.shape(self._values)[:-1]), length])

    def shape_with(self, *trailing: int) -> tf.Tensor:
        return tf.concat([tf.shape(self._values)[:-1], tf.constant(trailing, tf.int32)], 0)


def as_tensor(values: Any) -> tf.Tensor:
    """Left to itself, TensorFlow would round Python's floats to float32."""
    has_tensors = any(map(tf.is_tensor, tf.nest.flatten(values)))
    return tf.convert_to_tensor(values if has_tensors else np.asarray(values))


def polar_config(code: Code) -> dict[str, Any]:
    precoder = None if code.precoder is None else {"rows": precoder_to_text(code.precoder)}
    return {"frozen_pos": code.frozen_pos.tolist(), "n": code.n_polar, "precoder": precoder}
