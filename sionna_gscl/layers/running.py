"""What `sim` needs to run a user's TensorFlow link, here or on a worker: calling it, and seeding or
answering the draws that it makes from Sionna's generator."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config

from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.layers.backend import IN_KERNELS

_OPS_THAT_DRAW = ("Random", "RngReadAndSkip", "TruncatedNormal", "Multinomial")


def call(link: Callable[..., Any], frames: int, ebno_db: float) -> Any:
    return link(batch_size=frames, ebno_db=tf.constant(ebno_db, config.tf_rdtype))


def to_numpy(values: Any) -> Array:
    return np.asarray(values)


def draw_seed() -> int:
    return config.py_rng.randrange(10**9)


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


@contextlib.contextmanager
def answered(answer: Callable[[tuple[int, ...] | None, int], Array]) -> Iterator[None]:
    """Meanwhile a draw is made of `answer(shape, span)`, which gives integers below `span`, or
    standard normal numbers if that is 0. In a graph, the shape is None.

    Blocks keep a reference to the generator, so its own methods are covered. A `tf.function` runs
    its Python code, and keeps the graphs that it has.
    """
    graph = tf.compat.v1.get_default_graph()

    def numbers(shape: Any, span: int, dtype: tf.DType) -> tf.Tensor:
        if tf.compat.v1.get_default_graph() is not graph:
            raise ValueError("A draw in the body of a loop would give each turn the same numbers.")
        known = tuple(map(int, shape)) if tf.executing_eagerly() else None
        return tf.cast(tf.reshape(answer(known, span), shape), dtype)

    def normal(
        shape: Any, mean: Any = 0.0, stddev: Any = 1.0, dtype: Any = tf.float32, name: Any = None
    ) -> tf.Tensor:
        return numbers(shape, 0, dtype) * stddev + mean

    def uniform(
        shape: Any, minval: Any = 0, maxval: Any = None, dtype: Any = tf.float32, name: Any = None
    ) -> tf.Tensor:
        if (dtype := tf.as_dtype(dtype)).is_integer:
            span = 2 ** (8 * dtype.size) if maxval is None else int(maxval) - int(minval)
            return numbers(shape, span, dtype) + (minval or 0)
        share = (1 + tf.math.erf(numbers(shape, 0, dtype) * 0.5**0.5)) / 2
        share = tf.clip_by_value(share, 0, 1 - np.finfo(dtype.as_numpy_dtype).epsneg)
        return share * ((1 if maxval is None else maxval) - minval) + minval

    methods, token = vars(config.tf_rng), IN_KERNELS.set(True)
    before, was_eager = dict(methods), tf.config.functions_run_eagerly()
    try:
        methods.update(normal=normal, uniform=uniform)
        tf.config.run_functions_eagerly(True)
        yield
    finally:
        tf.config.run_functions_eagerly(was_eager)
        for name in ("normal", "uniform"):
            methods.pop(name, None)
        methods.update(before)
        IN_KERNELS.reset(token)


def states() -> list[Array]:
    """Of the generators that would show a draw which was not answered."""
    return [config.tf_rng.state.numpy()]


def compiled(function: Callable[[Arrays], Arrays], example: Arrays) -> tuple[Any, bool]:
    """The function as a graph, or None if it cannot be one; and whether the graph still draws."""
    try:
        graph = tf.function(function, autograph=False).get_concrete_function(
            [tf.TensorSpec(x.shape, x.dtype) for x in example]
        )
    except Exception:  # a link may do all sorts of things that need the values of its tensors
        return None, False
    kinds = {op.type for op in graph.graph.get_operations()}
    return graph, any(kind.startswith(_OPS_THAT_DRAW) for kind in kinds)
