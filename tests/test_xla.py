"""What is particular to the XLA back end: chunks, traces, gradients and export."""

import numpy as np
import pytest
import reference as ref
import tensorflow as tf

from sionna_gscl.codes.polar import PolarCode
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla.engine import XlaEngine

FROZEN, N, K = [0, 1, 2, 4], 8, 4
CODE = PolarCode.checked(FROZEN, N)
LLR = ref.noisy_frames(FROZEN, N, 30, 1.0)[1]


@pytest.fixture(scope="module")
def engine():
    return XlaEngine(CODE, Schedule.of(CODE, 2), tf.float32)


def assert_same(actual, expected):
    for a, b in zip(actual, expected, strict=True):
        np.testing.assert_array_equal(a, b)


def test_batches_of_many_chunks_share_one_trace(engine):
    expected = engine(LLR)
    for copies in (0, 50, 171):
        rows = np.tile(np.arange(len(LLR)), copies)
        assert_same(engine(LLR[rows]), [x.numpy()[rows] for x in expected])
    assert engine._plain._traced_call.experimental_get_tracing_count() == 1
    assert engine._plain._compiled.experimental_get_tracing_count() == 1


@pytest.mark.parametrize("jit_compile", [False, True])
def test_redo_replaces_the_open_rows_only(engine, jit_compile):
    specs = [tf.TensorSpec([None, N]), tf.TensorSpec([None], tf.bool)]

    @tf.function(input_signature=specs, jit_compile=jit_compile)
    def redo(llr, is_open):
        return engine.redo(llr, is_open, (llr[:, :K], llr[:, 0]))

    rng = np.random.default_rng(0)
    llr = rng.normal(size=(2500, N)).astype(np.float32)
    bits, log_ratio = engine(llr)
    for share in (0, 0.01, 0.6, 1):
        is_open = rng.random(len(llr)) < share
        expected = (
            np.where(is_open[:, None], bits, llr[:, :K]),
            np.where(is_open, log_ratio, llr[:, 0]),
        )
        assert_same(redo(llr, is_open), expected)
    assert [x.shape for x in redo(llr[:0], is_open[:0])] == [(0, K), (0,)]
    assert engine._plain._compiled.experimental_get_tracing_count() == 1


@pytest.mark.parametrize("jit_compile", [False, True])
def test_a_tape_around_a_graph_passes_the_engine_by(jit_compile):
    engine = XlaEngine(CODE, make_plan(CODE), tf.float32)
    scale = tf.Variable(1.0)

    @tf.function(jit_compile=jit_compile)
    def loss():
        return scale**2 * tf.reduce_sum(engine(scale * LLR)[1])

    with tf.GradientTape() as outer:
        with tf.GradientTape() as inner:
            value = loss()
        slope = inner.gradient(value, scale)
    assert float(slope) == pytest.approx(2 * float(value))
    assert float(outer.gradient(slope, scale)) == pytest.approx(2 * float(value))
    functions = loss.get_concrete_function().graph.as_graph_def().library.function
    assert not [f.signature.name for f in functions if "__forward" in f.signature.name]
