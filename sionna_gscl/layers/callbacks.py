"""How a graph reaches the CPU kernels, which are far faster than XLA on a CPU."""

import uuid
from collections.abc import Callable, Sequence

import tensorflow as tf

from sionna_gscl.arguments import warn
from sionna_gscl.decoding.backend import Step

Ops = Callable[..., list[tf.Tensor]]


def callback(function: Step, specs: Sequence[tf.TensorSpec], *inputs: tf.Tensor) -> list[tf.Tensor]:
    from sionna_gscl.engines.cpu.threads import with_these_threads  # Numba is slow to import

    run, dtypes = with_these_threads(function), [spec.dtype for spec in specs]
    # XLA's refusal of this op quotes its name.
    outputs = tf.numpy_function(run, inputs, dtypes, False, name="cpu_only_rules_out_xla")
    for output, spec in zip(outputs, specs, strict=True):
        output.set_shape(spec.shape)
    return list(outputs)


class StandIns:
    """Puts plain ops into the caller's graph, and offers TensorFlow a callback in their place.

    It relies on the graph optimiser, which swaps functions that implement the same name by their
    preferred device. The callback is never part of the graph, so XLA and a saved model see only
    the ops. Should TensorFlow stop swapping, decoding is merely slower.
    """

    def __init__(self) -> None:
        self._offered: list[tf.types.experimental.ConcreteFunction] = []  # keeps them registered

    def either(self, in_ops: Ops, on_host: Ops, inputs: Sequence[tf.Tensor]) -> list[tf.Tensor]:
        if tf.__internal__.get_enclosing_xla_context() is not None:
            warn(
                "Without a GPU, the decoder is several times slower under jit_compile=True than "
                "in a plain tf.function. Turn that off for the part of your link that decodes."
            )
            return in_ops(*inputs)
        # A callback exists only in this process, and a strategy may have other workers.
        if tf.distribute.has_strategy() or not tf.compat.v1.executing_eagerly_outside_functions():
            return in_ops(*inputs)
        name = f"sionna_gscl_{uuid.uuid4().hex}"

        def traced(function: Ops, device: str, like: Sequence[tf.Tensor]) -> Ops:
            marks = {"api_implements": name, "api_preferred_device": device}
            graph = tf.function(function, autograph=False, experimental_attributes=marks)
            return graph.get_concrete_function(*(tf.TensorSpec(x.shape, x.dtype) for x in like))

        ops: tf.types.experimental.ConcreteFunction = traced(in_ops, "GPU", inputs)
        with tf.init_scope():
            count, like = len(inputs), [*inputs, *ops.captured_inputs]
            self._offered.append(traced(lambda *given: on_host(*given[:count]), "CPU", like))
            self._offered[-1].add_to_graph()
        return list(map(tf.stop_gradient, ops(*inputs)))


def refuse_export() -> None:
    """A graph holds only a serial number for a Python callback. If another process loaded the
    graph, that number would stand for no function there, or for a different one."""
    graph = tf.compat.v1.get_default_graph()
    while isinstance(graph, tf.__internal__.FuncGraph):
        graph.mark_as_unsaveable(
            "With cpu_only=True, or beside a GPU that XLA cannot use, a decoder calls back into "
            "this Python process, so it cannot be exported. Set cpu_only=False and hide such a "
            "GPU, or save the model as a .keras file."
        )
        graph = graph.outer_graph
