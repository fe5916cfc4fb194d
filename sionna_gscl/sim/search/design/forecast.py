"""A profile's risk without decoding, from the mean over all precoders.

A profile is a choice of information positions. It loses frames in two ways: another codeword is
nearly as likely as the sent one, or the sent one falls out of the list. The forecasts only propose
codes. Simulation chooses among them.
"""

from typing import Any

import numpy as np
from scipy import optimize, special, stats

from sionna_gscl.engines.cpu.compiler import kernel
from sionna_gscl.sim.search.design.goal import Goal
from sionna_gscl.sim.search.design.rate_matching import Floats, Mask, RateMatching, through_tree

_FRAMES, _HARD_FRAMES = 2**15, 2**11
_BLOCK = 2**8  # so many frames fit in the processor's cache
_TILT = 1.5  # frames are drawn this many standard deviations worse than usual, and weighted

# Fitted to simulations with lists of 8 and 32 at lengths from 128 to 512, to about 20%.
_NEIGHBOUR_FACTOR = 1.25
_CROWD_FACTOR, _CROWD_POWER, _CROWD_SLOPE = 6.0, 1.5, 1.5


class Neighbours:
    """The risk of a decoder that sees all codewords, from their weights.

    As in the tangential-sphere bound, frames are sorted into cells by the mean and the spread of
    their noise. In each cell the risks of all words add up, until their sum nears 1.
    """

    def __init__(self, goal: Goal, ebno_db: float) -> None:
        n, sigma = goal.n, goal.noise_deviation(ebno_db)
        grid = np.linspace(-5.5, 2.5, 14)
        chances = np.exp(-(grid[:, None] ** 2 + grid**2) / 2).ravel()
        self._chances = _NEIGHBOUR_FACTOR * chances / chances.sum()

        mean = 1 + sigma * grid[:, None] / np.sqrt(n)
        radius = sigma * np.sqrt(stats.chi2.isf(special.ndtr(grid), n - 1))
        weight = np.arange(n + 1)[:, None, None]
        reach = np.sqrt(weight * (n - weight) / n) * radius + 1e-9

        def below(nats: float) -> Floats:
            """The chance that the sent word leads a word of each weight by less than this."""
            cosine = (nats * sigma**2 / 2 - weight * mean) / reach
            return special.betainc(n / 2 - 1, n / 2 - 1, (cosine.clip(-1, 1) + 1) / 2)

        self._word_risks = (below(goal.nats) + goal.price * below(-goal.nats)).reshape(n + 1, -1)

    def risk(self, spectra: Floats) -> Floats:
        """A spectrum counts a code's words of each weight."""
        sums = _times(spectra, self._word_risks)
        return (sums / (1 + sums) * self._chances).sum(-1)

    def harms(self, spectrum: Floats) -> Floats:
        """What one more word of each weight adds to the risk."""
        sums = _times(spectrum, self._word_risks)
        return (self._word_risks * self._chances * (1 + sums) ** -2.0).sum(-1)


def ebno_of_random_code(goal: Goal, risk: float) -> float:
    """The Eb/N0, in dB, at which a random code without any limit on its list has this risk."""
    spectrum = special.binom(goal.n, np.arange(goal.n + 1)) * 2.0 ** (goal.k - goal.n)
    spectrum[0] = 0

    def excess(ebno_db: float) -> float:
        return float(np.log(Neighbours(goal, ebno_db).risk(spectrum) / risk + 1e-300))

    return optimize.brentq(excess, -5, 25, xtol=0.01)


class Forecast:
    """For the profiles of one rate matching at one Eb/N0. Profiles are rows of `is_info`."""

    def __init__(
        self, goal: Goal, matching: RateMatching, ebno_db: float, rng: np.random.Generator
    ) -> None:
        self.matching, self.neighbours = matching, Neighbours(goal, ebno_db)
        self._capacity = _CROWD_FACTOR * goal.list_size**_CROWD_POWER
        sigma = goal.noise_deviation(ebno_db)
        parts = [_genie(matching, sigma, rng) for _ in range(_FRAMES // _BLOCK)]
        self._blocks = [doubts for doubts, _ in parts]
        self._weights = np.hstack([weights for _, weights in parts])

        unreliability = np.sum([doubts.sum(axis=1) for doubts in self._blocks], 0)[matching.sent]
        self.best_first = matching.sent[np.argsort(unreliability, kind="stable")]
        self.most_reliable = np.isin(np.arange(matching.length), self.best_first[: goal.k])
        self._drop_easy_frames(rng)

    def spectrum(self, is_info: Mask) -> Floats:
        """The mean number of words of each weight."""
        return _times(self._shares(is_info), self.matching.spectra)

    def neighbour_risk(self, is_info: Mask) -> Floats:
        """Tuning will remove about k of the lightest words, among those that meet checks."""
        unchecked = _times(self._shares(is_info) ** 2, self.matching.spectra)
        checked = self.spectrum(is_info) - unchecked
        lighter, k = checked.cumsum(-1), is_info.sum(-1, keepdims=True)
        left = checked * (lighter / (lighter + k + 1))
        return self.neighbours.risk(unchecked + left)

    def risk(self, is_info: Mask, caution: float = 1.0) -> Floats:
        """A `caution` above 1 makes the loss from the list count for more."""
        fill = self._crowds(is_info) / np.float32(self._capacity)
        lost = 1 - 1 / (1 + fill.clip(1e-9, 1e9) ** _CROWD_SLOPE)
        return self.neighbour_risk(is_info) + caution * (lost * self._weights).sum(-1)

    def _shares(self, is_info: Mask) -> Floats:
        """Of the words that begin at each position, the share that passes all later checks."""
        passes = np.where(is_info, 1, self.matching.pass_chance)
        return np.cumprod(passes[..., ::-1], axis=-1, dtype=float)[..., ::-1] * is_info

    def _crowds(self, is_info: Mask) -> Floats:
        peaks = [np.zeros((len(is_info), block.shape[1]), np.float32) for block in self._blocks]
        for block, peak in zip(self._blocks, peaks, strict=True):
            _peak_crowds(block, is_info, self.matching.pass_chance, peak[0].copy(), peak)
        return np.hstack(peaks)

    def _drop_easy_frames(self, rng: np.random.Generator) -> None:
        """Keep the hard frames and a sample of the others, whose weights grow to match."""
        hardness = self._crowds(self.most_reliable[None])[0] * np.sqrt(self._weights) + 1e-30
        chance = (hardness / np.sort(hardness)[-_HARD_FRAMES // 2]).clip(_HARD_FRAMES / _FRAMES, 1)
        is_kept = rng.random(_FRAMES) < chance
        kept = np.hstack(self._blocks)[:, is_kept]
        self._blocks = [kept[:, i : i + _BLOCK].copy() for i in range(0, kept.shape[1], _BLOCK)]
        self._weights = (self._weights / chance)[is_kept]


def _times(rows: Floats, matrix: Floats) -> Floats:
    """Without BLAS, whose rounding depends on the number of its threads."""
    return np.einsum("...i,ij->...j", rows, matrix)


def _genie(matching: RateMatching, sigma: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """SC decoding that is told each right bit: the doubts, [length, frames], and the weights.

    A bit's doubt is the square root of the odds against its right value.
    """
    n = len(matching.sent)
    noise = rng.standard_normal((n, _BLOCK), np.float32) - _TILT / n**0.5
    odds = np.ones((matching.length, _BLOCK), np.float32)
    odds[list(matching.shortened)] = 0
    odds[matching.sent] = np.exp((-2 / sigma**2 * (1 + sigma * noise)).clip(-30, 30))

    def split(a: Floats, b: Floats) -> tuple[Floats, Floats]:
        both = (a * b).clip(1e-15, 1e15)
        return (a + b) / (1 + both), both

    weights = np.exp(_TILT * noise.sum(0) / n**0.5 + _TILT**2 / 2) / _FRAMES
    return np.sqrt(through_tree(odds, split)), weights


@kernel
def _peak_crowds(doubts: Any, is_info: Any, pass_chance: Any, crowd: Any, peaks: Any) -> None:
    """For each profile and frame, estimate how many wrong paths are ahead of the right one.

    That is the crowd, and `peaks` gets its largest value along the word. A wrong path counts as
    the square root of its odds against the right one. Each information bit starts one wrong path,
    and each check removes a share of them. At each position the older ones grow by 1 + doubt, as
    if they saw the same LLR there as the right path.
    """
    one, least = np.float32(1), np.float32(1e-20)  # smaller numbers are slow
    for profile in range(len(is_info)):
        peak = peaks[profile]
        for frame in range(len(crowd)):
            crowd[frame] = 0
        for position in range(len(doubts)):
            doubt, born = doubts[position], np.float32(is_info[profile, position])
            passes = np.float32(1 if born else pass_chance[position])
            for frame in range(len(crowd)):
                grown = crowd[frame] * passes * (one + doubt[frame])
                crowd[frame] = grown + born * doubt[frame] + least
                peak[frame] = max(peak[frame], crowd[frame])
