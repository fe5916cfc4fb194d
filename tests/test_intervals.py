"""The intervals against sums of probabilities, term by term, which share no code with SciPy."""

import math

import numpy as np
import pytest

from sionna_gscl.sim.results.intervals import count_interval, posterior_interval

EVENTS = [*range(40), 99, 100, 101, *range(995, 1006), 2000, 4999, 10_000, 100_000]
FRAMES = [1, 2, 7, 100, 1001, 65_536, 10**6, 2 * 10**7, 2 * 10**8, 3 * 10**9, 10**12]


def binomial_at_most(events, frames, p):
    i = np.arange(events, dtype=np.longdouble)
    steps = np.log((frames - i) / (i + 1) * p / (1 - p))
    return float(np.exp(frames * np.log1p(-np.longdouble(p)) + np.append(0, steps.cumsum())).sum())


def poisson_at_most(events, mean):
    steps = np.log(mean / np.arange(1, events + 1, dtype=np.longdouble))
    return float(np.exp(np.append(0, steps.cumsum()) - mean).sum())


def test_the_count_at_which_scipys_inverse_fails():
    assert np.round(np.multiply(count_interval(1000, 200_000_000), 2e8)).tolist() == [939, 1064]


@pytest.mark.parametrize("frames", FRAMES)
def test_each_end_of_a_count_interval_leaves_out_its_tail(frames):
    for events in {min(events, frames) for events in EVENTS}:
        low, high = count_interval(events, frames)
        assert (low == 0, high == 1) == (events == 0, events == frames)
        if events:
            assert binomial_at_most(events - 1, frames, low) == pytest.approx(0.975, abs=1e-5)
        if events < frames:
            assert binomial_at_most(events, frames, high) == pytest.approx(0.025, abs=1e-5)
        assert count_interval(frames - events, frames) == pytest.approx((1 - high, 1 - low))


@pytest.mark.parametrize("claim", [0.5, 1e-9, 1e-290])
def test_equal_claims_give_the_interval_of_a_poisson_count(claim):
    for terms in EVENTS[1:]:
        ends = posterior_interval(terms * claim, math.sqrt(terms) * claim, 10**7, cap=claim)
        low, high = np.divide(ends, claim) * 10**7
        assert poisson_at_most(terms - 1, low) == pytest.approx(0.975, abs=1e-6)
        assert poisson_at_most(terms, high) == pytest.approx(0.025, abs=1e-6)
