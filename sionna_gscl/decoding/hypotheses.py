"""Forney's test when the channel is one of several hypotheses, each with its own LLRs.

A word's mass under a hypothesis is the log of the joint probability of the two and of what was
received. Every hypothesis is decoded by itself. The decision is the best of the words found, and
its ratio compares its masses with those of all other words, summed over the hypotheses.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Arrays, Backend
from sionna_gscl.decoding.ratios import log_add, log_sum, no_nan
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.engines.method import Engine

_MOST_PAIRS = 2**22  # of a candidate and a hypothesis, in one frame
_CERTAIN = 1e9  # stands for any larger LLR while candidates are compared


class Codebook(NamedTuple):
    """A code and its engines, of which only an adaptive list has several."""

    code: Code
    transmission: Transmission
    engines: list[Engine]
    is_exact: bool


class _Found(NamedTuple):
    """What was decoded under each hypothesis, as [frames, hypotheses, ...]."""

    words: Array
    is_valid: Array
    mass: Array
    log_ratio: Array


class _Frames(NamedTuple):
    """What no stage changes, as [frames, hypotheses, ...]. Masses are in double precision."""

    llr_ch: Array
    weight: Array
    peak: Array  # the mass of the word that agrees with every LLR
    of_all_users: _Found | None = None


@dataclass(frozen=True)
class Mixture:
    """Decodes LLRs, [frames, hypotheses, n], with their log-weights, [frames, hypotheses]."""

    xp: Backend
    ours: Codebook
    goes_on: Callable[[Array], Array]  # which ratios are too low for an adaptive list to stop
    noise_odds: float  # the log of the prior odds that no codeword was sent
    all_users: Codebook | None
    user_odds: float  # the same for a word of one other user

    def __call__(self, llr_ch: Array, log_weight: Array) -> Arrays:
        """The information bits of each frame's decision, and its ratio."""
        code, count = self.ours.code, llr_ch.shape[1]
        numbers = count * (max(code.n, code.n_polar) + _candidates(count))
        return self.xp.in_chunks(self._decode, (llr_ch, log_weight), numbers)

    def _decode(self, llr_ch: Array, log_weight: Array) -> Arrays:
        xp, weight = self.xp, self.xp.cast(log_weight, "float64")
        doubt = xp.cast(xp.doubt(llr_ch), "float64")  # NaN if an LLR is
        is_unusable = ~(weight < math.inf) | ((weight > -math.inf) & ~(doubt >= 0))
        weight = xp.where(~xp.any(is_unusable, 1)[:, None], weight, -math.inf)
        weight = no_nan(xp, weight - xp.max(weight, 1)[:, None])
        frames = _Frames(llr_ch, weight, weight - doubt)
        if self.all_users:
            decided = self._run(self.all_users, self.all_users.engines[-1], llr_ch)
            frames = frames._replace(of_all_users=self._found(self.all_users, frames, decided))
        return self._decide(0, frames, self._run(self.ours, self.ours.engines[0], llr_ch))

    def _run(self, book: Codebook, engine: Engine, llr_ch: Array, *redo: Array) -> Arrays:
        """An engine's outputs. It takes each hypothesis of each frame as a frame of its own."""
        xp, count = self.xp, llr_ch.shape[1]
        llr, *rows = (xp.reshape(x, (-1, *x.shape[2:])) for x in (llr_ch, *redo))
        llr = book.transmission.to_mother(xp, llr)
        outputs = engine.redo(llr, rows[0], tuple(rows[1:])) if redo else engine(llr)
        return tuple(xp.reshape(x, (-1, count, *x.shape[1:])) for x in outputs)

    def _found(self, book: Codebook, frames: _Frames, decided: Arrays) -> _Found:
        words = book.transmission.word_of_information(self.xp, decided[0])
        mass, log_ratio = self._mass(words, frames), self.xp.cast(decided[1], "float64")
        return _Found(words, (log_ratio > -math.inf) & (mass > -math.inf), mass, log_ratio)

    def _decide(self, stage: int, frames: _Frames, decided: Arrays) -> Arrays:
        """Weigh what this stage found, and hand the frames that are in doubt to the next."""
        xp, dtype, found = self.xp, frames.llr_ch.dtype, self._found(self.ours, frames, decided)
        has_decision = xp.any(found.is_valid, 1)
        may_lead = found.is_valid | ~has_decision[:, None]
        leader = xp.largest(xp.where(may_lead, found.mass, -math.inf), 1)
        verdict = self._judge(leader, frames, found)
        # A word that outweighs all others together is the best. Other frames need a comparison.
        choice, log_ratio, against_each = xp.amend(
            has_decision & (verdict[1] <= 0), self._judge_the_best, (frames, found), verdict
        )
        outputs = xp.pick(decided[0], choice)[:, 0], xp.cast(log_ratio, dtype)
        if stage + 1 == len(self.ours.engines):
            return outputs
        # A frame reaches the stop once no hypothesis holds more than its share of the competitors.
        is_open = self.goes_on(xp.cast(against_each - math.log(against_each.shape[1]), dtype))
        is_open &= self.goes_on(outputs[1])[:, None] & (frames.weight > -math.inf)
        lengthen = functools.partial(self._lengthen, stage + 1)
        return xp.amend(xp.any(is_open, 1), lengthen, (frames, is_open, *decided), outputs)

    def _lengthen(self, stage: int, frames: _Frames, *redo: Array) -> Arrays:
        decided = self._run(self.ours, self.ours.engines[stage], frames.llr_ch, *redo)
        return self._decide(stage, frames, decided)

    def _judge_the_best(self, frames: _Frames, found: _Found) -> Arrays:
        """Find the word whose masses have the largest sum, and judge it."""
        xp, count = self.xp, found.mass.shape[1]
        index = xp.largest(xp.where(found.is_valid, found.mass, -math.inf), _candidates(count))
        words = xp.cast(xp.pick(found.words, index), "float64")
        llr = xp.maximum(xp.cast(frames.llr_ch, "float64"), -_CERTAIN)
        llr = -xp.maximum(-llr, -_CERTAIN)
        of_zeros = frames.peak - xp.sum(xp.maximum(llr, 0.0), -1)
        masses = no_nan(xp, of_zeros[:, None] + xp.einsum("fcn,fmn->fcm", words, llr))
        totals = xp.where(xp.pick(found.is_valid, index), log_sum(xp, masses), -math.inf)
        return self._judge(xp.pick(index, xp.largest(totals, 1)), frames, found)

    def _judge(self, choice: Array, frames: _Frames, found: _Found) -> Arrays:
        """For the `choice` of a hypothesis, [frames, 1]: that choice, the ratio of its word, and
        the word's ratio against the competitors under each single hypothesis."""
        xp, decision = self.xp, self.xp.pick(found.words, choice)
        # Masses are taken relative to the choice's, so that a huge one cannot swamp a ratio.
        zero = xp.pick(found.mass, choice)
        own, weight = self._mass(decision, frames) - zero, frames.weight - zero

        def competitors_in(book: Codebook, its: _Found) -> Array:
            mass = its.mass - zero
            rest = mass - its.log_ratio
            # Where another word was found, that one competes, and the decision is among the rest.
            without_own = rest + xp.log1p(-xp.exp(-xp.maximum(rest - own, 0.0)))
            with_other = log_add(xp, mass, no_nan(xp, without_own))
            rest = xp.where(xp.any(its.words ^ decision, -1), with_other, rest)
            # A list without a valid word tells nothing of the codewords that it lost. They count
            # as a random code does, or as its best word times the chance to pass the CRC.
            near = mass - book.code.crc_length * math.log(2)
            lost = -math.inf if book.is_exact else xp.maximum(near, weight + _density(book.code))
            return xp.where(its.is_valid, rest, lost)

        competitors = competitors_in(self.ours, found)
        if self.noise_odds > -math.inf:
            noise = weight + _density(self.ours.code) + self.noise_odds
            competitors = log_add(xp, competitors, noise)
        if self.all_users and frames.of_all_users:
            others = competitors_in(self.all_users, frames.of_all_users) + self.user_odds
            competitors = log_add(xp, competitors, others)
        total = xp.where(xp.any(found.is_valid, 1), log_sum(xp, own), -math.inf)
        return choice, no_nan(xp, total - log_sum(xp, competitors)), total[:, None] - competitors

    def _mass(self, words: Array, frames: _Frames) -> Array:
        """A word falls below the peak by the size of every LLR that it contradicts."""
        xp, llr_ch = self.xp, frames.llr_ch
        against = xp.cast(1 - 2 * xp.cast(words, "int8"), llr_ch.dtype) * llr_ch
        return no_nan(xp, frames.peak - xp.cast(xp.sum(xp.maximum(against, 0.0), -1), "float64"))


def _candidates(hypotheses: int) -> int:
    """How many of the words found are compared: all of them, for up to 2,048 hypotheses."""
    return max(1, min(hypotheses, _MOST_PAIRS // hypotheses))


def _density(code: Code) -> float:
    """The log of the share of all words that are codewords."""
    return (code.k - code.n) * math.log(2)
