"""Forney's test on a received grid whose gains are not known, on any back end."""

import dataclasses
import functools
import hashlib
import itertools
import json
import math
from typing import Any

import numpy as np

from sionna_gscl.arguments import arg, real_number, warn
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Arrays, Backend
from sionna_gscl.decoding.decoder import ON_DECODING, Decoder, Outputs
from sionna_gscl.decoding.fading import Fading, fading_to_dict
from sionna_gscl.decoding.likelihood import Likelihood, Modes
from sionna_gscl.decoding.options import Options
from sionna_gscl.engines.method import Task

_MOST_BITS_ENUMERATED = 12
_DEFAULT_LIST_SIZE, _WORDS_SCORED = 64, 16
_FEWEST_PILOTS = 4  # for each independent gain
_MOST_NUMBERS = 2**24  # in one array, for one frame
# A list overrates how much of the space it has ruled out, since it takes the LLRs for independent.
# So only this share of that evidence counts, and at most so many nats. Counted errors chose both.
_TRUST, _MOST_RULED_OUT = 0.7, 10.0


class Receiver(Decoder):
    """A decoder whose inputs are `y`, [frames, antennas * positions] as pairs, and `no`,
    [frames, antennas]. Each way to decide gives a payload, its score, and the log of its
    competitors' mass over its own. A score may be so large that rounding would swallow a ratio."""

    def __init__(
        self, code: Code, fading: Fading, options: Options, no_signal_prior: float = 0.0
    ) -> None:
        self.fading, self.no_signal_prior = fading, real_number("no_signal_prior", no_signal_prior)
        self._tries_all = code.k <= _MOST_BITS_ENUMERATED and not options.return_crc_status
        size = size_for(options.engine, options.list_size)
        stop = None if self._tries_all else options.stop_ratio
        super().__init__(code, dataclasses.replace(options, list_size=size, stop_ratio=stop), True)
        self._check()
        self._modes = Modes(fading, options.precision)
        if (numbers := self._numbers(self)) > _MOST_NUMBERS:
            raise ValueError(
                f"With {fading.antennas} antennas and a covariance of rank "
                f"{len(self._modes.powers)}, a frame takes {numbers:,} numbers, but the limit is "
                f"{_MOST_NUMBERS:,}. Take fewer antennas or a smaller grid."
            )
        # Each stage works out the likelihoods anew, so an adaptive list takes only two.
        stages = self._stages[(len(self._stages) - 1) // 2], self._method
        sizes = dict.fromkeys(stage.list_size for stage in stages)
        plain = dataclasses.replace(options, stop_ratio=None, threshold=None, no_codeword_prior=0)
        self._lists = [Decoder(code, dataclasses.replace(plain, list_size=s), True) for s in sizes]

    def __reduce__(self) -> tuple[Any, ...]:
        return Receiver, (self.code, self.fading, self.options, self.no_signal_prior)

    @property
    def engine(self) -> str:
        return "auto" if self._tries_all else super().engine

    @property
    def list_size(self) -> int | None:
        return None if self._tries_all else super().list_size

    @property
    def is_exact(self) -> bool:
        return self._tries_all and not self.options.no_codeword_prior

    @property
    def name(self) -> str:
        return "every word" if self._tries_all else super().name

    @property
    def parameters(self) -> dict[str, Any]:
        return {} if self._tries_all else self._lists[-1].parameters

    def digest(self) -> str:
        parts = super().digest(), fading_to_dict(self.fading), self.no_signal_prior
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def outputs(self, task: Task, inputs: int) -> Outputs:
        return super().outputs(task, inputs - 1)

    def run(self, xp: Backend, task: Task, *inputs: Array) -> tuple[Array, ...]:
        ON_DECODING.get()(self)
        y, no, threshold = inputs[0], inputs[1], inputs[2] if inputs[2:] else None
        if isinstance(y, np.ndarray):  # a running graph cannot refuse, and erases such frames
            _check_values(y, no)
        limit, antennas = self._limit(threshold), self.fading.antennas
        y = xp.reshape(y, (-1, antennas, y.shape[1] // antennas))
        inputs, (first, *longer) = (y, no[..., None]), self._lists
        outputs = self._in_chunks(xp, first, *inputs)
        for stage in longer:
            again = functools.partial(self._in_chunks, xp, stage)
            outputs = xp.amend(self._goes_on(xp, limit, outputs[1]), again, inputs, outputs)
        b_hat, log_ratio = outputs
        optional = [log_ratio > -math.inf, ratios.falls_short(xp, log_ratio, limit), log_ratio]
        return b_hat, *itertools.compress(optional, self._wanted(threshold is not None))

    def _numbers(self, stage: Decoder) -> int:
        """About how many the largest arrays hold for one frame."""
        rank, positions = len(self._modes.powers), len(self.fading.positions)
        if self._tries_all:
            parts = len(self._columns[0])
            numbers = 2 * self.fading.antennas * rank * (parts + positions)
            return numbers + parts**2 + 3 * 2**self.code.k
        words = stage._method.candidates
        numbers = 2 * self.fading.antennas * min(words, _WORDS_SCORED) * (rank + positions)
        return numbers + words * self.code.k

    def _in_chunks(self, xp: Backend, stage: Decoder, *inputs: Array) -> Arrays:
        """A list takes hundreds of small steps, which larger chunks pay for less often."""
        numbers = self._numbers(stage) // (1 if self._tries_all else 2)
        return xp.in_chunks(functools.partial(self._receive, xp, stage), inputs, numbers)

    def _receive(self, xp: Backend, stage: Decoder, y: Array, no: Array) -> Arrays:
        heard = Likelihood(xp, self._modes, y, no)
        payload, own, others = (
            self._of_all_words(xp, heard) if self._tries_all else self._of_list(xp, heard, stage)
        )
        if self.no_signal_prior:  # noise alone has the score 0
            noise = ratios.log_odds(self.no_signal_prior) + self.code.k * math.log(2)
            others = ratios.log_add(xp, others, noise - own)
        if self.options.no_codeword_prior:
            chance = heard.log_chance(self._transmission.word(xp, payload), *heard.llrs())
            odds = ratios.log_odds(self.options.no_codeword_prior) + self._log_density
            others = ratios.log_add(xp, others, odds - chance)
        return payload, ratios.no_nan(xp, xp.where(own > -math.inf, -others, -math.inf))

    def _of_all_words(self, xp: Backend, heard: Likelihood) -> Arrays:
        payloads, signs, columns = self._all_words
        best, own, others = _best(xp, heard.all_scores(signs, columns, self.code.k))
        return xp.take(payloads, best[:, 0], 0), own, others

    def _of_list(self, xp: Backend, heard: Likelihood, stage: Decoder) -> Arrays:
        llr, error = heard.llrs()
        payloads, listed = (x[:, :_WORDS_SCORED] for x in stage.candidates(xp, llr))
        words = self._transmission.word(xp, payloads)
        scores = heard.scores(2 * xp.cast(words, llr.dtype) - 1)
        best, own, others = _best(xp, xp.where(listed > -math.inf, scores, -math.inf))
        turned, is_word = self._turned(xp, xp.pick(words, best)[:, 0])
        of_turned = heard.scores(2 * xp.cast(turned, llr.dtype) - 1) - own[:, None]
        rivals = ratios.log_sum(xp, xp.where(is_word, of_turned, -math.inf))

        # The words without a score count as those of a random code, less what the list ruled out.
        random = scores[:, 0] - own - heard.log_chance(words[:, 0], llr, error) + self._log_density
        left = _unlisted(xp, listed) + ratios.log_mass(xp, words[:, 0], llr) - self._log_density
        left = xp.maximum(xp.maximum(left, _TRUST * left), -_MOST_RULED_OUT)
        # It has ruled out nothing where the pilots misled it about the phase.
        lost = random + ratios.log_add(xp, left, ratios.log_sum(xp, of_turned))
        others = ratios.log_add(xp, others, ratios.log_add(xp, rivals, lost))
        return xp.pick(payloads, best)[:, 0], own, others

    def _turned(self, xp: Backend, word: Array) -> Arrays:
        """The word with its symbols turned by 90°, 180° and 270°, and which of these are codewords.
        Only the pilots speak against them, and no list would find them."""
        places = np.arange(self.code.n)
        is_odd, swapped = places % 2 > 0, xp.take(word, places ^ 1, 1)
        turned = xp.concat([x[:, None] for x in (swapped ^ is_odd, ~word, swapped ^ ~is_odd)], 1)
        failed = xp.product(turned ^ (self.code.sent_constant > 0), self.code.parity_checks.T)
        return turned, ~xp.any(failed, -1)

    @property
    def _log_density(self) -> float:
        return (self.code.k - self.code.n) * math.log(2)

    @functools.cached_property
    def _columns(self) -> Arrays:
        """The generator's different columns, as integers, and which of them each bit has."""
        return np.unique((1 << np.arange(self.code.k)) @ self.code.generator, return_inverse=True)

    @functools.cached_property
    def _all_words(self) -> Arrays:
        """All payloads, and a word's parts with their columns. Copies of a bit are one part."""
        code, (columns, part) = self.code, self._columns
        payloads = (np.arange(2**code.k)[:, None] >> np.arange(code.k) & 1).astype(np.uint8)
        signs = (np.arange(len(columns))[:, None] == part) * (2.0 * code.sent_constant - 1)
        return payloads, signs, columns

    def _check(self) -> None:
        if not isinstance(fading := self.fading, Fading):
            raise TypeError(f"fading must be a Fading, but its type is {type(fading).__name__}.")
        if fading.n != self.code.n:
            raise ValueError(
                f"The word must fill the grid, whose {fading.n // 2} elements for data take "
                f"{fading.n} bits, but the code sends {self.code.n}."
            )
        if not (self._tries_all or fading.pilot_energy):
            raise ValueError(f"Without pilots, k can be at most {_MOST_BITS_ENUMERATED}.")
        powers = fading.modes("single")[0]
        pilots = round(fading.pilot_energy * np.sum(powers**2) / np.sum(powers) ** 2, 1)
        if not self._tries_all and pilots < _FEWEST_PILOTS:
            warn(
                f"This grid has the energy of {pilots} pilots for each independent gain. With "
                f"fewer than {_FEWEST_PILOTS}, a list's ratio can be too high. Add pilots, or "
                "choose the threshold by counted errors."
            )
        if not 0 <= (prior := self.no_signal_prior) < 1:
            raise ValueError(f"no_signal_prior must be at least 0 and below 1, got {prior}.")
        for name in ("return_llr_app", "other_user_prior"):
            if getattr(self.options, name):
                raise TypeError(f"A receiver has no {arg(name)}; only the decoders have.")


def size_for(engine: str, list_size: int | None) -> int | None:
    if engine == "merge":
        raise ValueError(f"A receiver scores a list of words; leave out {arg('engine', engine)}.")
    return _DEFAULT_LIST_SIZE if list_size is None and engine != "ordered" else list_size


def _best(xp: Backend, scores: Array) -> Arrays:
    """The place of the highest score, that score, and the others' mass relative to it."""
    best = xp.largest(ratios.no_nan(xp, scores), 1)
    is_other = xp.cast(np.arange(scores.shape[1]), best.dtype) != best
    own = xp.pick(scores, best)
    return best, own[:, 0], ratios.log_sum(xp, xp.where(is_other, scores - own, -math.inf))


def _unlisted(xp: Backend, log_ratio: Array) -> Array:
    """By a list's own ratios, the log of the mass that it does not show, over its first word's."""
    of_the_rest = xp.softplus(log_ratio[:, :1]) - xp.softplus(-log_ratio[:, 1:])
    shown = xp.sum(xp.exp(ratios.no_nan(xp, of_the_rest)), 1)
    return xp.log(xp.maximum(1 - shown, 1e-4)) - log_ratio[:, 0]  # less than that is rounding


def _check_values(y: Array, no: Array) -> None:
    if not np.isfinite(y).all():
        raise ValueError("y must be finite where the grid is in use, but holds NaN or an infinity.")
    if (bad := no[~((no > 0) & (no < math.inf))]).size:
        raise ValueError(f"no, the noise variance, must be positive and finite, got {bad[0]:g}.")
