"""The layers in TensorFlow, Keras and Sionna 1."""

import gc
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import keras
import numpy as np
import pytest
import reference as ref
import tensorflow as tf
from framework import value_and_gradient
from sionna.phy import config
from sionna.phy.channel import AWGN
from sionna.phy.fec.polar import Polar5GEncoder, PolarEncoder, PolarSCLDecoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no, sim_ber
from tensorflow.python.framework import kernels

from sionna_gscl import (
    ConstrainedPolarEncoder,
    GSCLDecoder,
    GSCLEncoder,
    NRPolarEncoder,
    NumpyDecoder,
    Polar5GGSCLDecoder,
    PolarGSCLDecoder,
    PrecodedPolarEncoder,
    generate_pac_code,
    nr_code,
    polar_code,
    sim,
)
from sionna_gscl.sim.run.packing import pack

pytestmark = pytest.mark.usefixtures("as_on_a_gpu")

FROZEN, N, K = [0, 1, 2, 4], 8, 4
EVERYTHING = {
    "list_size": 8,
    "stop_ratio": 5.0,
    "threshold": 0.1,
    "no_codeword_prior": 0.3,
    "return_log_ratio": True,
    "return_llr_app": True,
}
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


@pytest.mark.parametrize("jit", [False, True])
def test_a_tensor_threshold_is_traced_once(decoder, jit):
    run = tf.function(lambda t: decoder(LLR, threshold=t)[1], jit_compile=jit)
    for t in (-np.inf, 0.0, 0.5):
        np.testing.assert_array_equal(run(tf.constant(t)), decoder(LLR, threshold=t)[1])
    assert np.all(run(tf.constant(np.nan)))
    assert run.experimental_get_tracing_count() == 1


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


def test_the_other_methods_take_symbolic_inputs_and_are_saved(tmp_path):
    exact = PolarGSCLDecoder(FROZEN, N, cpu_only=True, return_log_ratio=True)
    listed = GSCLDecoder(exact.code, 2, cpu_only=True)

    def outputs(rows, log_weight, llr, bits):
        return [
            *exact.over_hypotheses(rows, log_weight, 0.3),
            listed.over_hypotheses(log_weight=log_weight, llr_ch=rows),
            exact.log_posterior(llr, bits=bits),
            *listed.candidates(llr),
            *exact(llr),
        ]

    data = [np.stack([LLR, -LLR / 2], 1), LLR[:, :2], LLR, BITS]
    inputs = [keras.Input(x.shape[1:]) for x in data]
    keras.Model(inputs, outputs(*inputs)).save(tmp_path / "model.keras")
    model = keras.models.load_model(tmp_path / "model.keras")
    assert_same(model.predict(data, verbose=0), outputs(*data))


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


def test_saved_encoder_keeps_its_frozen_set(tmp_path, monkeypatch):
    keras.Sequential([keras.Input([48]), ConstrainedPolarEncoder(48, 64)]).save(
        tmp_path / "e.keras"
    )
    monkeypatch.setattr(
        "sionna_gscl.decoding.blocks.constrained_code", lambda *_: polar_code(range(16), 64)
    )
    loaded = keras.models.load_model(tmp_path / "e.keras").layers[0]
    assert loaded.frozen_pos.tolist() == ref.PAPER_64


def ops_outside_xla(function, library):
    """The op types that run one by one, following calls and control flow."""
    for node in function:
        called = [f.name for a in node.attr.values() for f in (a.func, *a.list.func) if f.name]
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
        (lambda: Polar5GGSCLDecoder(NRPolarEncoder(12, 40), **EVERYTHING), 40),
        (lambda: Polar5GGSCLDecoder(NRPolarEncoder(2, 40, "dci"), list_size=2).candidates, 40),
        (lambda: lambda x: PolarGSCLDecoder(FROZEN, N).log_posterior(x, x[:, :K]), N),
    ],
)
def test_ready_for_a_gpu(make, length):
    graph = tf.function(make()).get_concrete_function(tf.TensorSpec([None, length])).graph
    definition = graph.as_graph_def()
    library = {f.signature.name: f for f in definition.library.function}
    everywhere = {node.op for f in library.values() for node in f.node_def}
    uncompiled = set(ops_outside_xla(definition.node, library))
    assert not [op for op in everywhere | uncompiled if "PyFunc" in op or op == "Assert"]
    for op in uncompiled:
        devices = {
            kernel.device_type for kernel in kernels.get_registered_kernels_for_op(op).kernel
        }
        assert devices & {"GPU", "DEFAULT"}, op


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "hard", "phase"])
def test_the_link_has_no_assertion_for_xla_to_complain_of(channel):
    link = tf.function(sim.AwgnLink(FROZEN, N, channel=channel, device="gpu"))
    graph = str(link.get_concrete_function(4, tf.TensorSpec([])).graph.as_graph_def())
    assert "_XlaMustCompile" in graph
    assert not re.search('op: "(Assert|PyFunc.*)"', graph)


def test_cpu_only_rules_out_xla():
    with pytest.raises(tf.errors.InvalidArgumentError, match="cpu_only_rules_out_xla"):
        tf.function(PolarGSCLDecoder(FROZEN, N, cpu_only=True), jit_compile=True)(LLR)


@pytest.mark.parametrize("list_size", [None, 2])
@pytest.mark.filterwarnings("ignore:Keras.s `predict`")
def test_5g_decoder_is_a_keras_layer(list_size, precision, tmp_path):
    encoder = Polar5GEncoder(2, 30, "downlink")
    llr = ref.awgn_llrs(
        encoder(BITS[:, :2].astype("f4")).numpy(), 9.0, 2 / 30, np.random.default_rng(0)
    )
    llr = llr.reshape(4, 6, 30)
    options = {"list_size": list_size, "precision": precision, "return_log_ratio": True}
    expected = Polar5GGSCLDecoder(encoder, threshold=-np.inf, cpu_only=True, **options)(llr)

    decoder = Polar5GGSCLDecoder(encoder, threshold=-np.inf, **options)
    inputs = keras.Input([None, 30], dtype=decoder.compute_dtype)
    keras.Model(inputs, decoder(inputs)).save(tmp_path / "model.keras")
    model = keras.models.load_model(tmp_path / "model.keras")
    compiled = tf.function(model, jit_compile=True)
    for actual, wanted in zip(compiled(llr), expected, strict=True):
        assert actual.dtype == wanted.dtype
        np.testing.assert_allclose(actual, wanted, atol=1e-3)
    assert compiled(llr[:0])[0].shape == (0, 6, 2)


def test_the_parents_speed_switches_change_no_result():
    switched = PolarGSCLDecoder(FROZEN, N, 2, None, True, False, True, True)
    np.testing.assert_array_equal(switched(LLR), PolarGSCLDecoder(FROZEN, N, 2, cpu_only=True)(LLR))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"threshold": tf.Variable(0.1)}, "in the call"),
        ({"dtype": "float64"}, "precision"),
        ({"cpu_only": "no"}, "True or False"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        PolarGSCLDecoder(FROZEN, N, **change)


def test_keras_does_not_round_for_a_double_decoder_in_silence():
    decoder = PolarGSCLDecoder([0], 2, precision="double", return_log_ratio=True, cpu_only=True)
    llr, inputs = np.array([[1 + 1e-10, 1.0]]), keras.Input([2], dtype="float64")

    class Subclassed(keras.Model):
        def call(self, x):
            return decoder(x)

    for run in (lambda: keras.Model(inputs, decoder(inputs)), lambda: Subclassed()(llr)):
        with pytest.warns(UserWarning, match="set_floatx.*set_dtype_policy"):
            run()
    try:
        keras.config.set_floatx("float64")
        keras.config.set_dtype_policy("float64")
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            decoder(llr.astype("f4"))
            for model in (keras.Model(inputs, decoder(inputs)), Subclassed()):
                assert model.predict(llr, verbose=0)[1] - 2 == pytest.approx(1e-10, rel=1e-3)
    finally:
        keras.config.set_floatx("float32")
        keras.config.set_dtype_policy("float32")


def test_bad_calls():
    decoder = PolarGSCLDecoder(FROZEN, N, cpu_only=True)
    with pytest.raises(ValueError, match="NaN"):
        decoder(LLR, threshold=tf.Variable(np.nan))
    with pytest.raises(tf.errors.InvalidArgumentError):
        tf.function(decoder, input_signature=[tf.TensorSpec([None, None])])(tf.ones([2, 16]))


@pytest.mark.parametrize("graph_mode", [None, "graph"])
def test_sim_ber_says_to_unpack_the_outputs(graph_mode):
    decoder = PolarGSCLDecoder(FROZEN, N, threshold=0.1, cpu_only=True)

    def link(batch_size, ebno_db):
        return tf.cast(BITS, tf.float32), decoder(LLR)

    with pytest.raises(ValueError, match=r"b_hat, erased = decoder\(llr\)"):
        sim_ber(link, [0.0], 24, 1, graph_mode=graph_mode, verbose=False)
    with pytest.raises(ValueError, match="unpack it"):
        tf.cast(PolarGSCLDecoder(FROZEN, N, return_llr_app=True, cpu_only=True)(LLR), tf.float32)
    assert tf.convert_to_tensor((tf.ones([2]), tf.zeros([2]))).shape == (2, 2)


@pytest.mark.parametrize(
    ("has_gpu", "in_graph", "expected"),
    [(False, False, "cpu"), (False, True, "xla"), (True, False, "xla")],
)
def test_which_back_end_runs(monkeypatch, has_gpu, in_graph, expected):
    def stop(engine, *_, **__):
        raise LookupError(type(engine).__module__)

    monkeypatch.setattr("sionna_gscl.layers.backend.has_gpu", lambda: has_gpu)
    monkeypatch.setattr("sionna_gscl.engines.cpu.engine.CpuEngine.__call__", stop)
    monkeypatch.setattr("sionna_gscl.engines.xla.engine.XlaEngine.__call__", stop)
    decoder = PolarGSCLDecoder(FROZEN, N)
    with pytest.raises(LookupError, match=f"engines.{expected}"):
        (tf.function(decoder, autograph=False) if in_graph else decoder)(LLR)


def test_every_new_option_saves_and_compiles(tmp_path):
    frozen, precoder = generate_pac_code(8, 16)
    encoders = [PrecodedPolarEncoder(frozen, 16, precoder), NRPolarEncoder(8, 50, "dci", rnti=7)]
    decoders = [
        PolarGSCLDecoder(frozen, 16, precoder=precoder, **EVERYTHING),
        Polar5GGSCLDecoder(encoders[1], threshold=0.1, return_llr_app=True),
    ]
    bits = np.random.default_rng(0).integers(0, 2, (40, 8)).astype("f4")
    noise = np.random.default_rng(0).normal(0, 2, (40, 50)).astype("f4")

    def link(b, z, decoders):
        pairs = zip(encoders, decoders, strict=True)
        return [y for e, d in pairs for y in d(4 * e(b) - 2 + z[:, : e.n])]

    inputs = [keras.Input([8]), keras.Input([50])]
    keras.Model(inputs, link(*inputs, decoders)).save(tmp_path / "model.keras")
    model = keras.models.load_model(tmp_path / "model.keras")
    for layer in (*encoders, *decoders):
        assert model.get_layer(layer.name).get_config() == layer.get_config()
    kernels = [type(d).from_config(d.get_config() | {"cpu_only": True}) for d in decoders]
    compiled = tf.function(lambda *x: model(list(x)), jit_compile=True)
    for ours, theirs in zip(compiled(bits, noise), link(bits, noise, kernels), strict=True):
        np.testing.assert_allclose(np.array(ours, float), theirs, atol=2e-3)


@pytest.mark.parametrize("mode", ["graph", "xla", "cpu_only"])
def test_the_gradient_in_graphs(mode):
    exact = PolarGSCLDecoder(FROZEN, N, cpu_only=True)
    expected = value_and_gradient(lambda x: exact.log_posterior(x, BITS), LLR)
    decoder = PolarGSCLDecoder(FROZEN, N, cpu_only=mode == "cpu_only", return_log_ratio=True)

    @tf.function(jit_compile=mode == "xla", input_signature=[tf.TensorSpec([None, N])])
    def loss(llr):  # the plain outputs have no gradient, and must not ask for one
        return decoder.log_posterior(llr, BITS) + 0 * decoder(llr)[1]

    assert_same(value_and_gradient(loss, LLR), expected)


def test_a_graph_refuses_bits_that_do_not_pair_with_the_frames():
    decoder = PolarGSCLDecoder(FROZEN, N, cpu_only=True)
    specs = [tf.TensorSpec([None, None, length]) for length in (N, K)]
    with pytest.raises(tf.errors.InvalidArgumentError, match="[Ii]ncompatible|broadcast"):
        tf.function(decoder.log_posterior, specs)(tf.zeros([2, 3, N]), tf.zeros([3, 2, K]))


def test_models_that_would_change_on_a_worker_are_not_sent():
    class Stateful(keras.Layer):
        def call(self, x):
            return x

    for model, message in (
        (keras.Sequential([keras.Input([2]), Stateful()]), "your Stateful.*subclassed"),
        (keras.layers.Dense(2), "call it once"),
    ):
        with pytest.raises(TypeError, match=message):
            pack(model)


def test_fit_finds_the_true_scale_of_the_llrs():
    bits, llr = ref.noisy_frames(FROZEN, N, 4096, 1.0)

    class Scaled(keras.Model):
        def __init__(self):
            super().__init__()
            self.scale = self.add_weight(shape=(), initializer="ones")

        def call(self, x):
            return self.scale * x

    model, decoder = Scaled(), PolarGSCLDecoder(FROZEN, N)
    model.compile(
        keras.optimizers.SGD(1.0), lambda b, x: -decoder.log_posterior(x, b), jit_compile=True
    )
    model.fit(llr / 2, bits, batch_size=4096, epochs=60, verbose=0)
    assert float(model.scale) == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize("how", ["keras", "module", "loop"])
def test_cpu_only_refuses_export(how, tmp_path):
    decoder, spec = PolarGSCLDecoder(FROZEN, N, cpu_only=True), tf.TensorSpec([None, N])
    model, module = keras.Sequential([keras.Input([N]), decoder]), tf.Module()
    inner = tf.function(lambda x: tf.map_fn(decoder, x) if how == "loop" else decoder(x))
    inner.get_concrete_function(spec)  # traced before any export begins
    module.run = tf.function(lambda x: inner(x), input_signature=[spec])
    with pytest.raises(ValueError, match="cpu_only=True"):
        model.export(str(tmp_path)) if how == "keras" else tf.saved_model.save(module, tmp_path)


def test_an_exported_model_holds_no_callback(decoder, tmp_path):
    inputs = keras.Input([N])
    keras.Model(inputs, decoder(inputs)).export(str(tmp_path), verbose=False)
    assert_same(tf.saved_model.load(tmp_path).serve(LLR), decoder(LLR))
    assert b"PyFunc" not in (tmp_path / "saved_model.pb").read_bytes()


def test_the_encoder_for_all_users_saves_and_loads():
    decoder = Polar5GGSCLDecoder(NRPolarEncoder(K, 50, "dci", rnti=None), list_size=2)
    assert Polar5GGSCLDecoder.from_config(decoder.get_config()).code == nr_code(K, 50, "dci", None)


def test_the_blocks_for_any_code_save_and_load(tmp_path):
    code = nr_code(K, 50, "dci", rnti=7)
    blocks = [GSCLEncoder(code), GSCLDecoder(code, cpu_only=True, **EVERYTHING)]
    bits = keras.Input([K])
    saved = keras.Model(bits, blocks[1](2 * blocks[0](bits) - 1))
    saved.save(tmp_path / "model.keras")
    model = keras.models.load_model(tmp_path / "model.keras")
    for block in blocks:
        loaded = model.get_layer(block.name)
        assert (loaded.code, loaded.get_config()) == (code, block.get_config())
    assert_same(model(BITS), saved(BITS))


@pytest.mark.parametrize("policy", ["mixed_float16", "mixed_bfloat16"])
def test_mixed_precision_does_not_round_llrs_in_silence(policy):
    decoder, inputs = PolarGSCLDecoder(FROZEN, N, cpu_only=True), keras.Input([N])

    class CastsBack(keras.Model):
        def call(self, x):
            return decoder(tf.cast(x, tf.float32))

    try:
        keras.config.set_dtype_policy(policy)
        rounding = CastsBack(), keras.Model(inputs, decoder(keras.layers.Dense(N)(inputs)))
        for model in rounding:
            with pytest.warns(UserWarning, match='16 bits.*dtype="float32"'):
                model(LLR)
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            for model in (decoder, CastsBack(dtype="float32")):
                model(LLR)
    finally:
        keras.config.set_dtype_policy("float32")


def test_a_code_as_it_is_sent_is_saved_with_its_layers(tmp_path):
    code = polar_code([0, 1, 2, 4, 8], 16, crc="CRC6", systematic=True)
    code = code.interleaved(np.roll(range(16), 5)).scrambled([1, 0] * 8)
    layers = [GSCLEncoder(code), GSCLDecoder(code, cpu_only=True)]
    keras.Sequential([keras.Input([5]), *layers]).save(tmp_path / "model.keras")
    assert [layer.code for layer in keras.models.load_model(tmp_path / "model.keras").layers] == [
        code
    ] * 2


def test_large_eager_outputs_are_ordinary_tensors_that_outlive_the_decoder():
    code, options = nr_code(20, 64), {"return_log_ratio": True, "return_llr_app": True}
    llr = np.float32(np.random.default_rng(0).normal(0, 3, (2, 10_000, 64)))
    decoder = GSCLDecoder(code, 2, cpu_only=True, **options)
    outputs, _ = decoder(llr[0]), decoder(llr[1])
    del decoder, _
    gc.collect()
    for ours, expected in zip(outputs, NumpyDecoder(code, 2, **options)(llr[0]), strict=True):
        np.testing.assert_array_equal(tf.function(lambda x: 2 * x)(ours), 2 * expected)
