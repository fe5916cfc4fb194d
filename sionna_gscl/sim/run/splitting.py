"""Counting rare errors by multilevel splitting, which is also called subset simulation.

A frame is a payload and a vector z of standard normal numbers. Its score is the log-ratio if the
decision is wrong, and minus the ratio's size if it is right. So the score rises as a frame goes
from safe, through doubtful, to confidently wrong. Each level keeps the highest-scoring fifth of
the frames, and breeds new ones from them by random moves of z that keep the score above it.
"""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import arg
from sionna_gscl.decoding.backend import Array
from sionna_gscl.sim.link.interface import Link, Steering
from sionna_gscl.sim.results.counts import accepted
from sionna_gscl.sim.results.intervals import runs_interval
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.batch import stream

_KEPT_SHARE = 0.2
_SHARE_OF_MOVES_KEPT, _LEAST_WEIGHT = 0.3, 0.02
_SMALLEST_STEP = 0.01  # chains that need smaller steps have stopped moving
_MOST_NOISE = 2**15
# A frame without a valid decision is nearer to an undetected error than any that is surely right.
_SCORE_IF_INVALID = -3.0
# Where scores tie, a level is bred again and again until so many frames have got above it.
_FEWEST_ABOVE, _MOST_BROODS = 200, 50
SMALLEST_CHANCE = 1e-20


@dataclass(frozen=True)
class Splitting:
    """One independent run, as a job that gives the same result wherever it runs.

    It goes on until it has reached all `limits` on the log-ratio, or until the UEP at the next
    one is known to be below `floor`.
    """

    seed: int
    ebno_db: float
    number: int
    limits: tuple[float, ...]
    floor: float

    def run(self, link: Link) -> NDArray[np.float64]:
        """An estimate of the UEP at each limit, or infinity where the run did not get that far."""
        rng = np.random.default_rng(stream(self.seed, self.ebno_db, self.number, 1))
        frames, limits = _Population(link, self.ebno_db, rng), np.array(self.limits)
        ueps, is_open = np.zeros(len(limits)), np.ones(len(limits), bool)
        chance, left_behind = 1.0, np.zeros(len(limits))
        while True:
            # A limit is counted on the last level below it, so that other limits cannot affect it.
            ueps[is_open] = (left_behind + chance * frames.undetected(limits, math.inf))[is_open]
            level = frames.next_level()
            is_open &= np.maximum(limits, 0) > level
            if not is_open.any():
                return ueps
            left_behind += chance * frames.undetected(limits, level)
            share, parents = frames.above(level)
            chance *= share
            is_deep_enough = chance < (self.floor if level >= 0 else SMALLEST_CHANCE)
            if is_deep_enough or not frames.breed(parents, level):
                return np.where(is_open, np.inf, ueps)


class _Frames(NamedTuple):
    b: Array
    z: Array
    score: Array
    is_wrong: Array

    def at(self, places: Array) -> "_Frames":
        return _Frames(*(x[places] for x in self))


class _Moves:
    """Random changes of z. Each frame moves one part of z, and each part has its own step size."""

    def __init__(self, parts: tuple[int, ...], rng: np.random.Generator) -> None:
        self._rng, (self._chooser,) = rng, rng.spawn(1)
        self._parts = [slice(*ends) for ends in pairwise(accumulate(parts, initial=0))]
        self._steps, self._weights = [0.6] * len(parts), np.ones(len(parts))

    @property
    def are_alive(self) -> bool:
        # One of several parts may be a fade so deep that small steps are large for it.
        return min(self._steps) > _SMALLEST_STEP / (1 if len(self._parts) == 1 else 10)

    def propose(self, z: Array, spread: Array) -> Array:
        self._chosen = self._chooser.choice(
            len(self._parts), len(z), p=self._weights / self._weights.sum()
        )
        moved = z.copy()
        for i, part in enumerate(self._parts):
            rows = self._chosen == i
            step, old = (
                np.minimum(self._steps[i] * spread[part], 1, dtype=np.float32),
                z[rows, part],
            )
            # This mixture leaves z standard normal, so the level alone decides on a move.
            new = self._rng.standard_normal(old.shape, np.float32) * step
            moved[rows, part] = new + np.sqrt(1 - step**2) * old
        return moved

    def learn(self, stays: Array) -> None:
        for i in np.unique(self._chosen):
            kept = stays[self._chosen == i].mean()
            self._steps[i] = min(1, self._steps[i] * math.exp(kept - _SHARE_OF_MOVES_KEPT))
            # A part whose moves are always kept has no say in the score, and is seldom chosen.
            self._weights[i] = 1 + _LEAST_WEIGHT - kept


class _Population:
    """The frames of one level: every state that each chain has passed through."""

    def __init__(self, link: Link, ebno_db: float, rng: np.random.Generator) -> None:
        self._steering, self._rng = checked_steering(link, ebno_db), rng
        self._stop, self._moves = link.configuration.stop_ratio, _Moves(self._steering.parts, rng)
        self._fixed, guide = link.stopping_at(None).steering(ebno_db), link.guide()
        self._guide = guide.steering(ebno_db) if guide else None
        k, size = self._steering.k, self._steering.noise_size
        shape = self._steering.population
        b = rng.integers(0, 2, (*shape, k), np.uint8)
        z = rng.standard_normal((*shape, size), np.float32)
        self._frames = _Frames(b, z, *map(np.array, zip(*map(self._decoded, b, z), strict=True)))

    def undetected(self, limits: NDArray[np.float64], up_to: float) -> NDArray[np.float64]:
        """The share of frames that are wrong, pass each limit, and score `up_to` or less."""
        _, _, score, is_wrong = self._frames
        return accepted(np.sort(score[is_wrong & (score <= up_to)]), limits) / score.size

    def next_level(self) -> float:
        """If hardly any frame beats a tie, the frames of that tie first get their own level."""
        score = self._frames.score
        level = np.quantile(score, 1 - _KEPT_SHARE, method="lower")
        is_tie = np.sum(score > level) < _FEWEST_ABOVE and score.min() < level
        return math.nextafter(level, -math.inf) if is_tie else level

    def above(self, level: float) -> tuple[float, _Frames]:
        """The share of frames that score above the level, and those frames."""
        frames, broods, just_below = self._frames, [], math.nextafter(level, -math.inf)
        while True:
            broods.append(frames.at(frames.score > level))
            found = _Frames(*map(np.concatenate, zip(*broods, strict=True)))
            is_done = len(found.score) >= _FEWEST_ABOVE or len(broods) == _MOST_BROODS
            if is_done or not self.breed(frames.at(frames.score >= level), just_below):
                return len(found.score) / (len(broods) * frames.score.size), found

    def breed(self, parents: _Frames, level: float) -> bool:
        """Replace the frames by chains that stay above the level. False if they cannot move."""
        moves, chains = self._steering.population
        now = b, z, score, is_wrong = parents.at(
            np.resize(self._rng.permutation(len(parents.z)), chains)
        )
        # A number that the level pins down, such as a deep fade, takes smaller steps.
        spread = z.std(0).clip(_SMALLEST_STEP, 1)
        for move in range(moves):
            moved = self._moves.propose(z, spread)
            new_score, new_is_wrong = self._decoded(b, moved)
            stays = new_score > level
            z[stays], score[stays] = moved[stays], new_score[stays]
            is_wrong[stays] = new_is_wrong[stays]
            for states, state in zip(self._frames, now, strict=True):
                states[move] = state
            self._moves.learn(stays)
        return self._moves.are_alive

    def _decoded(self, b: Array, z: Array) -> tuple[Array, Array]:
        """Each frame's score, and whether its decision is valid and wrong."""
        log_ratio, is_wrong, _ = self._steering.run(b, z)
        log_ratio = log_ratio.astype(np.float64)
        # An adaptive list's ratios pile up at its stop, where the chains would get stuck. So a
        # right frame that may have stopped early is scored by the longest list.
        if self._stop is not None and (rows := ~is_wrong & (log_ratio >= self._stop)).any():
            log_ratio[rows] = self._fixed.run(b[rows], z[rows]).log_ratio
        is_wrong &= log_ratio > -np.inf
        score = np.where(is_wrong, log_ratio, _doubt(log_ratio))
        # A very short list's doubt leads to words that fail the CRC. A longer list's doubt leads
        # to the other codewords, but overlooks where the short list goes astray.
        if self._guide and (rows := ~is_wrong).any():
            guided = self._guide.run(b[rows], z[rows]).log_ratio
            score[rows] = (score[rows] + _doubt(guided.astype(np.float64))) / 2
        return score, is_wrong


def _doubt(log_ratio: Array) -> Array:
    """The score of frames that are not undetected errors. It is finite, so that all can tie."""
    return np.where(log_ratio > -np.inf, -np.minimum(abs(log_ratio), 1e300), _SCORE_IF_INVALID)


def is_refuted_by_count(result: Result) -> bool:
    """Whether the runs agree with each other, but the plain frames show more errors."""
    return result.uep_rare is None and runs_interval(result.rare_runs) is not None


def why_no_estimate(result: Result) -> str:
    where = f"There is no rare UEP at {result.ebno_db:g} dB and T = {result.threshold:g}"
    if is_refuted_by_count(result):
        return (
            f"{where}: splitting found {np.mean(result.rare_runs):.1g}, but the plain frames "
            f"show {result.uep:.1g}. So the link makes errors that no low ratio announces, "
            f"which splitting can miss. Count plain frames, without {arg('rare', True)}."
        )
    if 0 < max(result.rare_runs) < math.inf:
        return (
            f"{where}: its runs disagree too much, from {min(result.rare_runs):.1g} to "
            f"{max(result.rare_runs):.1g}. Take more, as with "
            f"{arg('rare', 4 * len(result.rare_runs))}."
        )
    scheme, causes = result.configuration, [f"the UEP is below {SMALLEST_CHANCE:g}"]
    if not scheme.decoder or (scheme.crc and not scheme.is_exact):
        causes.append("a long CRC catches nearly every wrong decision, which hides the others")
    if not scheme.decoder:
        causes.append(
            "many frames share one ratio, as when LLRs are clipped or quantised, or at the stop "
            "of an adaptive list, which a higher stop_ratio mends"
        )
    return (
        f"{where}: the chains stopped moving before they reached such errors. Most likely "
        f"{'; or '.join(causes)}. Try a lower Eb/N0 or threshold."
    )


def checked_steering(link: Link, ebno_db: float) -> Steering:
    """Refuse a link whose rare errors splitting cannot count."""
    steering = link.steering(ebno_db)
    if (size := steering.noise_size) > _MOST_NOISE:
        raise ValueError(
            f"A frame of this link takes {size:,} random numbers, but rare errors are "
            f"counted only up to {_MOST_NOISE:,}. Simulate a shorter frame."
        )
    return steering
