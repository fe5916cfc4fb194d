"""Counting rare errors by multilevel splitting, which is also called subset simulation.

A frame is a payload and a vector z of standard normal numbers. Its score is the log-ratio if the
decision is wrong, and minus the ratio's size if it is right. So the score rises as a frame goes
from safe, through doubtful, to confidently wrong. Each level keeps the highest-scoring fifth of
the frames, and breeds new ones from them by random moves of z that keep the score above it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.sim.link import CodeLink, NoiseLink
from sionna_gscl.sim.results.counts import accepted
from sionna_gscl.sim.results.intervals import runs_interval
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.batch import stream

_CHAINS, _MOVES, _KEPT_SHARE = 2000, 10, 0.2
_SHARE_OF_MOVES_KEPT = 0.3
_SMALLEST_STEP = 0.01  # chains that need smaller steps have stopped moving
_MOST_NUMBERS = 2**26  # of z in one level, which limits the memory
_MOST_NOISE = 2**15
SMALLEST_CHANCE = 1e-20


@dataclass(frozen=True)
class Splitting:
    """One independent run, as a task that gives the same result wherever it runs.

    It goes on until it has reached all `limits` on the log-ratio, or until the UEP at the next
    one is known to be below `floor`.
    """

    seed: int
    ebno_db: float
    number: int
    precision: str
    limits: tuple[float, ...]
    floor: float

    def run(self, link: Any) -> NDArray[np.float64]:
        """An estimate of the UEP at each limit, or infinity where the run did not get that far."""
        rng = np.random.default_rng(stream(self.seed, self.ebno_db, self.number, 1))
        frames, limits = _Population(link, self.ebno_db, rng), np.array(self.limits)
        ueps, is_open = np.zeros(len(limits)), np.ones(len(limits), bool)
        chance, left_behind = 1.0, np.zeros(len(limits))
        while True:
            # A limit is counted on the last level below it, so that other limits cannot affect it.
            ueps[is_open] = (left_behind + chance * frames.undetected(limits, math.inf))[is_open]
            level = np.quantile(frames.score, 1 - _KEPT_SHARE, method="lower")
            is_open &= np.maximum(limits, 0) > level
            left_behind += chance * frames.undetected(limits, level)
            chance *= np.mean(frames.score > level)
            is_deep_enough = chance < (self.floor if level >= 0 else SMALLEST_CHANCE)
            if not is_open.any() or is_deep_enough or not frames.breed_above(level):
                return np.where(is_open, np.inf, ueps)


class _Population:
    """The frames of one level: every state that each chain has passed through."""

    def __init__(self, link: Any, ebno_db: float, rng: np.random.Generator) -> None:
        self._link, self._ebno_db, self._rng, self._step = link, ebno_db, rng, 0.6
        k = link.code.k if isinstance(link, CodeLink) else link.k
        self._stop: Any = link.configuration("").stop_ratio if isinstance(link, CodeLink) else None
        self._fixed = None if self._stop is None else link.stopping_at(None)
        shape = _MOVES, min(_CHAINS, _MOST_NUMBERS // _MOVES // link.noise_size)
        self._b = rng.integers(0, 2, (*shape, k), np.uint8)
        self._z = rng.standard_normal((*shape, link.noise_size), np.float32)
        decoded = map(self._decoded, self._b, self._z)
        self.score, self._is_wrong = map(np.array, zip(*decoded, strict=True))

    def undetected(self, limits: NDArray[np.float64], up_to: float) -> NDArray[np.float64]:
        """The share of frames that are wrong, pass each limit, and score `up_to` or less."""
        ratios = self.score[self._is_wrong & (self.score <= up_to)]
        return accepted(np.sort(ratios), limits) / self.score.size

    def breed_above(self, level: float) -> bool:
        """Replace the frames by chains that start above the level. False if they cannot move."""
        above, chains = np.argwhere(self.score > level), self.score.shape[1]
        starts = tuple(np.resize(self._rng.permutation(above), (chains, 2)).T)
        z, score, is_wrong = self._z[starts], self.score[starts], self._is_wrong[starts]
        self._b[:] = self._b[starts]
        # A number that the level pins down, such as a deep fade, takes smaller steps.
        spread = z.std(0).clip(_SMALLEST_STEP, 1)
        for move in range(_MOVES):
            step = np.minimum(self._step * spread, 1, dtype=np.float32)
            # This mixture leaves z standard normal, so the level alone decides on a move.
            moved = self._rng.standard_normal(z.shape, np.float32) * step
            moved += np.sqrt(1 - step**2) * z
            new_score, new_is_wrong = self._decoded(self._b[0], moved)
            stays = new_score > level
            z[stays], score[stays] = moved[stays], new_score[stays]
            is_wrong[stays] = new_is_wrong[stays]
            self._z[move], self.score[move], self._is_wrong[move] = z, score, is_wrong
            self._step = min(1, self._step * math.exp(stays.mean() - _SHARE_OF_MOVES_KEPT))
        return self._step > _SMALLEST_STEP

    def _decoded(self, b: NDArray[Any], z: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        b_hat, log_ratio = self._link.from_noise(b, z, self._ebno_db)
        is_wrong, log_ratio = (b != b_hat).any(1), log_ratio.astype(np.float64)
        # An adaptive list's ratios pile up at its stop, where the chains would get stuck. So a
        # right frame that may have stopped early is scored by the longest list.
        if self._fixed and (rows := ~is_wrong & (log_ratio >= self._stop)).any():
            log_ratio[rows] = self._fixed.from_noise(b[rows], z[rows], self._ebno_db)[1]
        return np.fmax(np.where(is_wrong, log_ratio, -abs(log_ratio)), -np.inf), is_wrong


def why_no_estimate(result: Result) -> str:
    where = f"There is no uep_rare at {result.ebno_db:g} dB and T = {result.threshold:g}"
    if ends := runs_interval(result.rare_runs):
        return (
            f"{where}: splitting found at most {ends[1]:.1g}, but the plain frames show "
            f"{result.uep:.1g}. So the link makes errors that no low ratio announces, which "
            "splitting can miss. Count plain frames, without rare."
        )
    if 0 < max(result.rare_runs) < math.inf:
        return (
            f"{where}: its runs disagree too much, from {min(result.rare_runs):.1g} to "
            f"{max(result.rare_runs):.1g}. Take more, as with rare={4 * len(result.rare_runs)}."
        )
    return (
        f"{where}: the chains stopped moving before they reached such errors. Either the UEP is "
        f"below {SMALLEST_CHANCE:g}, or many frames share one ratio, as when LLRs are clipped or "
        "quantised, or at the stop of an adaptive list in your own link. Try a lower Eb/N0 or "
        "threshold, or a higher stop_ratio."
    )


def check_link(link: Any) -> None:
    """Refuse a link whose rare errors splitting cannot count."""
    if type(link).__call__ not in (CodeLink.__call__, NoiseLink.__call__):
        raise TypeError(
            "Counting rare errors steers the noise of each frame, which this link draws for "
            "itself. Write it as a sim.NoiseLink, whose function is given the noise."
        )
    if isinstance(link, CodeLink) and link.channel.has_ties:
        raise ValueError(
            f"Rare errors cannot be counted on the channel {link.channel.name!r}: there, many "
            "frames share one ratio, so a small move of the noise shows no way towards errors. "
            "Count plain frames, or use an exact decoder and its uep_posterior."
        )
    if link.noise_size > _MOST_NOISE:
        raise ValueError(
            f"A frame of this link takes {link.noise_size:,} random numbers, but rare errors are "
            f"counted only up to {_MOST_NOISE:,}. Simulate a shorter frame."
        )
