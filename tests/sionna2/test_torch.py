"""The modules in PyTorch and Sionna 2."""

import functools
import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference as ref
import torch
from framework import value_and_gradient
from sionna.phy import Block, config
from sionna.phy.channel import AWGN
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.utils import ebnodb2no, sim_ber

import sionna_gscl
from sionna_gscl import (
    ConstrainedPolarEncoder,
    HypothesisDemapper,
    NRPolarEncoder,
    Polar5GGSCLDecoder,
    PolarGSCLDecoder,
    sim,
)
from sionna_gscl.sim.run.packing import pack, unpack

FROZEN, N, K = [0, 1, 2, 4], 8, 4
BITS, LLR = (torch.tensor(x).float() for x in ref.noisy_frames(FROZEN, N, 24, 2.0))


def assert_same(actual, expected):
    torch.testing.assert_close(actual, expected)


class Link(Block):
    def __init__(self):
        super().__init__()
        self.encoder = ConstrainedPolarEncoder(K, N)
        self.decoder = PolarGSCLDecoder(FROZEN, N, return_log_ratio=True)
        self.source, self.channel = BinarySource(), AWGN()
        self.mapper, self.demapper = Mapper("qam", 2), Demapper("app", "qam", 2)

    def call(self, batch_size, ebno_db):
        b, no = self.source([batch_size, K]), ebnodb2no(ebno_db, 2, K / N)
        y = self.channel(self.mapper(self.encoder(b)), no)
        return b, *self.decoder(self.demapper(y, no))


@pytest.mark.parametrize("compile_mode", [None, "default"])
def test_in_sim_ber(compile_mode):
    config.seed = 1
    link = Link()
    _, bler = sim_ber(
        lambda **kw: link(**kw)[:2], [0.0, 12.0], 2000, 2, compile_mode=compile_mode, verbose=False
    )
    bits, llr = ref.noisy_frames(FROZEN, N, 20_000, 0.0)
    best = ref.all_words(K)[np.argmax(llr @ ref.encode(ref.all_words(K), FROZEN, N).T, 1)]
    assert float(bler[0]) == pytest.approx((best != bits).any(1).mean(), abs=0.025)
    assert bler[1] == 0


def test_every_output_compiles_into_one_graph():
    encoder = NRPolarEncoder(K, 50, "dci", rnti=7)
    options = {"threshold": 0.1, "no_codeword_prior": 0.1, "return_llr_app": True}
    adaptive = Polar5GGSCLDecoder(encoder, list_size=8, stop_ratio=3, **options)
    listed = PolarGSCLDecoder(FROZEN, N, 4)

    def run(bits, llr, threshold):
        received = 2 * encoder(bits) - 1 + llr[:, :1]
        return *adaptive(received), *listed(llr, threshold=threshold), *listed.candidates(llr)

    compiled = torch.compile(run, fullgraph=True, dynamic=True, backend="aot_eager")
    compiled(BITS, LLR, torch.tensor(0.0))
    with torch.compiler.set_stance("fail_on_recompile"):
        for frames, threshold in ((24, 0.5), (7, -np.inf)):
            arguments = BITS[:frames].clone(), LLR[:frames].clone(), torch.tensor(threshold)
            assert_same(compiled(*arguments), run(*arguments))


def test_a_sweep_of_plain_thresholds_does_not_compile_for_each():
    decoder = PolarGSCLDecoder(FROZEN, N)
    compiled = torch.compile(lambda t: decoder(LLR, threshold=t), fullgraph=True, backend="eager")
    compiled(0.0), compiled(0.01)
    with torch.compiler.set_stance("fail_on_recompile"):
        for threshold in (0.1, 0.5, 2.0):
            assert_same(compiled(threshold), decoder(LLR, threshold=threshold))


def test_the_gradient_survives_compilation_and_other_outputs_have_none():
    decoder = PolarGSCLDecoder(FROZEN, N, return_log_ratio=True, return_llr_app=True)

    def loss(llr):
        return decoder.log_posterior(2 * llr, BITS)

    compiled = torch.compile(loss, fullgraph=True)
    assert_same(value_and_gradient(compiled, LLR), value_and_gradient(loss, LLR))
    assert not any(x.requires_grad for x in decoder(LLR.clone().requires_grad_()))


def test_the_gradient_in_forward_mode_and_in_torch_func():
    decoder = PolarGSCLDecoder(FROZEN, N, use_fast_scl=False)

    def loss(llr):
        return decoder.log_posterior(llr, BITS).sum()

    expected = torch.tensor(value_and_gradient(loss, LLR)[1])
    assert_same(torch.func.jvp(loss, (LLR,), (LLR,))[1], (expected * LLR).sum())
    assert_same(torch.func.grad(loss)(LLR), expected)


def test_a_wrapper_around_a_compiled_function_is_sent_with_it():
    compiled = torch.compile(lambda x: x + 1, backend="eager")
    wrapper = functools.wraps(compiled)(lambda x: 2 * compiled(x))
    assert unpack(pack(wrapper), "single")(torch.tensor(1)) == 4


def test_to_changes_precision_and_device():
    link, llr = Link().to(torch.float64), [1 + 1e-10] + [1.0] * 7
    assert (link.decoder.precision, link.encoder(BITS).dtype) == ("double", torch.float64)
    double = PolarGSCLDecoder(FROZEN, N, precision="double", return_log_ratio=True)
    assert link.decoder(llr)[1] == double(llr)[1] != link.float().decoder(llr)[1].double()
    decoder_5g = Polar5GGSCLDecoder(NRPolarEncoder(20, 64))
    assert (decoder_5g.polar_dec.precision, decoder_5g.double().polar_dec.precision) == (
        "single",
        "double",
    )
    link.to("meta")
    assert link.decoder.device == "meta"
    assert [(x.is_meta, x.shape) for x in link.decoder(LLR)] == [(True, (24, K)), (True, (24,))]


def test_sionna_sees_the_device_that_a_block_was_moved_to():
    decoder, parent = PolarGSCLDecoder(FROZEN, N).to("meta"), Block()
    with pytest.raises(ValueError, match="is on device 'meta'"):
        parent.decoder = decoder
    parent.decoder = decoder.to_empty(device="cpu")
    assert_same(parent.decoder(LLR), PolarGSCLDecoder(FROZEN, N)(LLR))


def test_the_demapper_follows_to():
    demapper, inputs = HypothesisDemapper("qam", 4), ([0.1 + 1j, -0.3j], [[1.0], [1j]], 0.1)
    double = HypothesisDemapper("qam", 4, precision="double")(*inputs)
    torch.testing.assert_close(demapper.double()(*inputs), double, atol=1e-5, rtol=0)
    outputs = torch.nn.Sequential(demapper).to("meta")[0](*inputs)
    assert [(x.is_meta, x.shape) for x in outputs] == [(True, (2, 8)), (True, (2,))]


def test_what_is_compiled_suits_the_lowest_pytorch():
    """2.9 cannot trace a union in isinstance, and takes strict=False in zip for True."""
    folder = Path(sionna_gscl.__file__).parent
    traced = [folder / "decoding" / f"{name}.py" for name in ("front", "inputs", "demapping")]
    for path in [*traced, *(folder / "torch").glob("*.py")]:
        assert not re.search(r"isinstance\([^()]*\||strict=False", path.read_text("utf-8")), path


def test_autocast_does_not_round_a_codeword():
    encoder = ConstrainedPolarEncoder(1001, 1024, 0)
    with torch.autocast("cpu"):
        word = encoder(torch.ones(1, 1001))
    np.testing.assert_array_equal(word, ref.encode(np.ones((1, 1001)), encoder.frozen_pos, 1024))


def test_state_dict_and_a_pickle_in_another_process(tmp_path):
    link, buffer = Link(), io.BytesIO()
    link(4, 1.0)
    torch.save(link.state_dict(), buffer)
    buffer.seek(0)
    fresh = Link()
    fresh.load_state_dict(torch.load(buffer))
    assert_same(fresh.decoder(LLR), link.decoder(LLR))

    torch.save((link.decoder, LLR, link.decoder(LLR)), tmp_path / "decoder.pt")
    script = "import sys, torch; d, x, y = torch.load(sys.argv[1], weights_only=False)"
    script += "; torch.testing.assert_close(d(x), y)"
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "decoder.pt"]).returncode == 0


def test_a_batch_fills_the_generators_whole_state_and_hands_it_back():
    from sionna_gscl.torch.running import seeded

    before, draws = config.torch_rng("cpu").get_state(), set()
    for seed in range(200_000, 200_100):
        with seeded(seed):
            state = config.torch_rng("cpu").get_state()
            draws.add(float(torch.rand((), dtype=torch.float64, generator=config.torch_rng("cpu"))))
            plain = torch.Generator().manual_seed(config.torch_rng("cpu").initial_seed())
            assert not torch.equal(plain.get_state(), state)
    assert len(draws) == 100
    assert torch.equal(config.torch_rng("cpu").get_state(), before)


def test_a_module_is_simulated_repeatably():
    run = {"n": N, "is_exact": True, "max_frames": 20_000, "batch_size": 5000, "progress": False}
    first, again, other = (sim.simulate(Link(), 1, 0.2, seed=s, **run) for s in (1, 1, 2))
    assert first == again != other
    assert first[0].posterior_status == "unbiased"


def test_manual_seed_makes_a_simulation_repeat(monkeypatch):
    monkeypatch.setattr(config, "_seed", None)

    def run(seed):
        torch.manual_seed(seed)
        return sim.simulate(sim.AwgnLink(FROZEN, N), 1, max_frames=2000, progress=False)

    assert run(1) == run(1) != run(2)


def test_vmap_gives_what_a_batch_gives():
    encoder = ConstrainedPolarEncoder(K, N)
    decoder = PolarGSCLDecoder(FROZEN, N, threshold=0.2, return_log_ratio=True)
    listed, cube = PolarGSCLDecoder(FROZEN, N, 2), LLR.reshape(4, 6, N)
    assert_same(torch.vmap(encoder)(BITS), encoder(BITS))
    assert_same(torch.vmap(decoder, in_dims=1, out_dims=1)(cube), decoder(cube))
    assert_same(torch.vmap(torch.vmap(listed.candidates))(cube), listed.candidates(cube))
    each = torch.vmap(decoder.log_posterior, (None, 0))(LLR[0], BITS)
    assert_same(each, decoder.log_posterior(LLR[0].expand(24, N), BITS))
    gradients = torch.vmap(torch.func.grad(decoder.log_posterior))(LLR, BITS)
    expected = value_and_gradient(lambda x: decoder.log_posterior(x, BITS), LLR)[1]
    assert_same(gradients, torch.tensor(expected))
    with pytest.raises(TypeError, match="threshold must be a single"):
        torch.vmap(lambda t: decoder(LLR, threshold=t))(torch.tensor([0.0, 0.1]))


def test_a_parameter_as_threshold_goes_in_the_call():
    threshold = torch.nn.Parameter(torch.tensor(0.25))
    with pytest.raises(TypeError, match="Give it in the call"):
        PolarGSCLDecoder(FROZEN, N, threshold=threshold)
    decoder = PolarGSCLDecoder(FROZEN, N)
    assert_same(decoder(LLR, threshold=threshold), decoder(LLR, threshold=0.25))


def test_gradcheck():
    decoder = PolarGSCLDecoder(FROZEN, N, precision="double")
    llr = LLR[:3].double().requires_grad_()
    assert torch.autograd.gradcheck(lambda x: decoder.log_posterior(x, BITS[:3]), llr)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16])
def test_a_half_precision_module_decodes_in_single_precision(dtype):
    link = Link()
    expected = link.encoder(BITS), link.decoder(LLR)
    link.to(dtype)
    assert_same((link.encoder(BITS), link.decoder(LLR)), expected)


def test_a_simulated_link_keeps_no_gradients():
    weight = torch.full([1], 2.0, requires_grad=True)

    def link(batch_size, ebno_db):
        b = torch.zeros(batch_size, 1)
        return b, b, (weight + b[:, 0]).numpy()  # which a gradient would forbid

    assert sim.simulate(link, 0, n=1, max_frames=2, progress=False)[0].tep == 0
    assert torch.is_grad_enabled()
