"""Without a GPU, a plain graph decodes in the CPU kernels, and can still be compiled and saved."""

import numpy as np
import pytest
import tensorflow as tf

from sionna_gscl import GSCLDecoder, NumpyDecoder, pac_code
from sionna_gscl.decoding.host import HostDecoder

CODE = pac_code(3, 8)
LLR = tf.constant(np.random.default_rng(0).normal(0, 2, (5, 8)), tf.float32)


@pytest.fixture
def host_calls(monkeypatch):
    calls, call = [], HostDecoder.__call__
    monkeypatch.setattr(HostDecoder, "__call__", lambda *a, **k: calls.append(1) or call(*a, **k))
    return calls


def test_one_graph_serves_the_kernels_xla_and_export(host_calls, tmp_path):
    expected = NumpyDecoder(CODE, return_log_ratio=True)(LLR)[1]
    host_calls.clear()
    decoder, module = GSCLDecoder(CODE, return_log_ratio=True), tf.Module()
    module.ratio = tf.function(lambda llr: decoder(llr)[1])
    np.testing.assert_array_equal(module.ratio(LLR), expected)
    assert len(host_calls) == 1

    compiled = tf.function(lambda llr: module.ratio(llr), jit_compile=True)  # reuses the trace
    np.testing.assert_allclose(compiled(LLR), expected, atol=1e-3)
    assert len(host_calls) == 1
    tf.saved_model.save(module, tmp_path, signatures=module.ratio.get_concrete_function(LLR))
    assert b"PyFunc" not in (tmp_path / "saved_model.pb").read_bytes()


def test_a_plan_whose_tables_lie_outside_the_graph_takes_the_kernels_too(host_calls, monkeypatch):
    monkeypatch.setattr("sionna_gscl.engines.xla.levels._MOST_IN_A_GRAPH", 1)
    assert tf.function(GSCLDecoder(CODE))(LLR).shape == (5, 3)
    assert host_calls


def test_jit_compile_without_a_gpu_says_what_is_faster():
    with pytest.warns(UserWarning, match="Without a GPU.*plain tf.function"):
        tf.function(GSCLDecoder(CODE), jit_compile=True).get_concrete_function(LLR)
