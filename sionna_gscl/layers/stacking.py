"""A clear error where a decoder's several outputs are taken for one tensor, as by `sim_ber`.

A tuple class of our own could raise it, but `tf.cond` and `tf.map_fn` refuse to match such a class
with a plain tuple. So this adds a converter of tuples to the process, which TensorFlow cannot take
out again. It only rewords a conversion that is bound to fail. It relies on TensorFlow's own
converter having the priority 99; if that changes, users get TensorFlow's error in place of ours.
"""

import functools
from typing import Any

import tensorflow as tf


@functools.cache
def explain_stacked_outputs() -> None:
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
