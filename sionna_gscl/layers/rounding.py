"""Keras rounds float64 input before a layer sees it. We cannot stop that, but we can say so."""

from typing import Any

import keras
import tensorflow as tf
from keras.src.backend.common import global_state

from sionna_gscl.arguments import warn

_REMEDY = (
    "to float32 before this double-precision decoder sees it. If that matters, begin with "
    'keras.config.set_floatx("float64") and keras.config.set_dtype_policy("float64").'
)


def warn_if_predict_rounds() -> None:
    if keras.config.floatx() != "float64":
        warn(f"Keras's `predict` and `fit` round a float64 array {_REMEDY}")


def warn_if_rounded(llr_ch: Any) -> None:
    """For a float32 input that comes from within a model which casts what it is given."""
    model = getattr(global_state.get_global_attribute("current_call_ctx"), "entry_layer", None)
    is_single = isinstance(llr_ch, tf.Tensor) and llr_ch.dtype == tf.float32
    if is_single and model is not None and model.autocast and model.compute_dtype != "float64":
        warn(f"A Keras model rounds float64 input {_REMEDY}")
