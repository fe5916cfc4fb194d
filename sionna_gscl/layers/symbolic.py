"""A decoder's methods in a functional model, where only a layer's call may take Keras's tensors."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import keras

from sionna_gscl.layers.base import BlockLayer
from sionna_gscl.layers.rounding import warn_if_predict_rounds, warn_if_rounded


@keras.saving.register_keras_serializable("sionna_gscl")
class DecoderMethod(BlockLayer):
    """The layer whose call is a method of a decoder."""

    def __init__(self, decoder: BlockLayer, method: str, **kwargs: Any) -> None:
        super().__init__(decoder.precision, **kwargs)
        self.decoder, self._method, self.supports_jit = decoder, method, decoder.supports_jit

    def call(self, llr_ch: Any, second: Any = None, threshold: Any = None) -> Any:
        warn_if_rounded(self, llr_ch)
        others = [x for x in (second, threshold) if x is not None]
        return getattr(self.decoder, self._method)(llr_ch, *others)

    def get_config(self) -> dict[str, Any]:
        decoder = keras.saving.serialize_keras_object(self.decoder)
        return {"name": self.name, "decoder": decoder, "method": self._method}

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "DecoderMethod":
        return cls(**config | {"decoder": keras.saving.deserialize_keras_object(config["decoder"])})


def takes_symbolic(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def either(decoder: BlockLayer, *args: Any, **kwargs: Any) -> Any:
        if not any(map(keras.backend.is_keras_tensor, (*args, *kwargs.values()))):
            return method(decoder, *args, **kwargs)
        inputs = inspect.signature(method).bind(decoder, *args, **kwargs).args[1:]
        warn_if_predict_rounds(decoder)
        return DecoderMethod(decoder, method.__name__)(*inputs)

    return either
