"""A clear error where a decoder's several outputs are taken for one tensor, as by `sim_ber`.

A tuple class of our own could say so by itself, but `tf.map_fn`, `tf.cond` and Keras would
no longer match it with a plain tuple. So this joins TensorFlow's conversion of tuples, and
speaks up only where that is bound to fail.
"""

import functools
from typing import Any

import tensorflow as tf

_BEFORE_STACKING = 98  # TensorFlow's own conversion has priority 99


@functools.cache
def explain_stacked_outputs() -> None:
    tf.register_tensor_conversion_function(tuple, _refuse_outputs, _BEFORE_STACKING)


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
