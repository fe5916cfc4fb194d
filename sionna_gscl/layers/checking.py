"""TensorFlow's part in `sionna-gscl check`."""

import warnings
from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf

from sionna_gscl.codes.code import Code
from sionna_gscl.layers import backend
from sionna_gscl.layers.forney import GSCLDecoder

VERSIONS = f"TensorFlow {tf.__version__}, Keras {keras.__version__}"


def what_is_checked() -> str:
    gpus = tf.config.get_visible_devices("GPU")
    if not gpus:
        return (
            "TensorFlow sees no GPU, so the XLA engines are checked on the CPU. If this machine "
            "has an NVIDIA GPU, install the package's gpu extra: pip install '.[gpu]'."
        )
    name = tf.config.experimental.get_device_details(gpus[0]).get("device_name", gpus[0].name)
    if not backend.has_gpu():
        return f"XLA cannot compile for {name}, so only the fallback to the CPU kernels is checked."
    return f"The XLA engines are checked on {name}, which is GPU 1 of {len(gpus)}."


def decoding_of(llr: Any, code: Code, options: dict[str, Any]) -> Callable[[], list[Any]]:
    """A call that decodes `llr` as a user's graph would, and waits for the outputs."""
    with warnings.catch_warnings():  # without a GPU, only jit_compile reaches the XLA engines
        warnings.filterwarnings("ignore", "Without a GPU")
        is_forced = not tf.config.get_visible_devices("GPU")
        graph = tf.function(GSCLDecoder(code, **options), jit_compile=is_forced)
        decode = graph.get_concrete_function(tensor := tf.identity(llr))
    return lambda: [output.numpy() for output in decode(tensor)]
