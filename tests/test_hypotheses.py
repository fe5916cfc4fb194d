"""Decoding over hypotheses about the channel, against enumeration of words and hypotheses."""

import tracemalloc

import numpy as np
import pytest
import reference as ref
from framework import IS_TORCH, arrays, tensor
from scipy.special import logsumexp
from scipy.stats import norm
from sionna.phy import mapping

import sionna_gscl as gscl
from sionna_gscl import sim
from sionna_gscl.cli import main

PAC = gscl.pac_code(8, 16)
WITH_CRC = gscl.polar_code([0, 1, 2, 4, 8], 16, crc="CRC6")
RATIO = {"return_log_ratio": True}
QUIET = {"seed": 1, "progress": False}


def frames_of(code, frames, count, seed=0, quality=0.7):
    """Hypotheses that differ enough to disagree, and little enough to matter."""
    rng = np.random.default_rng(seed)
    x = 2.0 * code.encode(rng.integers(0, 2, (frames, code.k))) - 1
    shared = quality * x + rng.normal(size=x.shape)
    llr = 2 * quality * (shared[:, None] + 0.6 * rng.normal(size=(frames, count, code.n)))
    return llr, rng.normal(size=(frames, count)) - 50


def masses_of(words, llr, log_weight):
    """[frames, hypotheses, words]."""
    signed = llr[:, :, None] * (2.0 * words - 1)
    return log_weight[..., None] - np.logaddexp(0, -signed).sum(-1)


def enumerate_mixture(code, llr, log_weight, b_hat, outside=-np.inf):
    """The ratio of `b_hat`, and the best of the payloads that are best under one hypothesis."""
    payloads = ref.all_words(code.k)
    masses = masses_of(code.encode(payloads), llr, log_weight)
    totals = logsumexp(masses, 1)
    is_decision = (payloads == b_hat[:, None]).all(-1)
    rest = np.logaddexp(logsumexp(np.where(is_decision, -np.inf, totals), 1), outside)
    found = masses.argmax(-1)
    best = np.take_along_axis(found, np.take_along_axis(totals, found, 1).argmax(1)[:, None], 1)
    return totals[is_decision] - rest, payloads[best[:, 0]]


@pytest.mark.parametrize(
    ("code", "list_size"),
    [(PAC, None), (PAC, 256), (WITH_CRC, None), (gscl.nr_code(6, 120, "dci", 0x4601), None)],
)
def test_the_ratio_and_the_decision_are_those_of_enumeration(code, list_size, precision):
    llr, log_weight = frames_of(code, 200, 7, quality=np.sqrt(8 / code.n))
    decoder = gscl.NumpyDecoder(code, list_size, precision=precision, **RATIO)
    b_hat, log_ratio = decoder.over_hypotheses(llr, log_weight)
    wanted, best = enumerate_mixture(code, llr, log_weight, b_hat)
    assert wanted.min() < 0 < wanted.max()
    ref.assert_accurate(log_ratio, wanted, precision)
    np.testing.assert_array_equal(b_hat, best)


def test_no_codeword_competes_under_every_hypothesis():
    llr, log_weight = frames_of(PAC, 100, 5)
    decoder = gscl.NumpyDecoder(PAC, no_codeword_prior=0.8, precision="double", **RATIO)
    b_hat, log_ratio = decoder.over_hypotheses(llr, log_weight)
    noise = logsumexp(log_weight, 1) + np.log(4 * 2.0**-8)
    wanted, _ = enumerate_mixture(PAC, llr, log_weight, b_hat, noise)
    ref.assert_accurate(log_ratio, wanted, "double")


def test_other_users_compete_under_every_hypothesis():
    code, anyone = gscl.nr_code(1, 108, "dci", 0x4601), gscl.nr_code(1, 108, "dci", None)
    llr, log_weight = frames_of(code, 6, 3, quality=0.35)
    llr[3:] *= np.where(code.encode([0]) ^ gscl.nr_code(1, 108, "dci", 1).encode([0]), -1, 1)
    decoder = gscl.NumpyDecoder(code, other_user_prior=0.5, precision="double", **RATIO)
    b_hat, log_ratio = decoder.over_hypotheses(llr, log_weight)
    words, others = anyone.encode(ref.all_words(17)), []
    for frame, weights, decision in zip(llr, log_weight, code.encode(b_hat), strict=True):
        of_zeros = weights - np.logaddexp(0, frame).sum(-1)
        others.append(logsumexp(words[(words != decision).any(1)] @ frame.T + of_zeros))
    wanted, _ = enumerate_mixture(code, llr, log_weight, b_hat, np.array(others) - 16 * np.log(2))
    assert wanted[3:].min() < -5 < 5 < wanted[:3].max()
    ref.assert_accurate(log_ratio, wanted, "double")


@pytest.mark.parametrize(
    "options",
    [{}, {"list_size": 2, "return_crc_status": True}, {"list_size": 32, "stop_ratio": 3}],
)
def test_one_hypothesis_is_a_plain_call(options):
    code = gscl.polar_code(gscl.pac_code(20, 32).frozen_pos, 32, crc="CRC6")
    llr, log_weight = frames_of(code, 300, 1, quality=1.0)
    llr[0, 0, 3], llr[1], llr[2, 0, :9] = 0, 1e30 * llr[1], -np.inf
    decoder = gscl.NumpyDecoder(code, threshold=0.2, **RATIO, **options)
    outputs = decoder.over_hypotheses(llr, log_weight), decoder(llr[:, 0])
    for mixed, plain in zip(*outputs, strict=True):
        np.testing.assert_array_equal(mixed, plain)


@pytest.mark.parametrize("options", [{}, {"list_size": 8, "stop_ratio": 9}])
def test_a_bad_weight_erases_its_frame_and_no_other(options):
    llr, log_weight = frames_of(PAC, 8, 3)
    decoder = gscl.NumpyDecoder(PAC, threshold=-np.inf, **RATIO, **options)
    before = decoder.over_hypotheses(llr, log_weight)
    without = decoder.over_hypotheses(llr[4:5, 1:], log_weight[4:5, 1:])
    log_weight[0, 1], log_weight[1, 2], log_weight[2], llr[3, 1, 5] = (
        np.nan,
        np.inf,
        -np.inf,
        np.nan,
    )
    log_weight[4, 0], llr[4, 0] = -np.inf, np.nan  # what is left out may hold anything
    b_hat, erased, log_ratio = after = decoder.over_hypotheses(llr, log_weight)
    assert erased.tolist() == [True] * 4 + [False] * 4
    assert np.isneginf(log_ratio[:4]).all()
    assert np.isin(b_hat, [0, 1]).all()
    for now, then, alone in zip(after, before, without, strict=True):
        np.testing.assert_array_equal(now[5:], then[5:])
        np.testing.assert_allclose(now[4:5], alone, atol=1e-5)


def test_certain_bits_may_rule_a_hypothesis_out():
    llr, log_weight = frames_of(PAC, 50, 3)
    llr[:, 0, :12], llr[:, 1, :3] = np.inf * np.sign(llr[:, 0, :12]), -np.inf
    b_hat, log_ratio = gscl.NumpyDecoder(PAC, **RATIO).over_hypotheses(llr, log_weight)
    ref.assert_accurate(log_ratio, enumerate_mixture(PAC, llr, log_weight, b_hat)[0], "single")


def test_an_adaptive_list_stops_only_where_the_ratio_allows():
    code = gscl.pac_code(16, 32)
    llr, log_weight = frames_of(code, 500, 6, quality=1.2)
    fixed, adaptive = (
        gscl.NumpyDecoder(code, 32, stop_ratio=stop, **RATIO).over_hypotheses(llr, log_weight)[1]
        for stop in (None, 4)
    )
    is_low = adaptive < 2
    assert 50 < is_low.sum() < 450
    assert np.mean(abs(adaptive - fixed)[is_low] < 0.1) > 0.95
    assert np.mean(abs(adaptive - fixed)[adaptive > 4] > 0.01) > 0.2  # those stopped early


@pytest.mark.parametrize(
    ("llr", "log_weight", "message"),
    [
        ((16,), (), r"\[\.\.\., M, 16\]"),
        ((5, 0, 16), (5, 0), "M must be at least 1"),
        ((5, 3, 15), (5, 3), "last dimension of llr_ch"),
        ((5, 3, 16), (5, 4), "last dimension of log_weight must be 3"),
        ((5, 3, 16), (3,), "one row of M weights for each frame"),
        ((2, 5, 3, 16), (5, 2, 3), "one row of M weights for each frame"),
    ],
)
@pytest.mark.parametrize("kind", ["NumpyDecoder", "GSCLDecoder"])
def test_shapes_that_do_not_fit(kind, llr, log_weight, message):
    with pytest.raises(ValueError, match=message):
        getattr(gscl, kind)(PAC).over_hypotheses(np.zeros(llr), np.zeros(log_weight))


def peak_memory(frames, count):
    llr = np.repeat(np.float32(frames_of(PAC, 1, count)[0]), frames, 0)
    decoder, log_weight = gscl.NumpyDecoder(PAC, 2), np.zeros((frames, count), "f4")
    decoder(llr[0, 0])
    tracemalloc.start()
    decoder.over_hypotheses(llr, log_weight)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.usefixtures("one_thread")
def test_memory_is_bounded():
    assert peak_memory(600, 256) < 1.1 * peak_memory(60, 256)
    assert peak_memory(1, 2**19) < 2**29  # the most hypotheses that a frame may have


def compiled(function, *example):
    if IS_TORCH:
        import torch

        return torch.compile(function, fullgraph=True, backend="aot_eager")
    import tensorflow as tf

    signature = [tf.TensorSpec([None, *x.shape[1:]], x.dtype) for x in example]
    return tf.function(function, signature, jit_compile=True)


@pytest.mark.parametrize(
    ("code", "options"),
    [(PAC, {}), (WITH_CRC, {"list_size": 4, "stop_ratio": 5, "return_crc_status": True})],
)
def test_blocks_agree_with_numpy_eagerly_and_compiled(code, options, monkeypatch):
    if not IS_TORCH:
        monkeypatch.setattr("sionna_gscl.layers.backend._CHUNK_NUMBERS", 1000)
    llr, log_weight = (np.float32(x) for x in frames_of(code, 62, 3))
    log_weight[0, 1], log_weight[1, 0], llr[1, 0], llr[2, 1, 4] = np.nan, -np.inf, np.nan, np.nan
    llr, log_weight = llr.reshape(31, 2, 3, -1), log_weight.reshape(31, 2, 3)
    options = options | RATIO | {"return_llr_app": "list_size" not in options}
    wanted = gscl.NumpyDecoder(code, **options).over_hypotheses(llr, log_weight, 0.1)
    decoder, inputs = gscl.GSCLDecoder(code, **options), (tensor(llr), tensor(log_weight))

    def decode(llr, log_weight):
        return decoder.over_hypotheses(llr, log_weight, threshold=0.1)

    is_valid = wanted[-1] > -np.inf
    for function in (decode, compiled(decode, *inputs)):
        b_hat, *others = arrays(function(*inputs))
        np.testing.assert_array_equal(b_hat[is_valid], wanted[0][is_valid])
        for actual, expected in zip(others, wanted[1:], strict=True):
            np.testing.assert_allclose(actual, expected, atol=1e-3)
    assert arrays(decode(llr[:0], log_weight[:0]))[0].shape == (0, 2, code.k)


def test_a_sionna_style_decoder_returns_its_crc_bits_too():
    llr, log_weight = frames_of(WITH_CRC, 9, 3)
    decoder = gscl.PolarGSCLDecoder(WITH_CRC.frozen_pos, 16, crc_degree="CRC6", **RATIO)
    b_hat, _ = arrays(decoder.over_hypotheses(llr, log_weight))
    payload, _ = gscl.NumpyDecoder(WITH_CRC, **RATIO).over_hypotheses(llr, log_weight)
    np.testing.assert_array_equal(
        ref.encode(b_hat, WITH_CRC.frozen_pos, 16), WITH_CRC.encode(payload)
    )


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


@pytest.mark.parametrize(("kind", "bits"), [("pam", 1), ("qam", 2), ("qam", 4)])
@pytest.mark.parametrize("no_shape", [(), (5, 3), (5, 3, 1), (5, 1, 4)])
def test_the_demapper_is_sionnas_for_each_hypothesis(kind, bits, no_shape):
    rng = np.random.default_rng(0)
    y, h = complex_normal(rng, 5, 4), complex_normal(rng, 5, 3, 4)
    no, log_prior = rng.uniform(0.2, 1, no_shape), rng.normal(size=(5, 3))
    demapper = gscl.HypothesisDemapper(kind, bits, precision="double")
    llr, log_weight = arrays(demapper(*map(tensor, (y, h, no, log_prior))))

    no = np.broadcast_to(no[..., None] if len(no_shape) == 2 else no, h.shape)
    plain = mapping.Demapper("app", kind, bits, precision="double")
    np.testing.assert_allclose(llr, plain(tensor(y[:, None] / h), tensor(no / abs(h) ** 2)))
    error = y[:, None, :, None] - h[..., None] * np.asarray(plain.constellation())
    scale = np.sqrt(no / 2)[..., None]
    density = (norm.pdf(error.real, 0, scale) * norm.pdf(error.imag, 0, scale)).mean(-1)
    np.testing.assert_allclose(log_weight, log_prior + np.log(density).sum(-1))


@pytest.mark.parametrize(
    ("h", "no", "log_prior", "full_h", "full_no"),
    [
        ((3, 1), (3,), (), (1, 3, 1), (1, 3, 1)),
        ((3, 4), (5, 1), (3,), (1, 3, 4), (5, 1, 1)),
        ((5, 1, 1), (3,), (), (5, 1, 1), (1, 3, 1)),
        ((5, 3, 1), (5,), (), (5, 3, 1), (5, 1, 1)),  # as for Sionna's AWGN
        ((5, 3, 1), (4,), (), (5, 3, 1), (1, 1, 4)),  # as for Sionna's Demapper
        ((5, 3, 1), (5, 4), (), (5, 3, 1), (5, 1, 4)),
        ((5, 1), (3,), (), (5, 1, 1), (1, 3, 1)),  # no says that there are 3 hypotheses
        ((5, 1), (), (5,), (1, 5, 1), (1, 1, 1)),  # log_prior says that there are 5
    ],
)
def test_the_demapper_fills_in_the_axes_that_are_left_out(h, no, log_prior, full_h, full_no):
    rng, demapper = np.random.default_rng(0), gscl.HypothesisDemapper("qam", 2, precision="double")
    y, h = complex_normal(rng, 5, 4), complex_normal(rng, *h)
    no, log_prior = rng.uniform(0.2, 1, no), rng.normal(size=log_prior)
    llr, _ = arrays(demapper(*map(tensor, (y, h, no, log_prior))))
    matched = -np.sqrt(8) * y[:, None] * h.reshape(full_h).conj() / no.reshape(full_no)
    np.testing.assert_allclose(llr, matched.view(float))


@pytest.mark.parametrize(
    ("h", "no", "log_prior", "message"),
    [
        ((5, 3), (), (), "y must have the shape"),
        ((5,), (), (), "y must have the shape"),
        ((5, 1, 3, 1), (), (), "y must have the shape"),
        ((5, 3, 1), (7,), (), "no does not fit"),
        ((5, 3, 1), (5, 3, 4, 1), (), "no does not fit"),
        ((5, 1), (), (), r"ambiguous .* of h .*\[B, 1, 1\] is one value a frame"),
        ((5, 4), (), (5, 1), "ambiguous .* of h"),
        ((5, 1, 1), (5,), (), "ambiguous .* of no"),
        ((5, 5, 1), (5,), (5,), "ambiguous .* of no"),
        ((5, 1, 1), (4,), (), "ambiguous .* of no"),
        ((5, 4, 1), (5, 4), (), "ambiguous .* of no"),
        ((5, 3, 1), (), (5, 3, 1), "one value for each hypothesis"),
    ],
)
def test_the_demapper_refuses_shapes_that_do_not_fit(h, no, log_prior, message):
    inputs = np.ones((5, 4), "c8"), np.ones(h, "c8"), np.ones(no), np.ones(log_prior)
    with pytest.raises(ValueError, match=message):
        gscl.HypothesisDemapper("qam", 2)(*map(tensor, inputs))


def test_shared_hypotheses_compile_for_any_number_of_frames():
    rng, demapper = np.random.default_rng(0), gscl.HypothesisDemapper("qam", 2)
    y, h = (tensor(np.complex64(complex_normal(rng, *shape))) for shape in [(5, 4), (3, 1)])
    levels = tensor(np.float32([0.5, 1, 2]))

    def demap(y):
        return demapper(y, h, levels)[0]

    np.testing.assert_allclose(compiled(demap, y)(y), demap(y), atol=1e-4)


@pytest.mark.parametrize("list_size", [None, 4])
@pytest.mark.parametrize("error", [0, 0.05])
def test_without_noise_the_nearest_hypothesis_decides(error, list_size, precision):
    rng = np.random.default_rng(0)
    b, gain = rng.integers(0, 2, (50, PAC.k)), complex_normal(rng, 50, 1)
    y = gain * (1 - 2.0 * PAC.encode(b)).view(complex) / np.sqrt(2)
    h = gain[..., None] * np.array([[3], [1 + error], [np.exp(0.7j)]])
    llr, log_weight = arrays(gscl.HypothesisDemapper("qam", 2, precision=precision)(y, h, 0.0))
    assert np.isfinite(llr).all()
    assert (log_weight.argmax(1) == 1).all()
    decoder = gscl.NumpyDecoder(PAC, list_size, threshold=0.5, precision=precision)
    b_hat, erased = decoder.over_hypotheses(llr, log_weight)
    np.testing.assert_array_equal(b_hat, b)
    assert not erased.any()


def test_gain_hypotheses_stand_for_the_gaussian_and_reach_further_as_they_grow():
    h_hat, err_var = np.array([[1 + 2j], [-1j]]), np.array([[0.5], [2.0]])
    reach = []
    for count in (16, 64, 256):
        h, log_prior = arrays(gscl.gain_hypotheses(h_hat, err_var, count))
        error, chance = (h[..., 0] - h_hat) / np.sqrt(err_var), np.exp(log_prior)
        np.testing.assert_allclose(chance.sum(1), 1, rtol=1e-5)
        assert abs((chance * error).sum(1)).max() < 2 / count
        np.testing.assert_allclose((chance * abs(error) ** 2).sum(1), 1, atol=2 / count)
        reach.append(abs(error[0]).max() ** 2)
    assert 12 < reach[0] < reach[1] - 5 < reach[2] - 10
    h, log_prior = arrays(gscl.gain_hypotheses(h_hat[:, 0], 0.3, 1))
    assert (h.tolist(), log_prior.tolist()) == (h_hat[..., None].tolist(), [[0], [0]])
    with pytest.raises(ValueError, match="err_var must be one number or have the shape"):
        gscl.gain_hypotheses(h_hat, err_var[:, 0], 4)


def test_the_whole_receiver_compiles():
    demapper, decoder = gscl.HypothesisDemapper("qam", 2), gscl.GSCLDecoder(PAC, 1, **RATIO)

    def receive(y, h_hat):
        h, log_prior = gscl.gain_hypotheses(h_hat, 0.1, 6)
        return decoder.over_hypotheses(*demapper(y, h, 0.5, log_prior))[1]

    rng = np.random.default_rng(0)
    inputs = [tensor(np.complex64(complex_normal(rng, 20, size))) for size in (8, 1)]
    wanted = receive(*inputs)
    np.testing.assert_allclose(compiled(receive, *inputs)(*inputs), wanted, atol=1e-3)


@pytest.mark.filterwarnings("ignore:.*(contradict|claim)")
@pytest.mark.parametrize(
    ("channel", "code"),  # the last code has an odd length
    [("phase", PAC), ("block-rayleigh", PAC), ("block-rayleigh", gscl.nr_code(12, 27))],
)
def test_hypotheses_make_the_claim_true_where_an_estimate_does_not(channel, code):
    links = (sim.CodeLink(code, channel=channel, pilots=2, hypotheses=m) for m in (1, 24))
    threshold, frames = np.log2(9) / code.n, 10_000
    plain, mixed = (sim.simulate(x, 4, threshold, max_frames=frames, **QUIET)[0] for x in links)
    assert code is not PAC or plain.uep > 1.3 * plain.uep_posterior
    assert mixed.uep == pytest.approx(mixed.uep_posterior, rel=3 / np.sqrt(mixed.undetected))
    assert mixed.undetected > 30
    assert (plain.posterior_status != "unbiased", mixed.posterior_status) == (True, "approximate")


@pytest.mark.parametrize("channel", ["phase", "block-rayleigh"])
def test_pilots_cost_energy_and_very_many_make_the_gain_known(channel, cpu_only):
    """The repetition code of length 4, whose frame has 1/1001 of the energy."""
    device = "cpu" if cpu_only else "gpu"
    link = sim.CodeLink(
        gscl.polar_code([0, 1, 2], 4), channel=channel, pilots=2000, hypotheses=3, device=device
    )
    (result,) = sim.simulate(link, 10 * np.log10(1001), max_frames=50_000, **QUIET)
    wanted = norm.sf(np.sqrt(2)) if channel == "phase" else (1 - np.sqrt(1 / 2)) / 2
    assert result.tep == pytest.approx(wanted, rel=0.05)
    assert result.ml_bound is None


def test_a_link_with_an_unknown_gain_is_a_function_of_its_noise():
    link, rng = sim.CodeLink(PAC, channel="phase"), np.random.default_rng(0)
    b, z = rng.integers(0, 2, (4000, 8)), rng.normal(size=(4000, link.noise_size))
    rate = np.mean((link.from_noise(b, z, 3)[0] != b).any(1))
    assert rate == pytest.approx(sim.simulate(link, 3, max_frames=4000, **QUIET)[0].tep, rel=0.2)
    assert [tuple(x.shape) for x in link(5, 3.0)] == [(5, 8), (5, 8), (5,)]
    with pytest.raises(ValueError, match="z must hold 20 numbers"):
        link.from_noise(b, z[:, 1:], 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pilots": 4}, "takes no pilots"),
        ({"channel": "rayleigh", "hypotheses": 4}, '"phase" or "block-rayleigh"'),
        ({"channel": "phase", "pilots": 0, "hypotheses": 1}, "needs pilots"),
        ({"channel": "phase", "hypotheses": 0}, "at least 1"),
        ({"channel": "phase", "hypotheses": 10**9}, "the limit is 524,288"),
    ],
)
def test_a_link_refuses_what_its_channel_cannot_use(arguments, message):
    with pytest.raises(ValueError, match=message):
        sim.CodeLink(PAC, **arguments)


def test_the_command_keeps_receivers_apart_in_a_file(tmp_path):
    command = "simulate --code pac --n 16 --k 8 --ebno 3 --max-frames 50 --channel phase"
    for flags in ("", "--pilots 2", "--hypotheses 8"):
        assert main([*command.split(), *flags.split(), "--out", str(tmp_path / "r.csv")]) == 0
    saved = {result.configuration for result in sim.read_results(tmp_path / "r.csv")}
    assert {(c.pilots, c.hypotheses) for c in saved} == {(4, 32), (2, 32), (4, 8)}
