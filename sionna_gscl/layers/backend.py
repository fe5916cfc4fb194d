"""Where a decoder's tasks run: in TensorFlow ops, or in the CPU kernels."""

import functools
from contextvars import ContextVar
from typing import Any

import tensorflow as tf

from sionna_gscl.arguments import warn
from sionna_gscl.codes.binary import Positions
from sionna_gscl.decoding.backend import Array, Arrays, Backend, Step
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.host import HostDecoder
from sionna_gscl.decoding.options import DTYPES
from sionna_gscl.engines.method import Method, Task
from sionna_gscl.engines.xla.binary import binary_product
from sionna_gscl.engines.xla.chunks import where_rows
from sionna_gscl.engines.xla.engine import XlaEngine
from sionna_gscl.layers.callbacks import StandIns, callback, refuse_export

_CHUNK_NUMBERS, _LEAST_BYTES_SHARED = 2**22, 2**16
# While this is set, every decoder acts as with `cpu_only`.
IN_KERNELS = ContextVar("in_kernels", default=False)


class TensorBackend(Backend):
    """Tensors and the XLA engines."""

    cast = staticmethod(tf.cast)
    reshape = staticmethod(tf.reshape)
    sum = staticmethod(tf.reduce_sum)
    max = staticmethod(tf.reduce_max)
    any = staticmethod(tf.reduce_any)
    maximum = staticmethod(tf.maximum)
    einsum = staticmethod(tf.einsum)
    concat = staticmethod(tf.concat)
    real = staticmethod(tf.math.real)
    conj = staticmethod(tf.math.conj)
    tanh = staticmethod(tf.tanh)
    log = staticmethod(tf.math.log)
    exp = staticmethod(tf.exp)
    log1p = staticmethod(tf.math.log1p)
    product = staticmethod(binary_product)

    def __init__(self, dtype: tf.DType) -> None:
        super().__init__()
        self._dtype = dtype

    def _new_engine(self, method: Method) -> XlaEngine:
        return XlaEngine(method, self._dtype)

    def where(self, mask: Any, x: tf.Tensor, other: Any) -> tf.Tensor:
        return tf.where(mask, x, tf.convert_to_tensor(other, x.dtype))

    def take(self, x: tf.Tensor, index: Positions, axis: int) -> tf.Tensor:
        return tf.gather(x, index, axis=axis)

    def pick(self, x: tf.Tensor, index: tf.Tensor) -> tf.Tensor:
        return tf.gather(x, index, batch_dims=1)

    def largest(self, x: tf.Tensor, count: int) -> tf.Tensor:
        return tf.math.top_k(x, count).indices

    def matmul(self, a: tf.Tensor, b: tf.Tensor) -> tf.Tensor:
        """In double precision, since a GPU may round single factors to 11 bits."""
        wide = tf.complex128 if a.dtype.is_complex else tf.float64
        return tf.cast(tf.cast(a, wide) @ tf.cast(b, wide), a.dtype)

    def binned(self, x: tf.Tensor, bins: Positions, count: int) -> tf.Tensor:
        return tf.transpose(tf.math.unsorted_segment_sum(tf.transpose(x), bins, count))

    def to_pairs(self, x: tf.Tensor) -> tf.Tensor:
        parts = tf.stack([tf.math.real(x), tf.math.imag(x)], -1)
        return tf.reshape(parts, [-1, *x.shape[1:-1], 2 * x.shape[-1]])

    def from_pairs(self, x: tf.Tensor) -> tf.Tensor:
        return tf.complex(x[..., ::2], x[..., 1::2])

    def amend(self, is_open: tf.Tensor, function: Step, inputs: Any, earlier: Arrays) -> Arrays:
        """It works on all frames, because under XLA no shape may depend on the data."""
        pairs = zip(function(*inputs), earlier, strict=True)
        return [where_rows(is_open, new, old) for new, old in pairs]

    def in_chunks(self, function: Step, inputs: Arrays, numbers_per_frame: int) -> Arrays:
        most, known = max(1, _CHUNK_NUMBERS // numbers_per_frame), inputs[0].shape[0]
        if known is not None and 0 < known <= most:
            return function(*inputs)
        # All chunks have one size, so that XLA compiles once. The last is filled up with repeats.
        frames = tf.shape(inputs[0])[0]
        last = tf.maximum(frames - 1, 0)
        turns = last // most + 1
        size = last // turns + 1
        rows = tf.reshape(tf.minimum(tf.range(turns * size), last), [turns, size])
        # XLA cannot gather from an empty batch. Any other passes through without a copy.
        spare = [0, last + 1 - frames]
        inputs = [tf.pad(x, [spare] + [[0, 0]] * (x.shape.rank - 1)) for x in inputs]

        def turn(chunk: tf.Tensor) -> list[tf.Tensor]:
            results = function(*(tf.gather(x, chunk) for x in inputs))
            return [tf.cast(x, self._dtype) for x in results]

        outputs = tf.map_fn(
            turn, rows, parallel_iterations=1, fn_output_signature=[self._dtype] * 2
        )
        return [tf.reshape(x, [turns * size, *x.shape[2:]])[:frames] for x in outputs]

    def log_ndtr(self, x: tf.Tensor) -> tf.Tensor:
        return tf.math.log(tf.math.erfc(tf.cast(x, tf.float64) / -(2**0.5)) / 2)


class Runner:
    """Runs a task, on [frames, ...] tensors. No gradient flows through it."""

    def __init__(self, decoder: Decoder, cpu_only: bool) -> None:
        self._decoder, self._cpu_only = decoder, cpu_only
        self._dtype = tf.as_dtype(DTYPES[decoder.options.precision])
        self._host, self._tensors = HostDecoder(decoder), TensorBackend(self._dtype)
        self._stand_ins = StandIns()

    def __call__(self, task: Task, *inputs: tf.Tensor) -> list[tf.Tensor]:
        specs = [
            tf.TensorSpec([None, *shape], tf.bool if kind is bool else self._dtype)
            for kind, shape in self._decoder.outputs(task, len(inputs))
        ]
        inputs = tuple(map(tf.stop_gradient, inputs))
        cpu_only = self._cpu_only or IN_KERNELS.get()
        if tf.executing_eagerly() and (cpu_only or not has_gpu()):
            return list(map(_shared, self._host(task, *inputs)))

        def in_ops(*inputs: tf.Tensor) -> list[tf.Tensor]:
            outputs = self._decoder.run(self._tensors, task, *inputs)
            return [tf.cast(x, spec.dtype) for x, spec in zip(outputs, specs, strict=True)]

        on_host = functools.partial(callback, functools.partial(self._host, task), specs)
        if cpu_only or (_sees_gpu() and not has_gpu()):
            refuse_export()
            return on_host(*inputs)
        return in_ops(*inputs) if has_gpu() else self._stand_ins.either(in_ops, on_host, inputs)


def _shared(array: Array) -> tf.Tensor:
    """TensorFlow would copy a large array on one thread, into pages that are slow to map."""
    if array.nbytes < _LEAST_BYTES_SHARED or array.dtype == bool:
        return tf.convert_to_tensor(array)
    return tf.experimental.dlpack.from_dlpack(array.__dlpack__())


def has_gpu() -> bool:
    """Whether there is a GPU that can run the XLA engines."""
    return _sees_gpu() and _xla_compiles_for_gpu()


def _sees_gpu() -> bool:
    return bool(tf.config.get_visible_devices("GPU"))


@functools.cache
def _xla_compiles_for_gpu() -> bool:
    try:
        with tf.init_scope(), tf.device("GPU:0"):
            tf.function(lambda x: tf.exp(x), jit_compile=True, autograph=False)(tf.ones(2)).numpy()
    except tf.errors.OpError as error:
        reason = error.message.partition("\n")[0]
        warn(f"XLA cannot compile for this GPU, so the CPU kernels decode instead: {reason}")
        return False
    return True
