"""Two mishaps around a decoder that we cannot stop, but can explain: Keras may round LLRs before
the decoder sees them, and TensorFlow may take its several outputs for one tensor."""

import functools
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


@functools.cache
def explain_stacked_outputs() -> None:
    """A clear error where a decoder's several outputs are taken for one tensor, as by `sim_ber`.

    A tuple class of our own could raise it, but `tf.cond` and `tf.map_fn` refuse to match such a
    class with a plain tuple. So this adds a converter of tuples to the process, which TensorFlow
    cannot take out again. It only rewords a conversion that is bound to fail. It relies on
    TensorFlow's own converter having the priority 99; if that changes, users get TensorFlow's error
    in place of ours.
    """
    tf.register_tensor_conversion_function(tuple, _refuse_outputs, priority=98)


def _refuse_outputs(values: tuple[Any, ...], *_: Any, **__: Any) -> Any:
    if len(values) > 1 and all(isinstance(value, tf.Tensor) for value in values[:2]):
        bits, other = (value.shape for value in values[:2])
        is_same_batch = bits.rank and any(map(bits[:-1].is_compatible_with, (other, other[:-1])))
        if values[0].dtype.is_floating and is_same_batch and not bits.is_compatible_with(other):
            raise ValueError(
                f"A tuple of tensors of shapes {bits} and {other} cannot become one tensor. "
                "If it came from a sionna_gscl decoder, unpack it: b_hat, erased = decoder(llr). "
                "A link for sim_ber must then return b, b_hat."
            )
    return NotImplemented
