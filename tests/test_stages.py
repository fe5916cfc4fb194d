"""The adaptive list: its stages, their cautious ratios, and what stopping early costs."""

import numpy as np
import pytest
import reference as ref
from framework import arrays, tensor
from scipy.special import logsumexp

from sionna_gscl import GSCLDecoder, NumpyDecoder, nr_code, pac_code, polar_code, sim
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.engines.cpu.engine import CpuEngine
from sionna_gscl.engines.cpu.scl.steps import EVEN, FREE, Program
from sionna_gscl.engines.schedule import Schedule

FROZEN = [0, 1, 4, 8]
PAC = pac_code(16, 32)


def noisy(code, frames, ebno_db):
    rng = np.random.default_rng(0)
    b = rng.integers(0, 2, (frames, code.k))
    return b, ref.awgn_llrs(code.encode(b).astype(int), ebno_db, code.k / code.n, rng)


def early_stage(llr, size, margin, discount):
    """A list on FROZEN, with each prefix's probability summed over all its continuations."""
    scores = ref.log_posteriors(llr[None], ref.encode(ref.all_words(16), [], 16))[0]
    paths, pruned, best, credit = [0], -np.inf, 0, 0
    for i in range(16):
        q = np.logaddexp.reduce(scores.reshape(2 ** (i + 1), -1), axis=1)
        paths = [2 * p + bit for p in paths for bit in ([0] if i in FROZEN else [0, 1])]
        paths.sort(key=lambda p, q=q: -q[p])
        if i in FROZEN:
            credit += np.log(2)
            continue
        pruned += discount * max(0, credit + q[paths[0]] - best)
        weight = margin - sum(j > i for j in FROZEN) * np.log(2)
        pruned = logsumexp([pruned, *(q[paths[size:]] + weight)])
        paths, best, credit = paths[:size], q[paths[0]], 0
    return scores[paths[0]] - logsumexp([pruned, *scores[paths[1:]]])


@pytest.mark.on_xla({"precision": "double"})
def test_a_frame_takes_the_first_stage_whose_cautious_ratio_is_enough(cpu_only, precision):
    code = polar_code(FROZEN, 16)
    _, llr = noisy(code, 24, 6.0)
    stages = [(1, 2.5, 0.5), (2, 0, 0.5), (4, 0, 0)]
    ratios = np.array([[early_stage(x, *stage) for x in llr] for stage in stages])
    stage = np.argmax([ratios[0] >= 3, ratios[1] >= 3, np.ones(len(llr))], axis=0)
    assert set(stage) == {0, 1, 2}
    options = {"return_log_ratio": True, "precision": precision, "cpu_only": cpu_only}
    llr = tensor(llr.astype(float) if precision == "double" else llr)
    _, log_ratio = arrays(GSCLDecoder(code, 4, stop_ratio=3, **options)(llr))
    ref.assert_accurate(log_ratio, ratios[stage, np.arange(len(stage))], precision)


@pytest.mark.parametrize(
    ("code", "discounts"),
    [
        (polar_code(FROZEN, 16), [0.5, 0.5, 0.5, 0]),
        (polar_code(FROZEN, 16, precoder=np.eye(16, dtype=int)), [0.5, 0.5, 0.5, 0]),
        (polar_code(FROZEN, 16, crc="CRC6"), [0.5, 0.5, 0.5, 0]),
        (nr_code(40, 100), [0.25, 0, 0, 0]),
        (PAC, [0.25, 0, 0, 0]),
        (nr_code(100, 256), [0.25, 0, 0, 0]),
    ],
)
def test_the_stages_are_those_that_results_files_name(code, discounts):
    stages = [*Schedule(code, 32).early_stages(), Schedule(code, 32)]
    margin = 4 if code.n_polar > 128 else 2.5
    assert [(x.paths, x.margin) for x in stages] == [(1, margin), (2, 0), (8, 0), (32, 0)]
    assert [x.discount for x in stages] == discounts
    assert sim.CodeLink(code, 32, stop_ratio=12).configuration("").decoder == "adaptive list 32"


@pytest.mark.parametrize("nats", [1, 7])
def test_a_threshold_only_raises_the_stop(nats):
    _, llr = noisy(PAC, 5000, 2.0)
    threshold = nats / (32 * np.log(2))
    options = {"return_log_ratio": True, "return_llr_app": True, "no_codeword_prior": 0.1}
    b_hat, erased, *rest = NumpyDecoder(PAC, 16, stop_ratio=4, threshold=threshold, **options)(llr)
    raised = NumpyDecoder(PAC, 16, stop_ratio=max(4, nats), **options)(llr)
    for ours, theirs in zip((b_hat, *rest), raised, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    np.testing.assert_array_equal(erased, raised[1] < nats)
    assert 0 < erased.mean() < 0.9


def test_frames_that_reach_the_longest_list_get_all_its_outputs():
    _, llr = noisy(PAC, 2000, 2.0)
    llr[5] = np.nan
    options = {"return_log_ratio": True, "return_llr_app": True}
    adaptive = NumpyDecoder(PAC, 16, stop_ratio=4, **options)(llr)
    is_open = adaptive[1] < 4
    assert 0.1 < is_open.mean() < 0.9
    for ours, fixed in zip(adaptive, NumpyDecoder(PAC, 16, **options)(llr), strict=True):
        np.testing.assert_array_equal(ours[is_open], fixed[is_open])


@pytest.mark.parametrize(
    ("code", "ebno_db"),
    [(pac_code(32, 64), 4), (nr_code(40, 100), 4), (nr_code(200, 450), 3), (nr_code(32, 900), 3)],
)
@pytest.mark.parametrize("stage", [0, 1, 2])
def test_16_bits_hardly_move_the_ratio_of_an_early_stage(code, ebno_db, stage):
    """Rounding may also tip a tie between two paths, so a few ratios move further."""
    llr = Transmission(code).to_mother(NumpyBackend(), noisy(code, 1000, ebno_db)[1])
    engine = CpuEngine(Schedule(code, 32).early_stages()[stage])
    (bits, coarse), (exact_bits, exact) = engine(np.float32(llr)), engine(np.float64(llr))
    is_sure = np.minimum(coarse, exact) > 3
    assert is_sure.sum() > 0.99 * np.sum(exact > 3) > 200
    np.testing.assert_array_equal(bits[is_sure], exact_bits[is_sure])
    error = coarse[is_sure] - exact[is_sure]
    assert abs(np.median(error)) < 0.05
    assert 1e-3 < np.quantile(abs(error), 0.95) < 0.2


@pytest.mark.parametrize(("size", "frozen"), [(1, 0), (1, 1), (2, 0), (2, 1)])
@pytest.mark.parametrize("mean", [3, 300])
def test_nodes_that_are_taken_in_one_step_agree_with_enumeration(size, frozen, mean):
    """The code is one node of 8 bits, each sent twice. Its steps run here in double precision."""
    code, rng = polar_code(range(8 + frozen), 16), np.random.default_rng(0)
    messages = ref.all_words(code.k)
    words, llr = code.encode(messages), mean * rng.normal(size=(200, 16))
    engine = CpuEngine(schedule := Schedule(code, size, is_early=True))
    program = Program.of(schedule, is_coarse=True)
    engine._kernel._programs[False, False], engine._kernel.has_shortcut = program, False
    assert (EVEN if size == frozen else FREE) in program.steps[:, 0]
    bits, log_ratio = engine(llr)
    expected, shortfall = ref.enumerate_ratio(llr, messages, words, bits)
    assert shortfall[log_ratio > 0].max() < 1e-9
    np.testing.assert_allclose(log_ratio, expected, atol=1e-8)


@pytest.mark.parametrize("size", [50, 1e4, np.inf])
def test_an_early_stage_in_16_bits_never_overrules_a_large_llr(size):
    """Each frame has one large LLR with the wrong sign. Only the last stage may go against it."""
    code, place = pac_code(32, 64), np.eye(64, dtype=bool)
    llr = np.float32(40.0 * code.encode(np.random.default_rng(0).integers(0, 2, (64, 32))) - 20)
    llr[place] *= -size / 20
    for stage in Schedule(code, 32).early_stages():
        bits, log_ratio = CpuEngine(stage)(llr)
        is_overruled = (code.encode(bits) != (llr > 0))[place]
        assert np.all(log_ratio[is_overruled] == -np.inf)
        assert np.all(log_ratio[~is_overruled] > -np.inf)
        assert is_overruled.any() or size > 100


def test_stopping_early_costs_a_reed_muller_code_few_errors():
    """Short lists without a discount made 33 and 26 of these errors; the fixed list, 9 and 0."""
    code = polar_code([i for i in range(256) if i.bit_count() < 4], 256)
    b, llr = noisy(code, 40_000, 3.5)
    counts = []
    for stop in (12, None):
        b_hat, log_ratio = NumpyDecoder(code, 32, stop_ratio=stop, return_log_ratio=True)(llr)
        counts.append([np.sum((b != b_hat).any(1) & (log_ratio >= nats)) for nats in (4, 12)])
    (low, high), (fixed_low, fixed_high) = counts
    assert 0 < low <= 2 * fixed_low
    assert high <= fixed_high + 1
