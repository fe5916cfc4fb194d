import numpy as np
import pytest
from reference import PAPER_64, PAPER_128
from scipy.special import expit, log_ndtr

from sionna_gscl import generate_constrained_code, mixing_factor, threshold_for
from sionna_gscl.codes.families.density_evolution import log_error_odds


@pytest.mark.parametrize("ebno_db", [0, 4, 5])
@pytest.mark.parametrize(
    ("k", "n", "frozen", "gamma"), [(48, 64, PAPER_64, 5), (96, 128, PAPER_128, 7)]
)
def test_the_papers_codes(k, n, frozen, gamma, ebno_db):
    frozen_pos, info_pos = generate_constrained_code(k, n, design_ebno_db=ebno_db)
    assert frozen_pos.tolist() == frozen
    assert sorted([*frozen_pos, *info_pos]) == list(range(n))
    assert mixing_factor(frozen_pos, n) == gamma


def test_the_constraint_holds_and_can_be_lifted():
    for limit in (0, 1, 4, 12):
        assert mixing_factor(generate_constrained_code(32, 64, limit)[0], 64) <= limit
    assert mixing_factor(generate_constrained_code(32, 64, None)[0], 64) > 12


def test_trivial_codes():
    assert generate_constrained_code(0, 8)[0].tolist() == list(range(8))
    assert generate_constrained_code(8, 8)[0].tolist() == []
    assert mixing_factor([], 8) == mixing_factor(range(8), 8) == 0


def test_density_evolution_matches_genie_aided_decoding():
    n, variance, frames = 16, 1.2, 400_000
    llr = np.random.default_rng(0).normal(2 / variance, 2 / variance**0.5, (1, n, frames))
    while llr.shape[1] > 1:
        a, b = np.split(llr, 2, axis=1)
        check = np.logaddexp(0, a + b) - np.logaddexp(a, b)
        llr = np.stack([check, a + b], 1).reshape(-1, *a.shape[1:])
    samples = expit(-np.abs(llr[:, 0]))
    odds = np.exp(log_error_odds(n, variance))
    tolerance = 0.004 * samples.mean(1) + 4 * samples.std(1) / frames**0.5
    assert np.all(np.abs(odds / (1 + 2 * odds) - samples.mean(1)) < tolerance)


@pytest.mark.parametrize(("n", "snr_db"), [(128, -15), (128, 12), (128, 35), (1024, 6)])
def test_ranking_is_sound_among_extreme_channels(n, snr_db):
    odds = log_error_odds(n, 10 ** (-snr_db / 10))
    index = np.arange(n)
    # Setting a bit of the index, or moving a set bit up, gives a better channel on any medium.
    for bit in 1 << np.arange(n.bit_length() - 1):
        unset = index[index & bit == 0]
        movable = unset[unset & (bit >> 1) > 0]
        assert np.all(odds[unset + bit] < odds[unset])
        assert np.all(odds[movable + (bit >> 1)] < odds[movable])
    repetition_code = log_ndtr(-np.sqrt(n * 10 ** (snr_db / 10)))
    assert odds[-1] == pytest.approx(repetition_code, rel=2e-4, abs=0.06)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((10, 100), "power of two"),
        ((65, 64), "exceeds n"),
        ((-1, 64), "at least 0"),
        ((2.5, 64), "integer"),
        ((8, 2**40), "limit is 4096"),
        ((8, 16, -1), "max_mixing_factor"),
        ((8, 16, 8, np.nan), "NaN"),
        ((8, 16, 8, 400), "design_ebno_db"),
    ],
)
def test_bad_construction_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        generate_constrained_code(*arguments)


def test_threshold_for_inverts_the_error_bound():
    for p in (1e-300, 1e-9, 0.5, 0.9):
        assert 1 / (1 + 2 ** (100 * threshold_for(p, 100))) == pytest.approx(p, rel=1e-9, abs=0)
    assert threshold_for(1, 64) == -np.inf
    for p in (0, 1.5, np.nan):
        with pytest.raises(ValueError, match="error_probability"):
            threshold_for(p, 64)
