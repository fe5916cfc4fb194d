"""The receiver for a resource grid, as a Keras layer."""

from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.decoding import receiver_front
from sionna_gscl.decoding.fading import fading_from_dict, fading_to_dict
from sionna_gscl.layers.base import as_tensor
from sionna_gscl.layers.forney import GSCLDecoder


@keras.saving.register_keras_serializable("sionna_gscl")
class GSCLReceiver(receiver_front.GSCLReceiver, GSCLDecoder):  # type: ignore[misc]  # another call
    def get_config(self) -> dict[str, Any]:
        fading, prior = fading_to_dict(self._decoder.fading), self._decoder.no_signal_prior
        return super().get_config() | {"fading": fading, "no_signal_prior": prior}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        return super().from_config(config | {"fading": fading_from_dict(config["fading"])})

    def _flattened(self, y: Any, no: Any) -> tuple[tf.Tensor, tf.Tensor]:
        y, no, fading = as_tensor(y), as_tensor(no), self._decoder.fading
        axes = self._axes(y.shape.as_list(), y.dtype.name, no.shape.as_list())
        batch = [size or tf.shape(y)[axis] for axis, size in enumerate(y.shape[: axes - 1])]
        grids = tf.reshape(y, [*batch, fading.antennas, fading.data.size])
        used = tf.gather(grids, fading.positions, axis=-1)
        pairs = tf.stack([tf.math.real(used), tf.math.imag(used)], -1)
        no = tf.reshape(no, [*tf.unstack(tf.shape(no)), *[1] * axes][:axes])
        size = 2 * fading.antennas * len(fading.positions)
        return tf.reshape(pairs, [*batch, size]), tf.broadcast_to(no, [*batch, fading.antennas])
