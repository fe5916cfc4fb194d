"""The built-in link: its channels, and its two implementations."""

import os
import pickle
import platform
import subprocess
import sys

import numpy as np
import pytest
from framework import IS_TORCH, arrays
from scipy.stats import binom, chisquare, norm
from sionna.phy import config
from sionna.phy.utils import sim_ber

from sionna_gscl import polar_code, sim
from sionna_gscl.codes.families.nr import nr_code
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.engines.cpu.gaussian import box_muller
from sionna_gscl.sim.link.chain import Channel
from sionna_gscl.sim.link.channels import CHANNELS
from sionna_gscl.sim.link.randomness import SeededNoise, columns_of

RUN = {"max_frames": 100_000, "seed": 1, "progress": False}


def repetition_error_rate(channel, esno):
    """Of ML decoding for the repetition code of length 4."""
    if channel == "awgn":
        return norm.sf(np.sqrt(8 * esno))
    if channel == "hard":
        p = norm.sf(np.sqrt(2 * esno))
        return binom.sf(2, 4, p) + binom.pmf(2, 4, p) / 2
    return binom.sf(3, 7, (1 - np.sqrt(esno / (1 + esno))) / 2)  # maximum-ratio combining


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "hard"])
def test_rates_are_those_of_theory_and_the_llrs_are_true(channel, cpu_only):
    link = sim.AwgnLink([0, 1, 2], 4, channel=channel, device="cpu" if cpu_only else "gpu")
    assert (link.on_host() is not None) == cpu_only
    complete, tested = sim.simulate(link, 2, [-np.inf, 0.5], **RUN)
    esno = 10**0.2 / 4
    assert complete.tep == pytest.approx(repetition_error_rate(channel, esno), rel=0.05)
    assert complete.uep_posterior == pytest.approx(complete.uep, rel=0.05)
    assert tested.uep_posterior == pytest.approx(tested.uep, rel=0.1)
    beyond_ties = binom.sf(2, 4, norm.sf(np.sqrt(2 * esno)))
    assert complete.ml_bound == pytest.approx(
        beyond_ties if channel == "hard" else complete.tep, rel=0.08
    )


@pytest.mark.parametrize("channel", ["awgn", "rayleigh", "hard"])
def test_given_noise_has_the_rates_of_theory(channel):
    link, rng = sim.AwgnLink([0, 1, 2], 4, channel=channel), np.random.default_rng(0)
    b, z = rng.integers(0, 2, (100_000, 1)), rng.standard_normal((100_000, link.noise_size))
    before = z.copy()
    b_hat, log_ratio = link.from_noise(b, z, 2)
    wanted = repetition_error_rate(channel, 10**0.2 / 4)
    assert np.mean(b != b_hat) == pytest.approx(wanted, rel=0.05)
    np.testing.assert_array_equal(z, before)
    np.testing.assert_allclose(link.from_noise(b[:9], z[:9], 2)[1], log_ratio[:9], atol=1e-5)
    assert link.channel.has_ties == (len(np.unique(log_ratio)) < 100)


@pytest.mark.parametrize("gains", [1, 2, 4])
def test_few_gains_have_the_diversity_of_theory(gains, cpu_only):
    code = polar_code([0, 1, 2], 4)
    link = sim.CodeLink(code, channel="rayleigh", gains=gains, device="cpu" if cpu_only else "gpu")
    (result,) = sim.simulate(pickle.loads(pickle.dumps(link)), 2, **RUN)
    branch = 10**0.2 / gains
    wanted = binom.sf(gains - 1, 2 * gains - 1, (1 - np.sqrt(branch / (1 + branch))) / 2)
    assert (result.tep, result.uep_posterior) == pytest.approx((wanted, wanted), rel=0.04)
    assert result.configuration.parameters == {"gains": gains}
    if cpu_only:
        (result,) = sim.simulate(link, 2, **RUN | {"max_frames": 10}, rare=8)
        assert result.uep_rare == pytest.approx(wanted, rel=0.04)


def test_each_gain_has_its_stretch():
    channel = sim.CodeLink(polar_code([0], 8), channel="rayleigh", gains=3).channel
    z = np.array([[1.0, 2, 3] * 2 + [0] * 8])
    (llr,) = channel.receive(NumpyBackend(), np.ones((1, 8)), 1.0, columns_of(z))
    assert llr.tolist() == [[2, 2, 2, 8, 8, 8, 18, 18]]


def test_runs_with_other_gains_are_kept_apart(run):
    line = "simulate --code pac --n 16 --k 6 --ebno 6 --max-frames 100 --out r.csv"
    for gains in ("--gains 4", "", "--gains 2", "--gains 4"):
        assert run(f"{line} --channel rayleigh {gains}")[::2] == (0, "")
    stored = [row.configuration.parameters.get("gains") for row in sim.read_results("r.csv")]
    assert stored == [4, None, 2]
    assert (
        'no --gains. Leave it out, or choose the channel "rayleigh"' in run(f"{line} --gains 2")[2]
    )
    assert "--gains must be at most n = 16" in run(f"{line} --channel rayleigh --gains 17")[2]


class Tagged(sim.CodeLink):
    def __init__(self, tag):
        self.channel = tag  # a name that the link has too
        super().__init__(nr_code(12, 40, "uci"), 8, stop_ratio=1, channel="rayleigh")


@pytest.mark.filterwarnings("ignore:.*(stop_ratio|contradicts)")
def test_another_stop_changes_nothing_else():
    link = pickle.loads(pickle.dumps(Tagged("mine").stopping_at(9)))
    assert (type(link), link.channel) == (Tagged, "mine")
    wanted = sim.CodeLink(link.code, 8, stop_ratio=9, channel="rayleigh")
    run = RUN | {"max_frames": 2000}
    assert sim.simulate(link, 3, **run) == sim.simulate(wanted, 3, **run)


@pytest.mark.skipif(IS_TORCH, reason="only TensorFlow has a link for GPUs")
@pytest.mark.filterwarnings("ignore:.*contradict")  # a list of 2
def test_both_links_give_the_same_rates(as_on_a_gpu):
    code = nr_code(12, 27, "uci")
    cpu, gpu = (
        sim.simulate(sim.CodeLink(code, 2, device=device), 3, [-np.inf, 0.2], **RUN)
        for device in ("cpu", "auto")
    )
    for a, b in zip(cpu, gpu, strict=True):
        assert (a.configuration, a.errors == b.errors) == (b.configuration, False)
        for rate in ("tep_interval", "uep_interval", "uep_posterior_interval"):
            lows, highs = zip(getattr(a, rate), getattr(b, rate), strict=True)
            assert max(lows) < min(highs)


def test_a_call_gives_tensors_that_follow_sionnas_config(monkeypatch):
    monkeypatch.setattr(config, "precision", "double")
    link = sim.AwgnLink([0, 1, 2, 4], 8)
    config.seed = 1
    first, second = link(50, 1.0), link(batch_size=50, ebno_db=1.0)
    config.seed = 1
    assert all(hasattr(output, "numpy") for output in first)
    assert [x.dtype for x in arrays(first)] == ["f8", "f8", "f8", bool]
    np.testing.assert_array_equal(link(50, 1.0)[2], first[2])
    assert not np.array_equal(first[2], second[2])


@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_link_runs_in_sim_ber_as_it_is_or_wrapped(is_compiled):
    link = sim.AwgnLink([0, 1, 2], 4)

    def wrapped(batch_size, ebno_db):
        b, b_hat, _, _ = link(batch_size, ebno_db)
        return b, b_hat

    mode = {"compile_mode": "default"} if IS_TORCH else {"graph_mode": "graph"}
    config.seed = 1
    for mc_fun in (link, wrapped):
        ber, _ = sim_ber(mc_fun, [0.0], 20_000, 2, verbose=False, **mode if is_compiled else {})
        assert float(ber[0]) == pytest.approx(repetition_error_rate("awgn", 1 / 4), rel=0.06)


def test_a_subclass_is_not_bypassed():
    class Unsure(sim.AwgnLink):
        def __call__(self, batch_size, ebno_db):
            b, b_hat, log_ratio, _ = super().__call__(batch_size, ebno_db)
            return b, b_hat, log_ratio - np.inf

    assert sim.simulate(Unsure([0], 2), 9, max_frames=10, progress=False)[0].erasures == 10
    with pytest.raises(TypeError, match="its own from_noise"):
        Unsure([0], 2).from_noise([[0]], np.zeros((1, 2)), 9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"device": "gpu"}, "TensorFlow with a GPU"),
        ({"device": "cuda"}, '"auto", "cpu" or "gpu"'),
        ({"channel": "bsc"}, '"awgn", "rayleigh", "hard", "phase" or "block-rayleigh"'),
    ],
)
def test_bad_arguments(change, message, monkeypatch):
    monkeypatch.setattr("sionna_gscl.sim.link.devices._has_gpu", lambda: False)
    with pytest.raises(ValueError, match=message):
        sim.AwgnLink([0], 2, **change)


def test_a_run_may_outlive_the_main_thread():
    script = """
import threading
from sionna_gscl import sim
link = sim.AwgnLink([0, 1], 64, device="cpu")
run = lambda: print(sim.simulate(link, 1, max_frames=40_000, progress=False)[0].frames)
run()
threading.Thread(target=lambda: (threading.main_thread().join(), run())).start()
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"40000"] * 2


def test_a_configuration_pickled_by_version_0_1_is_todays():
    today = sim.AwgnLink([0], 2).configuration("")
    older = object.__new__(type(today))
    vars(older).update(list(vars(today).items())[:8])
    assert vars(pickle.loads(pickle.dumps(older))) == vars(today)


def test_the_noise_kernel_is_box_and_mullers_formula():
    uniform = np.random.default_rng(0).integers(2**32, size=(2, 100_000), dtype=np.uint32)
    uniform[:, :4] = [0, 1, 2**31, 2**32 - 1]
    normal = np.empty(uniform.shape, np.float32)
    box_muller(uniform, normal)
    chance = (uniform[0].astype(np.float32) + np.float32(0.5)).astype(float) / 2**32
    wanted = np.sqrt(-2 * np.log(chance)) * np.exp(2j * np.pi * uniform[1] / 2**32)
    np.testing.assert_allclose(normal, [wanted.imag, wanted.real], atol=3e-6)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_noise_is_white_and_gaussian_far_into_the_tails(dtype):
    noise = (
        SeededNoise(np.random.default_rng(0), np.empty((2001, 2001), dtype)).normal(2001).ravel()
    )
    edges = np.array([-np.inf, *np.arange(-4.5, 5, 0.5), np.inf])
    assert chisquare(np.histogram(noise, edges)[0], np.diff(norm.cdf(edges)) * noise.size)[1] > 0.01
    for power in (noise, noise**2):  # two samples share each radius
        assert abs(np.corrcoef(power[: noise.size // 2], power[-(noise.size // 2) :])[0, 1]) < 3e-3


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_a_batch_reuses_the_memory_of_the_last_one_in_a_dask_workers_environment():
    script = """
import resource
from sionna_gscl import sim
link = sim.AwgnLink([0, 1], 64, device="cpu").on_host()
for seed in range(5):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    link(20_000, 3.0, seed)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536", "NUMBA_NUM_THREADS": "1"}
    new_pages = int(subprocess.check_output([sys.executable, "-c", script], env=environment))
    assert new_pages < 500  # the LLRs alone fill 1,250


@pytest.mark.parametrize("saved", [{}, {"guard": "earlier"}])
def test_counts_of_another_version_of_the_decoder_are_kept_apart(saved, run, monkeypatch):
    line = "simulate --code pac --n 16 --k 6 --ebno 6 --channel rayleigh --out r.csv --gains"
    monkeypatch.setattr(Decoder, "parameters", saved)
    assert run(f"{line} 4 --max-frames 100")[2] == ""
    monkeypatch.setattr(Decoder, "parameters", {"guard": "later"})
    assert run(f"{line} 2 --max-frames 10")[2] == ""
    assert "another version of its decoder" in run(f"{line} 4 --max-frames 10")[2]
    assert run(f"{line} 4 --max-frames 20")[2] == ""
    assert [row.frames for row in sim.read_results("r.csv")] == [100, 10, 20]


def test_a_channel_object_may_bring_its_own_receiver(monkeypatch):
    class Loudness(float):
        pass

    class OnSymbols(Decoder):
        def outputs(self, task, inputs):
            return super().outputs(task, inputs - 1)

        def run(self, xp, task, y, amplitude):
            return super().run(xp, task, 2 * amplitude * y)

    class Loud(Channel):
        name, gives_llrs = "loud", False
        parameters = property(lambda self: {"loudness": float(self.given)})

        def receiver(self, code, options):
            return OnSymbols(code, options, payload_only=True)

        def receive(self, xp, x, amplitude, noise):
            return self.given * amplitude * x + noise.normal(self.n), self.given * amplitude

    monkeypatch.setitem(CHANNELS, Loudness, Loud)
    link = sim.CodeLink(polar_code([0, 1, 2], 4), channel=Loudness(2), device="cpu")
    (result,) = sim.simulate(link, -4, **RUN, rare=8)
    wanted = repetition_error_rate("awgn", 10**-0.4)
    assert (result.tep, result.uep_rare) == pytest.approx((wanted, wanted), rel=0.05)
    assert (result.configuration.channel, result.configuration.parameters) == (
        "loud",
        {"loudness": 2},
    )
