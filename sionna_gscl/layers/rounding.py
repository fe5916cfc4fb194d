"""Keras may round LLRs before a decoder sees them. We cannot stop that, but we can say so."""

from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.arguments import warn

_HALVES = ("float16", "bfloat16")
_TO_SINGLE = (
    "to float32 before this double-precision decoder sees it. If that matters, begin with "
    'keras.config.set_floatx("float64") and keras.config.set_dtype_policy("float64").'
)


def warn_if_predict_rounds(decoder: keras.Layer) -> None:
    if decoder.precision == "double" and keras.config.floatx() != "float64":
        warn(f"Keras's `predict` and `fit` round a float64 array {_TO_SINGLE}")


def warn_if_rounded(decoder: keras.Layer, llr_ch: Any) -> None:
    """Warn where the decoder runs inside a model that computes in fewer bits than it does."""
    model = _outermost_caller(decoder)
    if model is decoder or not isinstance(llr_ch, tf.Tensor):
        return
    # The LLRs may have been cast back since. A functional model leaves its inputs as they are.
    casts = model.autocast and not isinstance(model, keras.Function)
    if (casts and model.compute_dtype in _HALVES) or llr_ch.dtype.name in _HALVES:
        warn(
            "This Keras model rounds LLRs to 16 bits before the decoder sees them, which changes "
            'log_ratio and the erasures. Pass dtype="float32" to the model and to each layer that '
            "the LLRs go through, in place of a mixed_float16 or mixed_bfloat16 policy."
        )
    is_narrowed = decoder.precision == "double" and llr_ch.dtype == tf.float32
    if is_narrowed and model.autocast and model.compute_dtype != "float64":
        warn(f"A Keras model rounds float64 input {_TO_SINGLE}")


def _outermost_caller(layer: keras.Layer) -> keras.Layer:
    """Keras has no public way to tell, so this relies on its private record of the running call.
    If that moves, only the warnings are lost."""
    try:
        from keras.src.backend.common.global_state import get_global_attribute
    except ImportError:
        return layer
    return getattr(get_global_attribute("current_call_ctx"), "entry_layer", layer)
