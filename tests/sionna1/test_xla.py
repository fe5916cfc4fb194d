"""What is particular to the XLA back end: chunks, traces, gradients and underflow."""

from types import SimpleNamespace

import numpy as np
import pytest
import reference as ref
import tensorflow as tf
from scipy.special import logsumexp

from sionna_gscl.codes.families.rankings import ranked_5g
from sionna_gscl.codes.polar import polar_code
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.xla import chunks, device, levels, merge
from sionna_gscl.engines.xla.engine import XlaEngine
from sionna_gscl.engines.xla.logdomain import LogDomain

FROZEN, N, K = [0, 1, 2, 4], 8, 4
CODE = polar_code(FROZEN, N)
LLR = ref.noisy_frames(FROZEN, N, 30, 1.0)[1]


@pytest.fixture(scope="module")
def engine():
    return XlaEngine(Schedule(CODE, 2), tf.float32)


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
    engine = XlaEngine(make_plan(CODE), tf.float32)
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


@pytest.fixture
def chunks_seen(monkeypatch):
    """A function of frames in chunks of 64, 8 or 1, which notes the size of each chunk."""
    monkeypatch.setattr(chunks, "chunking", lambda _: ([64, 8, 1], 1))
    sizes = []

    def note(llr):
        sizes.append(len(llr))
        return llr

    spec = tf.TensorSpec([None, N])
    chunked = chunks.Chunked(lambda llr: (llr,), spec, [spec], N)
    chunked._compiled = lambda llr: (
        tf.ensure_shape(tf.numpy_function(note, [llr], tf.float32), spec.shape),
    )
    return chunked, sizes


@pytest.mark.parametrize(
    ("frames", "expected"), [(1, [1]), (9, [8, 8]), (17, [64]), (130, [64] * 3)]
)
def test_a_small_batch_takes_small_chunks(chunks_seen, frames, expected):
    chunked, sizes = chunks_seen
    llr = tf.random.normal([frames, N])
    assert_same(chunked(llr), [llr])
    assert sizes == expected


@pytest.mark.parametrize(("count", "expected"), [(0, []), (1, [64]), (65, [64, 64])])
def test_redo_works_on_open_rows_only(chunks_seen, count, expected):
    chunked, sizes = chunks_seen
    is_open = np.random.default_rng(0).permutation(1000) < count
    llr = tf.random.normal([1000, N])
    assert_same(chunked.redo(llr, is_open, (-llr,)), [np.where(is_open[:, None], llr, -llr)])
    assert sizes == expected


def test_a_compiled_function_may_choose_frames_by_their_values(engine, monkeypatch):
    expected = engine(LLR[LLR[:, 0] > 0])
    monkeypatch.setattr(chunks, "chunking", lambda _: ([16, 8], 1))
    other = XlaEngine(Schedule(CODE, 2), tf.float32)
    compiled = tf.function(lambda llr: other(llr[llr[:, 0] > 0]), jit_compile=True)
    assert_same(compiled(LLR), expected)


@pytest.mark.parametrize("gigabytes", [4, 16, 80])
@pytest.mark.parametrize("bytes_per_frame", [2**9, 3 * 2**14, 2**25])
def test_chunks_follow_the_memory_of_the_smallest_gpu(gigabytes, bytes_per_frame, monkeypatch):
    memory = gigabytes * 2**30
    devices = [("CPU", 2**28), ("GPU", 2 * memory), ("GPU", memory)]
    found = [SimpleNamespace(device_type=kind, memory_limit=limit) for kind, limit in devices]
    monkeypatch.setattr(tf.config, "get_visible_devices", lambda _: ["a GPU"])
    monkeypatch.setattr(device.device_lib, "list_local_devices", lambda _: found)
    sizes, at_once = device.chunking(bytes_per_frame)
    share = min(memory // 8, 2**32)
    assert share / 2 < sizes[0] * bytes_per_frame * at_once <= share
    assert len(sizes) <= 4
    assert sizes[-1] * bytes_per_frame <= max(2**23, bytes_per_frame * 7)


@pytest.mark.parametrize("dtype", [tf.float32, tf.float64])
def test_a_cpu_chunk_stays_below_what_malloc_reuses(dtype):
    # In both precisions, XLA's scratch is under 0.5 MB a frame, and 0.75 MB with soft output.
    code = polar_code(ranked_5g(64, 128), 128)
    search = merge.MergeSearch(make_plan(code), LogDomain(1.0))
    largest = [device.chunking(search.bytes_per_frame(dtype, soft))[0][0] for soft in (False, True)]
    assert largest == [32, 32]


def test_products_give_way_to_logarithms_where_they_underflow(precision, monkeypatch):
    monkeypatch.setattr(merge, "_LEAST_WORK_FOR_PRODUCTS", 0)
    frozen, dtype = [0, 1, 2, 7], {"single": np.float32, "double": np.float64}[precision]
    code = polar_code(frozen, N)
    engine = XlaEngine(make_plan(code), tf.as_dtype(dtype))
    scales = np.geomspace(0.1, 300, 200)[:, None]
    llr = (ref.noisy_frames(frozen, N, 200, 0.0)[1] * scales).astype(dtype)
    bits, log_ratio, llr_app = engine(llr, soft=True)

    messages = ref.all_words(K)
    words = ref.encode(messages, frozen, N)
    expected, _ = ref.enumerate_ratio(llr, messages, words, bits)
    scores = ref.log_posteriors(llr, words)[..., None]
    zero, one = (logsumexp(np.where(words == b, scores, -np.inf), 1) for b in (0, 1))
    assert expected.min() < 1 < 800 < expected.max()
    close = {"atol": 1e-3, "rtol": 1e-4} if precision == "single" else {"atol": 1e-10, "rtol": 0}
    np.testing.assert_allclose(log_ratio, expected, **close)
    np.testing.assert_allclose(llr_app, one - zero, **close)


def test_tables_held_outside_the_graph_are_exported(tmp_path, monkeypatch):
    monkeypatch.setattr(levels, "_MOST_IN_A_GRAPH", 128)
    frozen = [i for i in range(32) if i not in (3, 5, 9, 14, 17, 22, 27, 28, 30)]
    code = polar_code(frozen, 32)
    engine = XlaEngine(make_plan(code), tf.float32)
    module = tf.Module()
    module.decode = tf.function(lambda llr: engine(llr), [tf.TensorSpec([None, 32])])
    assert module.decode.get_concrete_function().captured_inputs
    tf.saved_model.save(module, str(tmp_path))

    _, llr = ref.noisy_frames(frozen, 32, 20, 1.0)
    bits, log_ratio = tf.saved_model.load(str(tmp_path)).decode(llr)
    messages = ref.all_words(code.k_polar)
    expected, behind = ref.enumerate_ratio(llr, messages, ref.encode(messages, frozen, 32), bits)
    assert behind.max() < 1e-4
    ref.assert_accurate(log_ratio, expected, "single")
