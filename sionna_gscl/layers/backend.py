"""An engine on either back end, as one function on tensors."""

from collections.abc import Callable

import numpy as np
import tensorflow as tf

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.engine import XlaEngine

Engine = Callable[[tf.Tensor], tuple[tf.Tensor, tf.Tensor]]


def make_engine(
    code: PolarCode, method: Plan | Schedule, dtype: tf.DType, cpu_only: bool
) -> Engine:
    if not cpu_only:
        return XlaEngine(code, method, dtype)

    from sionna_gscl.engines.cpu.engine import CpuEngine  # Numba is slow to import

    engine = CpuEngine(code, method)

    def run(llr_ch: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        if tf.executing_eagerly():  # where numpy_function would copy the input
            bits, log_ratio = map(tf.convert_to_tensor, engine(np.asarray(llr_ch)))
        else:  # XLA's refusal of this op quotes its name
            bits, log_ratio = tf.numpy_function(
                engine, [llr_ch], [tf.uint8, dtype], stateful=False, name="cpu_only_rules_out_xla"
            )
            bits.set_shape([None, code.k])
            log_ratio.set_shape([None])
        return tf.cast(bits, dtype), log_ratio

    return run
