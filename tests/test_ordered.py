"""The ordered engine, against enumeration and a plain decoder, and which codes get it."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from framework import IS_TORCH, arrays, tensor
from scipy.special import logsumexp

import sionna_gscl as gscl
from sionna_gscl.engines.ordered import Ordered

CCSDS = gscl.read_code(Path(__file__).parent / "data/ccsds_128_64.alist")
ORDERED = {"engine": "ordered", "return_log_ratio": True}


def random_code(n, k, seed=0):
    rng = np.random.default_rng(seed)
    generator = np.hstack([np.eye(k), rng.integers(0, 2, (k, n - k))])[:, rng.permutation(n)]
    return gscl.linear_code(generator=generator)


def cyclic_code(n, polynomial):
    taps = np.array([int(bit) for bit in f"{polynomial:b}".ljust(n, "0")])
    rows = [np.roll(taps, shift) for shift in range(n + 1 - polynomial.bit_length())]
    return gscl.linear_code(generator=rows)


def noisy(code, frames, ebno_db):
    rng = np.random.default_rng(1)
    b = rng.integers(0, 2, (frames, code.k))
    return b, ref.awgn_llrs(code.encode(b).astype(int), ebno_db, code.k / code.n, rng)


SMALL = {
    "random": random_code(21, 7),
    "many checks": random_code(140, 5),
    "no checks": gscl.polar_code([], 4),
    "one bit": gscl.polar_code([0], 2),
    "repeated DCI": gscl.nr_code(4, 108, "dci", 0x4601),
    "punctured": gscl.polar_code(range(18), 32, crc="CRC6", punctured=[0, 1, 2]),
}


def check_against_enumeration(code, kind, precision):
    messages = ref.all_words(code.k)
    words, llr = code.encode(messages), noisy(code, 40, np.linspace(-6, 8, 40))[1].astype(float)
    llr[1, 0], llr[-1, 0], llr[2] = 0, np.copysign(np.inf, llr[-1, 0]), 3 * llr[2]
    decoder = kind(code, 256, return_llr_app=True, precision=precision, **ORDERED)
    assert (decoder.is_exact, decoder.engine) == (True, "ordered")
    b_hat, log_ratio, llr_app = arrays(decoder(np.vstack([llr, np.full(code.n, np.nan)])))
    assert log_ratio[-1] == -np.inf
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, b_hat[:-1])
    assert shortfall.max() < 1e-3
    ref.assert_accurate(log_ratio[:-1], expected, precision)
    ref.assert_accurate(llr_app[:-1], ref.enumerate_llr_app(llr, words), precision)
    return decoder, llr, messages, words


@pytest.mark.parametrize("name", SMALL)
def test_a_budget_that_covers_the_code_agrees_with_enumeration(name):
    decoder, llr, messages, words = check_against_enumeration(
        SMALL[name], gscl.NumpyDecoder, "double"
    )
    bits, ratios = decoder.candidates(llr[:5])
    assert len(np.unique(bits[0, : len(words)], axis=0)) == len(words)
    assert np.all(ratios[:, len(words) :] == -np.inf)
    for row in 0, 1, len(words) - 1:
        expected = ref.enumerate_ratio(llr[:5], messages, words, bits[:, row])[0]
        ref.assert_accurate(ratios[:, row], expected, "double")


def test_the_layer_agrees_with_enumeration(cpu_only):
    check_against_enumeration(SMALL["punctured"], gscl.GSCLDecoder, "single")


def test_single_precision_sums_a_million_words():
    code = gscl.pac_code(20, 32)
    llr = noisy(code, 16, np.linspace(-10, 6, 16))[1]
    exact = gscl.NumpyDecoder(code, return_log_ratio=True, precision="double")(llr)
    decoder = gscl.NumpyDecoder(code, 2**20, **ORDERED)
    ref.assert_accurate(decoder(llr)[1], exact[1], "single")
    assert not gscl.NumpyDecoder(code, 2**19, **ORDERED).is_exact


def plain_decoder(llr, words, weights, bound):
    """The best word within the bound and its ratio, with the basis found from all the words."""
    order, basis = np.argsort(abs(llr)), []
    for j in order[::-1]:
        if len(np.unique(words[:, [*basis, j]], axis=0)) > 2 ** len(basis):
            basis.append(j)
    basis, errors = basis[::-1], words != (llr > 0)
    is_pivot, costs = ~np.isin(np.arange(len(llr)), basis), errors @ abs(llr)
    flips = errors[:, basis]
    is_tried, first = flips @ weights <= bound, errors[~flips.any(1)][0]
    skipped = []
    for pattern in flips[~is_tried]:
        is_weaker = abs(llr) < abs(llr)[basis][pattern].max()
        coins = np.log((1 + np.exp(-abs(llr))) / 2) @ (is_pivot & is_weaker)
        skipped.append(0.6 + coins - abs(llr) @ (first & ~is_weaker) - abs(llr)[basis] @ pattern)
    tried = np.sort(costs[is_tried])
    return words[costs == tried[0]][0], -tried[0] - logsumexp([*-tried[1:], *skipped])


@pytest.mark.parametrize("budget", [1, 8, 64])
def test_a_small_budget_agrees_with_a_plain_decoder(budget):
    code = random_code(20, 9, seed=2)
    method, words = Ordered(code, budget), code.encode(ref.all_words(9))
    (bound,) = method.bounds()
    assert budget / 2 < np.sum(ref.all_words(9) @ method.weights <= bound) <= budget
    llr = noisy(code, 20, 1)[1].astype(float)
    b_hat, log_ratio = gscl.NumpyDecoder(code, budget, precision="double", **ORDERED)(llr)
    word, expected = zip(
        *(plain_decoder(x, words, method.weights, bound) for x in llr), strict=True
    )
    np.testing.assert_array_equal(code.encode(b_hat), word)
    np.testing.assert_allclose(log_ratio, expected, atol=1e-9)


@pytest.mark.skipif(IS_TORCH, reason="only Sionna 1 has the graph")
def test_the_graph_takes_the_same_rounds_and_stages():
    import tensorflow as tf

    code = random_code(60, 24)
    llr, options = noisy(code, 64, 1.5)[1], {"list_size": 2048, "stop_ratio": 8, **ORDERED}
    graph = tf.function(gscl.GSCLDecoder(code, **options), jit_compile=True)
    (b_hat, log_ratio), kernels = (
        arrays(graph(tensor(llr))),
        gscl.NumpyDecoder(code, **options)(llr),
    )
    assert 0.2 < np.mean(log_ratio < 8) < 0.8
    np.testing.assert_array_equal(b_hat, kernels[0])
    np.testing.assert_allclose(log_ratio, kernels[1], atol=2e-3)


def test_stages_repeat_no_round_and_end_as_the_fixed_budget_does(monkeypatch):
    from sionna_gscl.engines.cpu.ordered import kernel

    llr, frames, decode = noisy(CCSDS, 200, np.linspace(-2, 3, 200))[1], [], kernel._decode
    llr[:50, 64:] *= 0.01  # the search soon settles these, at a low ratio
    monkeypatch.setattr(kernel, "_decode", lambda *x: frames.append(len(x[0].rows)) or decode(*x))
    fixed, of_fixed = gscl.NumpyDecoder(CCSDS, 8192, **ORDERED)(llr), sum(frames)
    adaptive = gscl.NumpyDecoder(CCSDS, 8192, stop_ratio=1000, **ORDERED)(llr)
    assert 200 < of_fixed < 3 * 200
    assert sum(frames) == 2 * of_fixed
    for ours, expected in zip(adaptive, fixed, strict=True):
        np.testing.assert_array_equal(ours, expected)


def test_the_last_stage_is_exact_also_for_frames_that_were_settled():
    code = random_code(24, 13)
    llr, options = noisy(code, 64, 2)[1], {"return_log_ratio": True, "precision": "double"}
    adaptive = gscl.NumpyDecoder(code, engine="ordered", stop_ratio=1000, **options)
    np.testing.assert_allclose(adaptive(llr)[1], gscl.NumpyDecoder(code, **options)(llr)[1])


def test_a_frame_does_not_depend_on_its_neighbours_or_on_the_outputs_asked_for():
    llr, decoder = noisy(CCSDS, 50, 2)[1], gscl.NumpyDecoder(CCSDS, 4096, **ORDERED)
    b_hat, log_ratio = decoder(llr)
    np.testing.assert_array_equal(decoder(llr[::-3])[1], log_ratio[::-3])
    bits, ratios = decoder.candidates(llr)
    assert bits.shape == (50, 256, 64)
    np.testing.assert_array_equal(bits[:, 0], b_hat)
    np.testing.assert_allclose(ratios[:, 0], log_ratio, atol=1e-3)


@pytest.mark.parametrize("channel", [{}, {"channel": "rayleigh", "gains": 4}], ids=str)
def test_the_ldpc_code_of_ccsds_is_decoded_and_the_claim_holds(channel):
    link = gscl.sim.CodeLink(CCSDS, engine="ordered", stop_ratio=12, **channel)
    thresholds, ebno_db = np.array([0, 2]) / (128 * np.log(2)), 6 if channel else 2
    results = gscl.sim.simulate(link, ebno_db, thresholds, max_frames=10_000, seed=1)
    assert results[0].errors < (1500 if channel else 200)
    for result in results:
        assert result.posterior_sum / 2 - 5 < result.undetected < 2 * result.posterior_sum + 5
    assert results[0].undetected > 30
    assert results[0].configuration.decoder == "adaptive ordered 65536"
    assert pickle.loads(pickle.dumps(link)).configuration("") == results[0].configuration


def test_priors_and_hypotheses_agree_with_the_merge_engine():
    code, rng = gscl.pac_code(9, 16), np.random.default_rng(0)
    llr, weights = rng.normal(0, 3, (30, 3, 16)), rng.normal(size=(30, 3))
    options = {"no_codeword_prior": 0.3, "return_log_ratio": True}
    both = [gscl.NumpyDecoder(code, engine=engine, **options) for engine in ("merge", "ordered")]
    np.testing.assert_allclose(*(decoder(llr)[1] for decoder in both), atol=1e-3)
    np.testing.assert_allclose(*(x.over_hypotheses(llr, weights)[1] for x in both), atol=1e-3)


@pytest.mark.usefixtures("one_thread")
def test_a_code_of_512_bits_and_memory_that_does_not_grow_with_the_budget():
    code = random_code(512, 420)
    b, llr = noisy(code, 16, 6)
    assert ((llr > 0) != code.encode(b)).any(1).all()
    peaks = []
    for budget in 2**8, 2**8, 2**22:  # the first call may load the kernel
        tracemalloc.start()
        b_hat = gscl.NumpyDecoder(code, budget, engine="ordered", stop_ratio=10)(llr)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    np.testing.assert_array_equal(b_hat, b)
    assert peaks[2] < peaks[1] + 2**25  # the patterns alone would take over 2^26 bytes


@pytest.mark.parametrize(
    ("code", "engine"),
    [
        (CCSDS, "ordered"),
        (cyclic_code(127, 0o335265252505705053517721), "ordered"),
        (cyclic_code(127, 0o1206534025570773100045), "ordered"),
        (gscl.linear_code(generator=gscl.pac_code(64, 128).generator), "list"),
        (gscl.nr_code(40, 108, "dci"), "list"),
    ],
)
def test_auto_judges_the_code_and_not_how_it_was_made(code, engine):
    with pytest.warns(UserWarning, match=f"So .* {engine} .*runs.*estimate"):
        decoder = gscl.NumpyDecoder(code, threshold=0.05)
    assert (decoder.engine, decoder.is_exact) == (engine, False)
    assert decoder.list_size == {"list": 8, "ordered": 65536}[engine]


@pytest.mark.parametrize("named", [{"list_size": 32}, {"engine": "list"}])
def test_a_list_on_such_a_code_points_to_the_ordered_engine(named):
    with pytest.warns(UserWarning, match='lose many frames.*engine="ordered"'):
        assert gscl.NumpyDecoder(CCSDS, **named).engine == "list"


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (CCSDS, {"engine": "osd"}, '"list" or "ordered"'),
        (CCSDS, {"engine": "merge"}, "No max_work will do"),
        (CCSDS, {"engine": "ordered", "list_size": 2**23}, "4194304 words at most"),
        (gscl.polar_code(range(99), 2048), {"engine": "ordered"}, "the limit is 1024"),
        (SMALL["random"], {"engine": "merge", "list_size": 4}, "takes no list_size"),
        (SMALL["punctured"], {"engine": "ordered", "return_crc_status": True}, "detect nothing"),
    ],
)
def test_what_an_engine_cannot_do_is_refused(code, options, message):
    with pytest.raises(ValueError, match=message):
        gscl.NumpyDecoder(code, **options)


def test_the_command_takes_the_engine_and_counts_rare_errors(run):
    line = "simulate --code pac --n 16 --k 7 --ebno 4 --thresholds 0.5 --max-frames 20000 --rare 8"
    assert run(f"{line} --engine ordered --seed 1 --out r.csv")[0] == 0
    (result,) = gscl.sim.read_results("r.csv")
    assert result.configuration.decoder == "ordered 65536"
    assert result.uep_rare == pytest.approx(result.uep_posterior, rel=0.3)
