"""A dense random precoder, whose checks are then tuned to remove the lightest words."""

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, product
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.light_words import TooMuchWork, Walk
from sionna_gscl.sim.search.design.forecast import Forecast
from sionna_gscl.sim.search.design.rate_matching import Mask

_MAX_WORDS = 3000  # a check removes hardly more than half of a larger number
_LEAST_SHARE = 0.02  # of the risk, for the light words to be worth the work
_MAX_TERMS = 64
_MAX_STEPS = 4e7  # about a second
_SWEEPS = 4


def tuned_code(forecast: Forecast, is_info: Mask, rng: np.random.Generator) -> Code:
    """Each frozen bit is a sum of earlier information bits. One sum after another is replaced."""
    matching, info = forecast.matching, np.flatnonzero(is_info)
    checks = matching.checks(is_info)
    precoder = np.eye(matching.length, dtype=np.uint8)
    is_earlier = info[:, None] < checks
    precoder[np.ix_(info, checks)] = is_earlier & (rng.random(is_earlier.shape) < 0.5)

    spectrum = forecast.spectrum(is_info)
    limit = int(np.searchsorted(spectrum.cumsum(), _MAX_WORDS)) - 1
    harms = forecast.neighbours.harms(spectrum)[: limit + 1]
    shares = harms / (forecast.risk(is_info[None])[0] + 1e-300)
    if np.sum(shares * spectrum[: limit + 1]) < _LEAST_SHARE:
        return matching.code(is_info, precoder)

    harms = np.ceil(shares.clip(0, 100) * 1e7)  # whole numbers add up exactly in any order
    steps_left = _MAX_STEPS
    for check in np.tile(checks[::-1], _SWEEPS):
        unchecked = is_info | (np.arange(len(is_info)) == check)
        walk = Walk(matching.code(unchecked, precoder), steps_left)
        try:
            words = walk.up_to(limit, keep=4 * _MAX_WORDS)
        except TooMuchWork:
            break
        steps_left = walk.steps_left - words.u.size / 4 - precoder.size
        fails = product(words.u[:, info], precoder[info, check, None])[:, 0] ^ words.u[:, check]
        terms = rng.permutation(info[info < check])[:_MAX_TERMS]
        precoder[terms, check] ^= _best_change(
            words.u[:, terms].T, fails, harms[words.weights], rng
        )
    return matching.code(is_info, precoder)


def _best_change(
    terms: Bits, fails: Bits, harms: NDArray[np.float64], rng: np.random.Generator
) -> Bits:
    """Which `terms`, [terms, words], to toggle in a check so that the most harmful words fail it.

    A row below is a sum of terms: its value for each word, and then which terms it holds.
    """
    words, order = len(harms), np.argsort(-harms * rng.uniform(1, 2, len(harms)), kind="stable")
    moves = np.hstack([terms[:, order], np.eye(len(terms), dtype=np.uint8)])
    unchanged = np.pad(fails[order], (0, len(terms)))

    # Gaussian elimination makes one word fail for each term, taking the most harmful first.
    eliminated = unchanged.copy()
    for row, move in enumerate(moves):
        if move[:words].any():
            word = move.argmax()
            moves[(moves[:, word] == 1) & (np.arange(len(moves)) != row)] ^= move
            eliminated ^= move * (1 - eliminated[word])

    moves = np.pad(moves, [(1, 0), (0, 0)])
    results = [_descended(start, moves, harms[order]) for start in (eliminated, unchanged)]
    return min(results, key=lambda result: result[0])[1][words:]


def _descended(check: Bits, moves: Bits, harms: NDArray[np.float64]) -> tuple[float, Bits]:
    """Add the best two moves, of which the first is empty, for as long as that helps.

    The score is the harm of the words that pass, less that of the words that fail.
    """
    signs = 1 - 2.0 * moves[:, : len(harms)]
    while True:
        scores = (signs * (harms * (1 - 2.0 * check[: len(harms)]))) @ signs.T
        first, second = divmod(int(scores.argmin()), len(moves))
        if first == second:
            return scores[0, 0], check
        check = check ^ moves[first] ^ moves[second]
