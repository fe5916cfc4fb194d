"""`rare=True` on an unchanged link, whose draws from Sionna's generator we answer."""

import functools
import itertools
import signal

import numpy as np
import pytest
from framework import IS_TORCH, arrays, tensor
from links import one_bit, one_bit_rates
from sionna.phy import Block, config
from sionna.phy.channel import AWGN, GenerateOFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.fec.scrambling import Descrambler, Scrambler
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.ofdm import ResourceGrid
from sionna.phy.utils import complex_normal, ebnodb2no

from sionna_gscl import GSCLDecoder, GSCLEncoder, pac_code, sim
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.sim.link.kinds import as_link

if IS_TORCH:
    import torch

    compile_, Model = torch.compile(backend="eager"), torch.nn.Module
else:
    import keras
    import tensorflow as tf

    compile_, Model = tf.function(autograph=False), keras.Model

RUN = {"n": 1, "rare": 8, "max_frames": 1000, "seed": 1, "progress": False}
simulate = functools.partial(sim.simulate, **RUN)
SOURCE = BinarySource()


def normal(*shape, mean=0.0, std=1.0):
    if IS_TORCH:
        return torch.normal(mean, std, shape, generator=config.torch_rng("cpu"))
    return config.tf_rng.normal(shape, mean, std)


def uniform(*shape):
    if IS_TORCH:
        return torch.rand(shape, generator=config.torch_rng("cpu"))
    return config.tf_rng.uniform(shape)


def integers(low, high, *shape):
    if IS_TORCH:
        return torch.randint(low, high, shape, generator=config.torch_rng("cpu"))
    return config.tf_rng.uniform(shape, low, high, tf.int32)


def foreign(*shape):
    return torch.randn(shape) if IS_TORCH else tf.random.normal(shape)


def bpsk(batch_size, ebno_db, noise=lambda frames: normal(frames, 1), users=()):
    """The link `one_bit`, on Sionna's generator."""
    b, mean = SOURCE([batch_size, *users, 1]), 4 * 10 ** (ebno_db / 10)
    llr = (2 * b - 1) * mean + (2 * mean) ** 0.5 * noise(batch_size)
    return b, llr > 0, abs(llr[..., 0])


def with_noise(noise):
    return functools.partial(bpsk, noise=noise)


def assert_near(result, truth, factor=1.2):
    assert truth / factor < result.uep_rare < truth * factor


def test_an_exact_decoder_among_sionnas_blocks_keeps_its_claim_near_1e_9():
    code, awgn = pac_code(6, 16), AWGN()
    encoder, decoder = GSCLEncoder(code), GSCLDecoder(code, return_log_ratio=True)
    mapper, demapper = Mapper("qam", 2), Demapper("app", "qam", 2)

    def link(batch_size, ebno_db):
        b, no = SOURCE([batch_size, 6]), ebnodb2no(ebno_db, 2, 6 / 16)
        return b, *decoder(demapper(awgn(mapper(encoder(b)), no), no))

    (result,) = simulate(link, 6, 1.6, n=16, is_exact=True, max_frames=100_000)
    assert 1e-10 < result.uep_posterior < 1e-8
    assert_near(result, result.uep_posterior, 1.25)


def test_a_tdl_channel_has_the_errors_of_a_plain_count():
    """Its gains are sums of phasors, whose phases are uniform draws."""
    fading = GenerateOFDMChannel(TDL("D", 1e-7, 3.5e9, num_sinusoids=1), ResourceGrid(1, 1, 15e3))

    def link(batch_size, ebno_db):
        gain = abs(fading(batch_size))[:, 0, 0, 0, 0, 0, 0]
        b, b_hat, log_ratio = bpsk(batch_size, ebno_db, lambda n: normal(n, 1) / gain[:, None])
        return b, b_hat, log_ratio * gain**2

    (result,) = simulate(link, 0, -np.inf, max_frames=20_000)
    assert result.undetected > 1500
    assert_near(result, result.uep, 1.12)


class AsBlock(Block):
    def call(self, batch_size, ebno_db):
        return bpsk(batch_size, ebno_db)


class AsModel(Model):
    @compile_
    def run(self, batch_size, ebno_db):
        return bpsk(batch_size, ebno_db)

    def call(self, batch_size, ebno_db):
        return self.run(batch_size, ebno_db)

    forward = call


def in_numpy(batch_size, ebno_db):
    return arrays(bpsk(batch_size, float(ebno_db)))


def test_every_form_of_a_link_gives_the_same_runs_and_is_left_as_it_was():
    runs = []
    for link in (bpsk, AsBlock(), AsModel(), compile_(bpsk), in_numpy):
        before = simulate(link, 6, 2, rare=False)
        (result,) = simulate(link, 6, 2)
        assert simulate(link, 6, 2, rare=False) == before
        runs.append(result.rare_runs)
    assert_near(result, one_bit_rates(6, 2)[1], 1.1)
    np.testing.assert_allclose(runs, [runs[0]] * 5, rtol=0.2)


def test_each_kind_of_draw_has_its_distribution():
    seen = []

    def link(batch_size, ebno_db):
        draws = normal(2, batch_size, mean=3.0, std=2.0)[1], uniform(batch_size)
        seen.append(arrays((*draws, integers(2, 5, batch_size), complex_normal([batch_size]))))
        return bpsk(batch_size, ebno_db)

    steering, rng = as_link(link, 1, None, "").steering(0), np.random.default_rng(0)
    steering.run(rng.integers(0, 2, (2000, steering.k)), rng.normal(size=(2000, 6)).astype("f4"))
    gauss, flat, whole, circular = map(np.concatenate, zip(*seen[-4:], strict=True))
    assert (gauss.mean(), gauss.std()) == pytest.approx((3, 2), rel=0.06)
    assert np.histogram(flat, 4, (0, 1))[0] == pytest.approx([500] * 4, rel=0.15)
    assert np.bincount(whole) == pytest.approx([0, 0, 667, 667, 667], rel=0.12)
    assert np.mean(abs(circular) ** 2) == pytest.approx(1, rel=0.08)


def test_the_words_of_several_users_all_count():
    def noise(frames):
        return normal(frames, 3, 1) * tensor(np.float32([[0], [1], [0]]))

    (result,) = simulate(functools.partial(bpsk, noise=noise, users=[3]), 6, 10)
    assert_near(result, one_bit_rates(6, 10)[1] / 3)


def test_the_searches_go_by_the_count_and_save_it(tmp_path):
    run = RUN | {"max_frames": 20_000, "out": tmp_path / "r.csv", "label": "bit"}
    answer = sim.calibrate(bpsk, 7, 1e-7, **run)
    assert 0.7e-7 < one_bit_rates(7, answer.threshold)[1] < 1.05e-7
    assert sim.read_results(run["out"]) == [answer]
    answer = sim.required_ebno(bpsk, 0.1, 1e-5, **run)
    tep, uep = one_bit_rates(answer.ebno_db, answer.threshold)
    assert 0.08 < tep < 0.1
    assert 0.8e-5 < uep < 1.05e-5


def scrambled(**options):
    scrambler = Scrambler(binary=False, **options)
    descrambler = Descrambler(scrambler, binary=False)
    return with_noise(
        lambda frames: descrambler(normal(frames, 1)) + 0 * scrambler(normal(frames, 1))
    )


def growing():
    calls = itertools.count()
    return with_noise(lambda frames: [normal(frames, 1) for _ in range(1 + next(calls) // 4)][0])


OWN = np.random.default_rng(0)
FOREIGN = "NumPy's or the framework's own generator"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: one_bit, FOREIGN),
        (lambda: with_noise(lambda n: foreign(n, 1)), FOREIGN),
        (lambda: with_noise(lambda n: normal(n, 1) + 0.1 * foreign(n, 1)), FOREIGN),
        (lambda: with_noise(lambda n: normal(n, 1) + 1e-9 * foreign(n, 1)), FOREIGN),
        (lambda: with_noise(lambda n: normal(n, 1) + (config.np_rng.random() < 1e-9)), FOREIGN),
        (lambda: with_noise(lambda n: normal(n, 1) * OWN.uniform(0.9, 1)), FOREIGN),
        (
            lambda: with_noise(lambda n: normal(n, 1) + normal(1, 1)),
            r"shares a draw of shape \[1, 1",
        ),
        (lambda: with_noise(lambda n: normal(n, 1) + normal(n, 1)[:1]), "on the other frames"),
        (lambda: lambda batch_size, ebno_db: bpsk(100, ebno_db), "no multiple of batch_size"),
        (scrambled, "on its place.*keep_batch_constant=True"),
        (growing, "changes from call to call"),
    ],
)
def test_randomness_that_cannot_be_steered_is_refused(make, message):
    with pytest.raises(ValueError, match=f"{message}.*NoiseLink"):
        simulate(make(), 3)


def test_a_scrambler_that_treats_all_frames_alike_is_welcome():
    (result,) = simulate(scrambled(keep_batch_constant=True), 6, 2)
    assert_near(result, one_bit_rates(6, 2)[1], 1.1)


def draws_of_sionna():
    return [
        x.tolist() for x in arrays(AsModel()(batch_size=5, ebno_db=0.0))
    ], config.np_rng.random()


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("at_call", [0, 4, 12])
def test_sionna_is_handed_back_after_a_fault(fault, at_call):
    calls = itertools.count()

    def link(batch_size, ebno_db):
        outputs = in_numpy(batch_size, ebno_db)
        if next(calls) == at_call:
            raise fault
        return outputs

    config.seed = 5
    wanted = draws_of_sionna()
    config.seed = 5
    with pytest.raises(fault):
        simulate(link, 6, 25)
    assert draws_of_sionna() == wanted
    assert IS_TORCH or not tf.config.functions_run_eagerly()


def test_ctrl_c_is_seen_while_the_decoder_runs(request, monkeypatch):
    """Under TensorFlow, a graph then calls back into Python."""
    decoder = GSCLDecoder(pac_code(6, 16), return_log_ratio=True)
    run, calls = Decoder.run, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 20:
            signal.raise_signal(signal.SIGINT)
        return run(*arguments)

    def link(batch_size, ebno_db):
        return 0 * SOURCE([batch_size, 6]), *decoder(normal(batch_size, 16, mean=-8.0, std=4.0))

    monkeypatch.setattr(Decoder, "run", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt):
        simulate(link, 6, 1, n=16)
