"""The layers in TensorFlow, Keras and Sionna."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import keras
import numpy as np
import pytest
import reference as ref
import tensorflow as tf
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.fec.polar import Polar5GEncoder, PolarEncoder, PolarSCLDecoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no, sim_ber
from tensorflow.python.framework import kernels

from sionna_gscl import ConstrainedPolarEncoder, Polar5GGSCLDecoder, PolarGSCLDecoder
from sionna_gscl.layers import encoder as encoder_module

FROZEN, N, K = [0, 1, 2, 4], 8, 4
BITS, LLR = ref.noisy_frames(FROZEN, N, 24, 2.0)


@pytest.fixture(scope="module", params=[None, 2], ids=["merge", "list"])
def decoder(request):
    return PolarGSCLDecoder(FROZEN, N, request.param, threshold=0.3, return_log_ratio=True)


def assert_same(actual, expected):
    for a, b in zip(actual, expected, strict=True):
        np.testing.assert_allclose(np.array(a, float), np.reshape(b, a.shape), atol=1e-5)


def test_classes_have_both_parents(decoder):
    assert isinstance(decoder, keras.layers.Layer)
    assert isinstance(decoder, PolarSCLDecoder)
    assert issubclass(ConstrainedPolarEncoder, keras.layers.Layer)
    assert issubclass(ConstrainedPolarEncoder, PolarEncoder)


def test_outputs_come_as_asked_for():
    plain = PolarGSCLDecoder(FROZEN, N, cpu_only=True)
    assert plain(LLR).shape == (24, K)
    assert [x.dtype for x in plain(LLR, threshold=0)] == [tf.float32, tf.bool]


def test_the_threshold_is_the_papers(decoder):
    _, erased, log_ratio = decoder(LLR)
    np.testing.assert_array_equal(erased, np.exp(log_ratio) < 2 ** (N * 0.3))
    assert 0 < np.sum(erased) < 24
    assert not np.any(decoder(LLR, threshold=-np.inf)[1])
    assert np.all(decoder(LLR, threshold=np.inf)[1])
    assert decoder.threshold == 0.3


@pytest.mark.parametrize("jit", [False, True])
def test_a_tensor_threshold_is_traced_once(decoder, jit):
    run = tf.function(lambda t: decoder(LLR, threshold=t)[1], jit_compile=jit)
    for t in (-np.inf, 0.0, 0.5):
        np.testing.assert_array_equal(run(tf.constant(t)), decoder(LLR, threshold=t)[1])
    assert np.all(run(tf.constant(np.nan)))
    assert run.experimental_get_tracing_count() == 1


@pytest.mark.parametrize("shape", [(), (0,), (2, 0), (1,), (2, 3, 4)])
def test_any_rank(decoder, shape):
    llr = LLR[: int(np.prod(shape))].reshape(*shape, N)
    expected = [x[: int(np.prod(shape))] for x in decoder(LLR)]
    compiled = PolarGSCLDecoder.from_config(decoder.get_config() | {"cpu_only": True})
    for outputs in (decoder(llr), compiled(llr)):
        assert [x.shape for x in outputs] == [(*shape, K), shape, shape]
        assert_same(outputs, expected)


@pytest.mark.parametrize("jit", [False, True])
@pytest.mark.parametrize("shape", [[None, None, N], None])
def test_unknown_dimensions(decoder, shape, jit):
    run = tf.function(decoder, input_signature=[tf.TensorSpec(shape)], jit_compile=jit)
    assert_same(run(LLR.reshape(4, 6, N)), decoder(LLR))
    assert run(tf.zeros([0, 3, N]))[0].shape == (0, 3, K)


def test_functions_run_eagerly_for_debugging(decoder):
    expected = decoder(LLR)
    tf.config.run_functions_eagerly(True)
    try:
        assert_same(decoder(LLR), expected)
    finally:
        tf.config.run_functions_eagerly(False)


@pytest.mark.parametrize("list_size", [None, 4])
def test_kernels_may_be_called_from_many_threads(list_size):
    _, llr = ref.noisy_frames(ref.PAPER_64, 64, 8 * 5001, 3.0)
    decoder = PolarGSCLDecoder(ref.PAPER_64, 64, list_size, cpu_only=True, return_log_ratio=True)
    with ThreadPoolExecutor(8) as pool:
        pieces = list(pool.map(tf.function(decoder), np.split(llr, 8)))
    assert_same([np.concatenate(x) for x in zip(*pieces, strict=True)], decoder(llr))


def test_precision_follows_sionnas_config(cpu_only, monkeypatch):
    monkeypatch.setattr(config, "precision", "double")
    decoder = PolarGSCLDecoder([0], 2, cpu_only=cpu_only, return_log_ratio=True)
    b_hat, log_ratio = decoder([1 + 1e-10, 1.0])
    assert b_hat.dtype == log_ratio.dtype == ConstrainedPolarEncoder(1, 2)([1]).dtype == tf.float64
    assert float(log_ratio) == pytest.approx(2 + 1e-10, abs=1e-13)


class Link(keras.Model):
    def __init__(self, decoder):
        super().__init__()
        self.encoder, self.decoder = ConstrainedPolarEncoder(K, N), decoder
        self.source, self.channel = BinarySource(), AWGN()
        self.mapper, self.demapper = Mapper("qam", 2), Demapper("app", "qam", 2)

    def call(self, batch_size, ebno_db):
        b, no = self.source([batch_size, K]), ebnodb2no(ebno_db, 2, K / N)
        y = self.channel(self.mapper(self.encoder(b)), no)
        return b, *self.decoder(self.demapper(y, no))


@pytest.mark.parametrize("graph_mode", [None, "graph", "xla"])
def test_subclassed_model_in_sim_ber(decoder, graph_mode):
    config.seed = 1
    link = Link(decoder)
    _, bler = sim_ber(link, [0.0, 12.0], 2000, 2, graph_mode=graph_mode, verbose=False)
    bits, llr = ref.noisy_frames(FROZEN, N, 20_000, 0.0)
    best = ref.all_words(K)[np.argmax(llr @ ref.encode(ref.all_words(K), FROZEN, N).T, 1)]
    assert float(bler[0]) == pytest.approx((best != bits).any(1).mean(), abs=0.025)
    assert bler[1] == 0


def test_functional_model_saves_and_loads(decoder, cpu_only, tmp_path):
    layer = PolarGSCLDecoder.from_config(decoder.get_config() | {"cpu_only": cpu_only})
    inputs = keras.Input([N])
    keras.Model(inputs, layer(inputs)).save(tmp_path / "model.keras")
    model = keras.models.load_model(tmp_path / "model.keras")
    assert model.layers[-1].get_config() == layer.get_config()
    assert_same(model.predict(LLR, verbose=0), decoder(LLR))


def test_inside_a_model_that_is_trained(decoder):
    class Weighted(keras.Model):
        def __init__(self):
            super().__init__()
            self.dense, self.decoder = keras.layers.Dense(N), decoder

        def call(self, x):
            llr = self.dense(x)
            b_hat, _, log_ratio = self.decoder(llr)
            return llr + 1e-3 * (b_hat[:, :1] + log_ratio[:, None])

    model = Weighted()
    model.compile(keras.optimizers.Adam(0.05), "mse", jit_compile=True)
    losses = model.fit(LLR, LLR, batch_size=24, epochs=20, verbose=0).history["loss"]
    assert losses[-1] < losses[0] / 2


@pytest.mark.parametrize(("k", "n"), [(0, 4), (4, 4), (1, 1), (48, 64)])
def test_encoder_multiplies_by_g(k, n):
    encoder = ConstrainedPolarEncoder(k, n)
    bits = np.random.default_rng(0).integers(0, 2, (2, 5, k)).astype("f4")
    compiled = tf.function(
        encoder, input_signature=[tf.TensorSpec([None, None, k])], jit_compile=True
    )
    for run in (encoder, compiled):
        np.testing.assert_array_equal(run(bits), ref.encode(bits, encoder.frozen_pos, n))
        assert run(bits[:0]).shape == (0, 5, n)


def test_encoder_is_sionnas():
    encoder = ConstrainedPolarEncoder(96, 128)
    bits = BinarySource(seed=1)([50, 96])
    np.testing.assert_array_equal(encoder(bits), PolarEncoder(encoder.frozen_pos, 128)(bits))
    assert encoder.mixing_factor == 7
    with pytest.raises(ValueError, match="binary"):
        encoder(2 * bits)


def test_saved_encoder_keeps_its_frozen_set(tmp_path, monkeypatch):
    keras.Sequential([keras.Input([48]), ConstrainedPolarEncoder(48, 64)]).save(
        tmp_path / "e.keras"
    )
    monkeypatch.setattr(encoder_module, "generate_constrained_code", lambda *_: (range(16), None))
    loaded = keras.models.load_model(tmp_path / "e.keras").layers[0]
    assert loaded.frozen_pos.tolist() == ref.PAPER_64


def ops_outside_xla(function, library):
    """The op types that run one by one, following calls and control flow."""
    for node in function:
        called = [a.func.name for a in node.attr.values() if a.func.name]
        for name in called:
            if not library[name].attr["_XlaMustCompile"].b:
                yield from ops_outside_xla(library[name].node_def, library)
        yield node.op


@pytest.mark.parametrize(
    ("make", "length"),
    [
        (lambda: PolarGSCLDecoder(FROZEN, N, threshold=0.1), N),
        (lambda: PolarGSCLDecoder([0, 1], 16, 4, "CRC6", return_crc_status=True), 16),
        (lambda: Polar5GGSCLDecoder(Polar5GEncoder(20, 50), list_size=2, threshold=0.1), 50),
        (lambda: ConstrainedPolarEncoder(K, N), K),
    ],
)
def test_ready_for_a_gpu(make, length):
    graph = tf.function(make()).get_concrete_function(tf.TensorSpec([None, length])).graph
    definition = graph.as_graph_def()
    library = {f.signature.name: f for f in definition.library.function}
    everywhere = {node.op for f in library.values() for node in f.node_def}
    uncompiled = set(ops_outside_xla(definition.node, library))
    assert not [op for op in everywhere | uncompiled if "PyFunc" in op]
    for op in uncompiled:
        devices = {
            kernel.device_type for kernel in kernels.get_registered_kernels_for_op(op).kernel
        }
        assert devices & {"GPU", "DEFAULT"}, op


def test_cpu_only_rules_out_xla():
    with pytest.raises(tf.errors.InvalidArgumentError, match="cpu_only_rules_out_xla"):
        tf.function(PolarGSCLDecoder(FROZEN, N, cpu_only=True), jit_compile=True)(LLR)


@pytest.mark.parametrize("version", ["0.19.2", "2.0.1"])
def test_another_sionna_is_named(version, tmp_path):
    (tmp_path / "sionna.py").write_text(f"__version__ = {version!r}")
    command = [sys.executable, "-c", "from sionna_gscl import PolarGSCLDecoder"]
    error = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert f"Sionna {version} is installed" in error
    assert "pip install 'sionna>=" in error
