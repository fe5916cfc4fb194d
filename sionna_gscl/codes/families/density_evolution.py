"""Density evolution for the binary-input AWGN channel.

A symmetric channel is a distribution of |LLR|, kept here as log-masses on a geometric grid.
Logarithms and sums of positive terms keep the relative accuracy of error probabilities far
below 1e-308, which an FFT or a linear scale would lose.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_GRID_POINTS = 288
_SMALLEST_LLR = 2e-3
_IMPOSSIBLE = -1e200  # stands in for log 0, and survives subtraction


def log_error_odds(n: int, noise_variance: float) -> Floats:
    """log(p / (1 - 2p)) for each bit's error probability p under genie-aided SC decoding.

    This grows with p, and still tells channels apart as p nears 0 or 1/2.
    """
    mean = 2 / noise_variance
    largest = n * mean + 10 * np.sqrt(2 * n * mean) + 50
    grid = np.append(0.0, np.geomspace(_SMALLEST_LLR, largest, _GRID_POINTS - 1))

    # Both inputs of a node have one distribution, so each unordered pair is visited once.
    low, high = np.triu_indices(len(grid))
    a, b = grid[low], grid[high]
    log_count = np.where(low == high, 0.0, np.log(2))
    pair = np.arange(len(a))
    log_norm = _softplus(-a) + _softplus(-b)
    log_agree = _softplus(-a - b) - log_norm
    log_disagree = np.logaddexp(-a, -b) - log_norm

    check_node = _quantiser(grid, log_agree - log_disagree, pair, log_count)
    variable_node = _quantiser(
        grid,
        np.concatenate([b + a, b - a]),
        np.tile(pair, 2),
        np.concatenate([log_agree + log_count, log_disagree + log_count]),
    )

    channels = [_awgn_channel(grid, mean)]
    while len(channels) < n:
        joints = (channel[low] + channel[high] for channel in channels)
        channels = [node(joint) for joint in joints for node in (check_node, variable_node)]

    log_mass = np.array(channels)
    log_error = np.logaddexp.reduce(log_mass - _softplus(grid), axis=1)
    log_bias = np.logaddexp.reduce(log_mass[:, 1:] + np.log(np.tanh(grid[1:] / 2)), axis=1)
    return log_error - log_bias


def _quantiser(
    grid: Floats, magnitude: Floats, source: NDArray[np.int64], log_weight: Floats
) -> Callable[[Floats], Floats]:
    """Moves masses at fixed magnitudes to the grid points on either side of each.

    The shares keep the Bhattacharyya parameter, E[sech(|LLR| / 2)], which governs the error
    probability of the best channels and the capacity of the worst.
    """
    magnitude = np.clip(magnitude, 0, grid[-1])
    below = np.minimum(np.searchsorted(grid, magnitude, side="right"), len(grid) - 1) - 1
    lower, here, upper = map(_log_cosh, (grid[below], magnitude, grid[below + 1]))
    span = _log_one_minus_exp(lower - upper)
    down = lower - here + _log_one_minus_exp(here - upper) - span
    up = _log_one_minus_exp(lower - here) - span

    target = np.concatenate([below, below + 1])
    log_share = np.concatenate([down + log_weight, up + log_weight])
    order = np.argsort(target, kind="stable")
    order = order[np.isfinite(log_share[order])]
    points, starts, sizes = np.unique(target[order], return_index=True, return_counts=True)
    source, log_share = np.tile(source, 2)[order], log_share[order]

    def quantised(log_mass: Floats) -> Floats:
        terms = log_mass[source] + log_share
        peak = np.maximum.reduceat(terms, starts)
        terms -= np.repeat(peak, sizes)
        np.exp(np.maximum(terms, -100, out=terms), out=terms)  # underflow is slow
        result = np.full(_GRID_POINTS, _IMPOSSIBLE)
        result[points] = peak + np.log(np.add.reduceat(terms, starts))
        return np.maximum(result - np.logaddexp.reduce(result), _IMPOSSIBLE)

    return quantised


def _awgn_channel(grid: Floats, mean: float) -> Floats:
    """The channel whose LLR is Gaussian, with variance twice its mean."""
    edges = np.interp(np.arange(0, len(grid) - 1, 1 / 64), np.arange(len(grid)), grid)
    magnitude = (edges[1:] + edges[:-1]) / 2
    log_density = -((magnitude - mean) ** 2) / (4 * mean) + _softplus(-magnitude)
    cells = np.arange(len(magnitude))
    return _quantiser(grid, magnitude, cells, np.log(np.diff(edges)))(log_density)


def _softplus(x: Floats) -> Floats:
    return np.logaddexp(0, x)


def _log_cosh(llr: Floats) -> Floats:
    """log cosh(llr / 2), accurate for the tiniest and the largest values."""
    small = np.log1p(2 * np.sinh(np.minimum(llr, 1) / 4) ** 2)
    return np.where(llr < 1, small, llr / 2 + _softplus(-llr) - np.log(2))


def _log_one_minus_exp(x: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(-np.expm1(np.minimum(x, 0)))
