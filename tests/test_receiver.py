"""The receiver for a resource grid, against the Gaussian density and against counted errors."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest
from framework import IS_TORCH, arrays, tensor
from grids import comb, enumerated, gaussian, received
from scipy.special import expit

import sionna_gscl as gscl
from sionna_gscl import Fading, NumpyReceiver, nr_code, pac_code, sim
from sionna_gscl.cli import main

SMALL, GRID = nr_code(4, 32), comb(32)
LARGE = pac_code(16, 64).interleaved(np.random.default_rng(0).permutation(64))
RATIO = {"return_log_ratio": True}


def odd_grid():
    """Two symbols with gaps, and pilots of any size and phase. No gain reaches one element."""
    rng = np.random.default_rng(1)
    factor = gaussian(rng, 30, 5) / 2
    factor[4] = 0
    kinds = np.array([0, 1, 2, 0, 0] * 6).reshape(2, 15)
    pilots = np.where(kinds == 1, gaussian(rng, 2, 15), 0)
    return Fading(factor @ factor.conj().T, pilots, kinds == 0, 3), factor @ factor.conj().T


def counted_and_claimed(b, b_hat, ratio, nats):
    is_accepted = ratio >= nats
    return np.sum(is_accepted & (b != b_hat).any(-1)), float(expit(-ratio[is_accepted]).sum())


@pytest.mark.parametrize("prior", [0, 0.3])
@pytest.mark.parametrize(
    ("precision", "rtol", "atol"), [("single", 1e-4, 1e-3), ("double", 0, 1e-10)]
)
def test_the_ratio_of_a_small_payload_is_exact(precision, rtol, atol, prior):
    scrambled = nr_code(5, 36).scrambled(np.random.default_rng(2).integers(0, 2, 36))
    pucch = comb(64)
    for code, fading, covariance in [
        (scrambled, *odd_grid()),
        (nr_code(8, 64), pucch, pucch.covariance),
    ]:
        no = np.random.default_rng(3).choice([0.4, 1.0, 5.0], (100, fading.antennas))
        _, y = received(code, fading, no, 100, covariance)
        receiver = NumpyReceiver(code, fading, precision=precision, no_signal_prior=prior, **RATIO)
        b_hat, ratio = receiver(y, no)
        best, expected = enumerated(code, fading, covariance, y, no, prior)
        assert receiver.is_exact
        assert receiver.list_size is None
        np.testing.assert_array_equal(b_hat, best)
        np.testing.assert_allclose(ratio, expected, rtol, atol)


def test_a_small_payload_needs_no_pilots():
    code = gscl.linear_code(generator=np.random.default_rng(0).integers(0, 2, (4, 16)))
    fading = Fading(np.ones((8, 8)), np.zeros(8))
    _, y = received(code, fading, 1.0, 50)
    expected = enumerated(code, fading, fading.covariance, y, 1.0)[1]
    np.testing.assert_allclose(NumpyReceiver(code, fading, **RATIO)(y, 1)[1], expected, 1e-4, 1e-3)


@pytest.mark.parametrize("options", [{"list_size": 16}, {"engine": "ordered", "list_size": 1024}])
def test_a_list_keeps_its_claim_and_beats_the_pilots_estimate(options):
    fading, no = comb(64, antennas=4), 2.5
    b, y = received(LARGE, fading, no, 6000)
    b_hat, ratio = NumpyReceiver(LARGE, fading, **options, **RATIO)(y, no)
    counted, claimed = counted_and_claimed(b, b_hat, ratio, 1.0)
    assert 20 < claimed / 2 < counted < 1.5 * claimed

    data, covariance = fading.data, fading.covariance
    among_pilots = covariance[~data][:, ~data] + no * np.eye(16)
    weights = np.linalg.solve(among_pilots, covariance[~data][:, data]).conj()
    error = 1 - np.sum(weights * covariance[~data][:, data], 0).real
    matched = np.sum(y[..., data] * (y[..., ~data] @ weights).conj(), 1) / (no + error)
    usual = gscl.NumpyDecoder(LARGE, **options)(
        -(8**0.5) * np.ascontiguousarray(matched).view(float)
    )
    assert (b_hat != b).any(1).sum() < 0.85 * (usual != b).any(1).sum()


def test_a_word_that_only_one_pilot_tells_from_its_opposite_is_not_trusted():
    fading = Fading(np.ones((33, 33)), np.arange(33) == 0, antennas=1)
    b, y = received(LARGE, fading, 0.3, 8000)
    with pytest.warns(UserWarning, match="energy of 1.0 pilots"):
        b_hat, ratio = NumpyReceiver(LARGE, fading, 8, **RATIO)(y, 0.3)
    assert np.all(LARGE.encode(b_hat) != LARGE.encode(b), 1).sum() > 20
    counted, claimed = counted_and_claimed(b, b_hat, ratio, 4.6)
    assert counted < 2 * claimed + 3


@pytest.mark.parametrize("no", [1e-3, 1e-6, 1e-12])
def test_a_list_decodes_without_noise(no):
    code, (fading, covariance) = nr_code(14, 36), odd_grid()
    b, y = received(code, fading, no, 50, covariance)
    with pytest.warns(UserWarning, match="Add pilots"):
        receiver = NumpyReceiver(code, fading, return_crc_status=True, threshold=0.2)
    b_hat, crc_status, erased = receiver(y, no)
    np.testing.assert_array_equal(b_hat, b)
    assert crc_status.all()
    assert not erased.any()


def test_an_adaptive_list_changes_only_frames_beyond_its_stop_and_threshold():
    fading = comb(64)
    _, y = received(LARGE, fading, 0.7, 500)
    fixed = NumpyReceiver(LARGE, fading, 32, **RATIO)(y, 0.7)[1]
    adaptive = NumpyReceiver(LARGE, fading, 32, stop_ratio=8, **RATIO)
    for nats, ratio in [(8, adaptive(y, 0.7)[1]), (15, adaptive(y, 0.7, 15 / 64 / np.log(2))[2])]:
        assert nats <= ratio[abs(ratio - fixed) > 1e-2].min() < nats + 2


@pytest.mark.parametrize("code", [nr_code(6, 64), LARGE])
def test_false_alarms_stay_below_their_bound(code):
    noise = 2 * gaussian(np.random.default_rng(0), 4000, 1, 48)
    wary, unwary = (
        NumpyReceiver(code, comb(64, 1), 4, no_signal_prior=prior, **RATIO)(noise, 4.0)[1]
        for prior in (0.9999, 0)
    )
    for nats in (-6, -4.5):
        assert np.mean(wary >= nats) < np.exp(-nats) / 9999 < np.mean(unwary >= nats)


@pytest.mark.parametrize("code", [nr_code(6, 64), LARGE])
def test_random_bits_stay_below_their_bound(code):
    fading, words = comb(64), np.random.default_rng(0).integers(0, 2, (4000, 64))
    _, y = received(code, fading, 2.0, 4000, words=words)
    wary, unwary = (
        NumpyReceiver(code, fading, 4, no_codeword_prior=prior, **RATIO)(y, 2.0)[1]
        for prior in (0.9, 0)
    )
    assert np.mean(wary >= 0) < min(0.1 / 0.9, np.mean(unwary >= 0) / 3)


def test_it_takes_the_output_of_sionnas_tdl_channel():
    from sionna.phy import channel, config, mapping, ofdm

    config.seed, frames, no = 1, 4000, 2.0
    nulls = {"num_guard_carriers": (2, 1), "dc_null": True}
    grid = ofdm.ResourceGrid(
        3, 20, 120e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[1], **nulls
    )
    tdl = channel.tr38901.TDL("A", 300e-9, 30e9, min_speed=100.0, num_rx_ant=2)
    in_time = ofdm.tdl_time_cov_mat("A", 100.0, 30e9, grid.ofdm_symbol_duration, 3)
    fading = Fading.from_grid(grid, in_time, ofdm.tdl_freq_cov_mat("A", 120e3, 20, 300e-9))
    code, b = nr_code(8, 64), mapping.BinarySource()([frames, 1, 8])
    x = mapping.Mapper("qam", 2)(gscl.GSCLEncoder(code)(b))
    y = channel.OFDMChannel(tdl, grid)(ofdm.ResourceGridMapper(grid)(x[:, None]), no)
    b_hat, ratio = arrays(gscl.GSCLReceiver(code, fading, **RATIO)(y, no))
    assert b_hat.shape == (frames, 1, 8)
    counted, claimed = counted_and_claimed(arrays(b), b_hat, ratio, -np.inf)
    assert 100 < counted < frames / 5
    assert counted == pytest.approx(claimed, abs=3 * claimed**0.5)

    with pytest.raises(ValueError, match="cov_mat_freq must be 20 by 20"):
        Fading.from_grid(grid, in_time, np.eye(16))
    with pytest.raises(ValueError, match="one stream"):
        Fading.from_grid(ofdm.ResourceGrid(3, 20, 120e3, num_tx=2), in_time, np.eye(20))


@pytest.mark.parametrize("kind", ["NumpyReceiver", "GSCLReceiver"])
def test_shapes_pickles_and_bad_calls(kind):
    (fading, covariance), code = odd_grid(), nr_code(5, 36)
    no = np.array([0.5, 1, 2])
    y = received(code, fading, 1.0, 6, covariance)[1]
    expected = enumerated(code, fading, covariance, y, no.repeat(2)[:, None])[1].reshape(3, 2)
    y = y.reshape(3, 2, 3, 2, 15)
    y[..., 2] = np.nan  # not in use
    receiver = pickle.loads(pickle.dumps(getattr(gscl, kind)(code, fading, **RATIO)))
    for shape in [(3,), (3, 1), (3, 1, 1, 1, 1)]:
        ratio = arrays(receiver(y, no.reshape(shape)))[1]
        np.testing.assert_allclose(ratio, expected, 1e-4, 1e-3)
    assert [x.shape for x in arrays(receiver(y[0, 0], 1))] == [(5,), ()]
    assert [x.shape for x in arrays(receiver(y[:0], 1))] == [(0, 2, 5), (0, 2)]
    for given, noise, message in [
        (y[..., :2, :, :], 1.0, r"must end in \(3, 2, 15\)"),
        (y[0, 0, 0], 1.0, "must end in"),
        (y, np.ones(2), "no must be one number"),
        (y, np.ones((3, 2, 3, 2)), "no must be one number"),
        (y, 0.0, "must be positive"),
        (y, no - 1.5, "must be positive"),
        (y, np.nan, "must be positive"),
        (y * np.nan, 1.0, "NaN"),
        (y.real, 1.0, "complex received symbols"),
        (y, 1j, "no must be real"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            receiver(given, noise)
    with pytest.raises(TypeError, match="needs a decoder"):
        receiver.candidates(y)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fading(np.tri(3), [1, 0, 0]), "Hermitian"),
        (lambda: Fading(1 - np.eye(3), [1, 0, 0]), "positive semi-definite"),
        (lambda: Fading(np.zeros((3, 3)), [1, 0, 0]), "not zero"),
        (lambda: Fading(np.eye(4), [1, 0, 0]), "3 elements"),
        (lambda: Fading(np.eye(3) * np.nan, [1, 0, 0]), "covariance must be finite"),
        (lambda: Fading(np.eye(3), [np.nan, 0, 0]), "pilots must be finite"),
        (lambda: Fading(np.eye(3), [1, 0, 0], [1, 1, 0]), "pilots must be 0"),
        (lambda: Fading(np.eye(3), [1, 0, 0], [0, 1, 2]), "mask"),
        (lambda: Fading(np.eye(3), [1, 1, 1]), "elements for data"),
        (lambda: Fading(np.eye(3), 4), "array of numbers"),
        (lambda: Fading(np.eye(3), [1, 0, 0], antennas=0), "at least 1"),
        (lambda: Fading(np.eye(3), [1, 0, 0], antennas=65), "at most 64"),
        (lambda: Fading(np.broadcast_to(1, (10**6,) * 2), np.zeros(10**6)), "limit is 2,048"),
        (lambda: Fading.from_grid(np.eye(3), 1, 1), "ResourceGrid"),
        (lambda: NumpyReceiver(SMALL, np.eye(3)), "must be a Fading"),
        (lambda: NumpyReceiver(LARGE, GRID), "take 32 bits, but the code sends 64"),
        (lambda: NumpyReceiver(LARGE, Fading(np.eye(32), np.zeros(32))), "Without pilots"),
        (lambda: NumpyReceiver(SMALL, GRID, no_signal_prior=1), "below 1"),
        (lambda: NumpyReceiver(SMALL, GRID, return_llr_app=True), "no return_llr_app"),
        (lambda: NumpyReceiver(SMALL, GRID, engine="merge"), "leave out engine"),
        (lambda: NumpyReceiver(SMALL, GRID, treshold=1), "no argument named treshold"),
        (lambda: NumpyReceiver(nr_code(11, 640), comb(640, 64, decay=1)), "fewer antennas"),
        (lambda: sim.CodeLink(SMALL, channel=GRID, pilots=4), "takes no pilots"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.usefixtures("one_thread")
def test_memory_does_not_grow_with_the_batch():
    receiver, y = NumpyReceiver(nr_code(11, 32), GRID), np.ones((3000, 2, 24), np.complex64)
    tracemalloc.start()
    receiver(y, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # all scores of all modes would take 700 MB


def test_the_link_has_the_errors_of_independent_draws_and_counts_the_pilots_energy():
    (fading, covariance), code = odd_grid(), nr_code(5, 36)
    no = (18 + np.sum(abs(fading.pilots) ** 2)) / 5 / 10 ** (-3 / 10)
    b, y = received(code, fading, no, 10_000, covariance)
    errors = (NumpyReceiver(code, fading)(y, no) != b).any(1).sum()
    link = pickle.loads(pickle.dumps(sim.CodeLink(code, channel=fading)))
    (result,) = sim.simulate(link, -3, max_frames=10_000, seed=1, progress=False)
    assert result.configuration.is_exact
    assert result.errors == pytest.approx(errors, abs=4 * errors**0.5)
    b, b_hat, _ = arrays(link(10_000, tensor(-3.0)))
    assert (b != b_hat).any(1).sum() == pytest.approx(errors, abs=5 * errors**0.5)


def test_rare_errors_agree_with_an_exact_claim(monkeypatch):
    monkeypatch.setattr("sionna_gscl.sim.link.interface.Steering.population", (10, 300))
    link = sim.CodeLink(nr_code(3, 16), channel=comb(16, 1))
    run = {"max_frames": 20_000, "rare": 8, "seed": 1, "progress": False}
    (result,) = sim.simulate(link, 8, gscl.threshold_for(1e-4, 16), **run)
    assert result.uep_rare == pytest.approx(result.uep_posterior, rel=0.5)


def test_the_command_and_the_results_file_tell_grids_apart(tmp_path, capsys):
    path, figure = tmp_path / "results.csv", tmp_path / "figure.png"
    command = f"simulate --code nr-uci --k 4 --n 32 --ebno 3 --max-frames 300 --out {path}".split()
    for more in ("", "--antennas 1", "--delay-spread-ns 30", "--symbols 2 --pilot-spacing 2"):
        main([*command, "--channel", "ofdm", *more.split()])
    schemes = {row.configuration for row in sim.read_results(path)}
    assert len({scheme.name for scheme in schemes}) == 4
    assert sim.CodeLink(SMALL, channel=GRID).configuration("") in schemes
    main(["plot", str(path), "--out", str(figure)])
    assert figure.exists()
    for more, message in [
        ("--antennas 4", "--antennas needs --channel ofdm"),
        ("--channel ofdm --symbols 3", "does not fill --symbols 3"),
        ("--channel ofdm --delay-spread-ns -1", "--delay-spread-ns must be finite"),
    ]:
        assert main([*command, *more.split()])
        assert message in capsys.readouterr().err


@pytest.mark.skipif(IS_TORCH, reason="only Sionna 1 has the graph")
@pytest.mark.parametrize(("code", "options"), [(SMALL, {}), (pac_code(16, 32), {"list_size": 4})])
def test_the_graph_agrees_with_numpy_and_is_saved(code, options, tmp_path):
    import keras
    import tensorflow as tf

    options = options | RATIO | {"no_signal_prior": 0.1, "threshold": 0.1}
    y = received(code, GRID, 0.5, 40)[1].astype(np.complex64)
    no = np.full(40, 0.5, np.float32)
    expected = NumpyReceiver(code, GRID, **options)(y, no)
    inputs = keras.Input((2, 24), dtype="complex64"), keras.Input(())
    receiver = gscl.GSCLReceiver(code, GRID, **options)
    json.dumps(receiver.get_config())
    keras.Model(inputs, receiver(*inputs)).save(tmp_path / "receiver.keras")
    receiver = keras.saving.load_model(tmp_path / "receiver.keras").layers[-1]

    specs = [tf.TensorSpec([None, 2, 24], tf.complex64), tf.TensorSpec([None])]
    graph = tf.function(receiver, specs, jit_compile=True)
    assert "PyFunc" not in str(graph.get_concrete_function().graph.as_graph_def())
    y[0, 0, 0], no[1], no[2] = np.nan, 0, -1e3  # a running graph cannot refuse these
    outputs = arrays(graph(y, no))
    assert np.all(outputs[1][:3] & (outputs[2][:3] == -np.inf))
    for ours, theirs in zip(outputs, expected, strict=True):
        np.testing.assert_allclose(ours[3:], theirs[3:], 1e-3, 1e-2)


@pytest.mark.skipif(not IS_TORCH, reason="only Sionna 2 has modules")
def test_pytorch_compiles_it_whole():
    import torch

    y = received(SMALL, GRID, 1.0, 5)[1]
    receiver, other = (gscl.GSCLReceiver(SMALL, x, **RATIO) for x in (GRID, comb(32, decay=0.1)))
    ratio = torch.compile(other, fullgraph=True, backend="aot_eager")(tensor(y), tensor(1.0))[1]
    np.testing.assert_array_equal(ratio, other(y, 1.0)[1])
    assert not np.allclose(ratio, receiver(y, 1.0)[1])
