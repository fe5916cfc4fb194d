"""Several devices, and a GPU without XLA. CPUs and a failing compiler stand in for them."""

import subprocess
import sys

import numpy as np
import pytest
import tensorflow as tf

import sionna_gscl as gscl
from sionna_gscl.layers import backend

TWO_DEVICES = """
import tensorflow as tf
(cpu,) = tf.config.list_physical_devices("CPU")
tf.config.set_logical_device_configuration(cpu, [tf.config.LogicalDeviceConfiguration()] * 2)
devices = tf.config.list_logical_devices("CPU")
tf.config.list_logical_devices = lambda kind=None: devices  # sim_ber looks for GPUs only

import sionna_gscl as gscl
from sionna.phy.utils import sim_ber
from sionna_gscl.layers import backend

backend.has_gpu = lambda: True
link = gscl.sim.CodeLink(gscl.polar_code([0, 1], 4), device="gpu")
print(*sim_ber(link, [0.0, 15.0], 4000, 2, distribute="all", verbose=False)[1].numpy())
sent = tf.distribute.MirroredStrategy(devices)
first, second = tf.function(lambda: sent.run(link, (99, 0.0))[0].values)()
print(bool(tf.reduce_any(first != second)))
"""


def test_sim_ber_on_two_devices():
    printed = subprocess.check_output([sys.executable, "-c", TWO_DEVICES], text=True)
    *_, noisy, clean, are_different = printed.split()
    assert "across 2 devices" in printed
    # Both bits are sent twice and decided apart, each with an error rate of Q(√2).
    assert float(noisy) == pytest.approx(1 - (1 - 0.0786) ** 2, abs=0.02)
    assert (float(clean), are_different) == (0, "True")


def test_a_gpu_without_xla_leaves_the_work_to_the_cpu_kernels(monkeypatch):
    plain_function = tf.function

    def function(*args, jit_compile=None, **kwargs):
        if jit_compile:
            raise tf.errors.NotFoundError(None, None, "could not find registered platform")
        return plain_function(*args, **kwargs)

    monkeypatch.setattr(tf, "function", function)
    monkeypatch.setattr(backend, "_sees_gpu", lambda: True)
    code, llr = gscl.pac_code(4, 8), np.random.default_rng(0).normal(size=(9, 8))
    decoder, expected = gscl.GSCLDecoder(code), gscl.NumpyDecoder(code)(llr)
    try:
        with pytest.warns(UserWarning, match="CPU kernels decode instead: could not find"):
            np.testing.assert_array_equal(tf.function(decoder)(llr), expected)
        np.testing.assert_array_equal(decoder(llr), expected)
        with pytest.raises(ValueError, match="GPU"):
            gscl.sim.CodeLink(code, device="gpu")
    finally:
        backend._xla_compiles_for_gpu.cache_clear()
