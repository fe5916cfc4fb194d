"""TensorFlow's part in `sionna-gscl check`."""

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
    decode, tensor = tf.function(GSCLDecoder(code, **options)), tf.identity(llr)
    return lambda: [output.numpy() for output in decode(tensor)]
