"""What `sim` needs to run a user's TensorFlow link, here or on a worker."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import tensorflow as tf
from numpy.typing import NDArray
from sionna.phy import config


def scalar(value: float) -> tf.Tensor:
    return tf.constant(value, config.tf_rdtype)


def to_numpy(values: Any) -> NDArray[Any]:
    return np.asarray(values)


def generators() -> dict[str, Any]:
    return {"tf_rng": config.tf_rng}


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    state = config.tf_rng.state.read_value()
    try:
        config.tf_rng.reset_from_seed(seed)
        yield
    finally:
        config.tf_rng.reset(state)


def reduce(value: Any) -> Any:
    """How to pickle what TensorFlow and Keras themselves cannot, or else NotImplemented."""
    if isinstance(value, tf.types.experimental.GenericFunction):  # which holds graphs once called
        options = {"jit_compile": value._jit_compile, "autograph": value._autograph}
        wrap = functools.partial(tf.function, input_signature=value.input_signature, **options)
        return wrap, (value.python_function,)
    return NotImplemented
