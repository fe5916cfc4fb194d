"""Runs a function of frames on any batch, in chunks of a few sizes so that XLA compiles little."""

from collections.abc import Callable, Sequence
from functools import partial

import tensorflow as tf

from sionna_gscl.engines.xla.device import chunking

Tensors = tuple[tf.Tensor, ...]

# A redo's chunks are sized before its open rows are counted, for one frame in so many.
_FRAMES_PER_OPEN_ROW = 8


class Chunked:
    """`function` takes [frames, n] LLRs, and gives one tensor [frames, *shape] for each shape.

    It is traced once. XLA compiles it for a chunk size when the first batch needs that size.
    """

    def __init__(
        self,
        function: Callable[[tf.Tensor], Tensors],
        llr_spec: tf.TensorSpec,
        shapes: Sequence[list[int]],
        values_per_frame: int,
    ) -> None:
        self._shapes, self._dtype = shapes, llr_spec.dtype
        self._bytes_per_frame = values_per_frame * self._dtype.size
        outputs = tuple(tf.TensorSpec([None, *shape], self._dtype) for shape in shapes)
        redo_specs = [llr_spec, tf.TensorSpec([None], tf.bool), outputs]
        self._compiled = tf.function(function, [llr_spec], autograph=False, jit_compile=True)
        # Without `partial`, TensorFlow would count all engines' traces together, and warn.
        self._traced_call = tf.function(partial(self._all_rows), [llr_spec], autograph=False)
        self._traced_redo = tf.function(partial(self._open_rows), redo_specs, autograph=False)

    def __call__(self, llr: tf.Tensor) -> Tensors:
        return _without_gradient(self._traced_call, llr)

    def redo(self, llr: tf.Tensor, is_open: tf.Tensor, earlier: Tensors) -> Tensors:
        return _without_gradient(self._traced_redo, llr, is_open, tuple(earlier))

    def _all_rows(self, llr: tf.Tensor) -> Tensors:
        frames = tf.shape(llr)[0]
        blank = tuple(tf.zeros([frames, *shape], self._dtype) for shape in self._shapes)
        return self._overwrite(blank, llr, tf.range(frames), frames, frames)

    def _open_rows(self, llr: tf.Tensor, is_open: tf.Tensor, earlier: Tensors) -> Tensors:
        # Sorted rather than picked out, so that no shape depends on the data.
        frames = tf.shape(llr)[0]
        rows = tf.math.top_k(tf.cast(is_open, tf.float32), frames).indices
        count = tf.reduce_sum(tf.cast(is_open, tf.int32))
        return self._overwrite(earlier, llr, rows, count, frames // _FRAMES_PER_OPEN_ROW)

    def _overwrite(
        self, outputs: Tensors, llr: tf.Tensor, rows: tf.Tensor, count: tf.Tensor, usual: tf.Tensor
    ) -> Tensors:
        """Compute the first `count` of `rows`, in chunks that suit the `usual` count."""
        sizes, at_once = chunking(self._bytes_per_frame)
        size = sizes[0]
        for smaller in sizes[1:]:
            size = tf.where(usual <= 2 * smaller, smaller, size)
        lanes = tf.range(size)

        # XLA cannot gather from an empty batch. Any other passes through without a copy.
        frames = tf.shape(llr)[0]
        spare = tf.maximum(1 - frames, 0)
        llr, rows, *padded = (
            tf.pad(x, [[0, spare]] + [[0, 0]] * (x.shape.rank - 1)) for x in (llr, rows, *outputs)
        )

        def turn(first: tf.Tensor, *outputs: tf.Tensor) -> Tensors:
            chunk = tf.gather(rows, tf.minimum(first + lanes, count - 1))
            pairs = zip(outputs, self._compiled(tf.gather(llr, chunk)), strict=True)
            return first + size, *(_with_rows(x, chunk, new) for x, new in pairs)

        _, *padded = tf.while_loop(
            lambda first, *_: first < count, turn, (0, *padded), parallel_iterations=at_once
        )
        return tuple(
            tf.ensure_shape(x[:frames], [None, *shape])
            for x, shape in zip(padded, self._shapes, strict=True)
        )


def _with_rows(tensor: tf.Tensor, rows: tf.Tensor, values: tf.Tensor) -> tf.Tensor:
    if 0 in tensor.shape:  # a code without information bits, which the op would refuse
        return tensor
    return tf.tensor_scatter_nd_update(tensor, tf.expand_dims(rows, 1), values)


def _without_gradient(function: Callable[..., Tensors], *inputs: tf.Tensor | Tensors) -> Tensors:
    """A tape beside the call must not see its inputs, nor one around the graph its outputs."""
    outputs = function(*tf.nest.map_structure(tf.stop_gradient, inputs))
    return tf.nest.map_structure(tf.stop_gradient, outputs)
