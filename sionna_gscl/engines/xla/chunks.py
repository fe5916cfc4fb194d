"""Runs a function of frames on any batch, in chunks of a few sizes so that XLA compiles little."""

from collections.abc import Callable, Sequence
from functools import partial

import tensorflow as tf

from sionna_gscl.engines.xla.device import chunking

Tensors = tuple[tf.Tensor, ...]

# `redo` chooses its chunk size before it counts the open frames. It assumes that 1 in 8 is open.
_FRAMES_PER_OPEN_ROW = 8


class Chunked:
    """`function` takes LLRs and gives `outputs`, all with the frames on the first axis.

    It is traced once. XLA compiles it for a chunk size when the first batch needs that size.
    Boolean outputs, which save memory on the way, are cast to the LLRs' dtype in the end.
    """

    def __init__(
        self,
        function: Callable[[tf.Tensor], Tensors],
        llr: tf.TensorSpec,
        outputs: Sequence[tf.TensorSpec],
        bytes_per_frame: int,
    ) -> None:
        self._outputs, self._bytes_per_frame = outputs, bytes_per_frame
        earlier = tuple(tf.TensorSpec(output.shape, llr.dtype) for output in outputs)
        redo_inputs = [llr, tf.TensorSpec([None], tf.bool), earlier]
        self._compiled = tf.function(function, [llr], autograph=False, jit_compile=True)
        # Without `partial`, TensorFlow would count all engines' traces together, and warn.
        self._traced_call = tf.function(partial(self._all_rows), [llr], autograph=False)
        self._traced_redo = tf.function(partial(self._open_rows), redo_inputs, autograph=False)

    def __call__(self, llr: tf.Tensor) -> Tensors:
        return _without_gradient(self._traced_call, llr)

    def redo(self, llr: tf.Tensor, is_open: tf.Tensor, earlier: Tensors) -> Tensors:
        return _without_gradient(self._traced_redo, llr, is_open, tuple(earlier))

    def _all_rows(self, llr: tf.Tensor) -> Tensors:
        def run(size: int, at_once: int) -> Tensors:
            frames = tf.shape(llr)[0]  # read in the branch, so that XLA sees a constant
            outputs = self._run(llr, tf.range(frames), tf.maximum(frames, 1), size, at_once)
            return tuple(tf.cast(output, llr.dtype) for output in outputs)

        return self._with_size_for(tf.shape(llr)[0], run)

    def _open_rows(self, llr: tf.Tensor, is_open: tf.Tensor, earlier: Tensors) -> Tensors:
        def run(size: int, at_once: int) -> Tensors:
            # Sorted to the front rather than picked out, so that no shape depends on the data.
            rows = tf.math.top_k(tf.cast(is_open, tf.float32), tf.size(is_open)).indices
            ones = tf.cast(is_open, tf.int32)
            outputs = self._run(llr, rows, tf.reduce_sum(ones), size, at_once)
            place = tf.cumsum(ones, exclusive=True)
            outputs = tuple(tf.cast(tf.gather(output, place), llr.dtype) for output in outputs)
            return tuple(map(partial(where_rows, is_open), outputs, earlier))

        usual = tf.shape(llr)[0] // _FRAMES_PER_OPEN_ROW
        return tf.cond(
            tf.reduce_any(is_open), lambda: self._with_size_for(usual, run), lambda: earlier
        )

    def _with_size_for(self, frames: tf.Tensor, run: Callable[[int, int], Tensors]) -> Tensors:
        """Take the least chunk size of which two would hold the frames, or else the largest."""
        sizes, at_once = chunking(self._bytes_per_frame)
        ways = [partial(run, size, at_once) for size in sizes]
        if len(ways) == 1:
            return ways[0]()
        suffices = frames <= 2 * tf.constant(sizes[1:])
        return tf.switch_case(tf.reduce_sum(tf.cast(suffices, tf.int32)), ways)

    def _run(
        self, llr: tf.Tensor, rows: tf.Tensor, count: tf.Tensor, size: int, at_once: int
    ) -> Tensors:
        """The outputs for the first `count` of `rows`, at least one, padded to the batch."""
        # XLA cannot gather from an empty batch. So pad it to one frame; others are not copied.
        frames = tf.shape(llr)[0]
        last = tf.maximum(frames - 1, 0)
        spare = [0, last + 1 - frames]
        llr, rows = tf.pad(llr, [spare, [0, 0]]), tf.pad(rows, [spare])

        def turn(i: tf.Tensor, arrays: list[tf.TensorArray]) -> tuple:
            chunk = tf.gather(rows, tf.minimum(i * size + tf.range(size), count - 1))
            outputs = self._compiled(tf.gather(llr, chunk))
            return i + 1, [array.write(i, x) for array, x in zip(arrays, outputs, strict=True)]

        turns = (count - 1) // size + 1
        most = tf.size(tf.range(0, last + 1, size))  # in this form, XLA can find a bound for it
        arrays = [tf.TensorArray(x.dtype, most, element_shape=x.shape) for x in self._outputs]
        _, arrays = tf.while_loop(
            lambda i, _: i < turns, turn, (0, arrays), parallel_iterations=at_once
        )
        return tuple(
            tf.reshape(array.stack(), [most * size, *output.shape[1:]])[:frames]
            for array, output in zip(arrays, self._outputs, strict=True)
        )


def where_rows(is_new: tf.Tensor, new: tf.Tensor, old: tf.Tensor) -> tf.Tensor:
    return tf.where(tf.reshape(is_new, [-1] + [1] * (old.shape.rank - 1)), new, old)


def _without_gradient(function: Callable[..., Tensors], *inputs: tf.Tensor | Tensors) -> Tensors:
    """Stop gradients on both sides, since a tape may be inside or outside the caller's graph."""
    outputs = function(*tf.nest.map_structure(tf.stop_gradient, inputs))
    return tf.nest.map_structure(tf.stop_gradient, outputs)
