"""A decoder's rules, on [frames, n] arrays of any back end."""

import dataclasses
import functools
import hashlib
import itertools
import json
import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from sionna_gscl.codes.as_dict import code_to_dict
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.families.nr import code_of_all_users
from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.decoding.competitors import LOG_RNTIS, Competitors
from sionna_gscl.decoding.hypotheses import Codebook, Mixture
from sionna_gscl.decoding.inputs import checked_code
from sionna_gscl.decoding.methods import checked_plan, choose
from sionna_gscl.decoding.options import Options
from sionna_gscl.decoding.stages import lengthened
from sionna_gscl.decoding.transmission import Transmission
from sionna_gscl.engines.method import Method, Task
from sionna_gscl.engines.plan import make_plan
from sionna_gscl.threshold import checked_threshold, nats_per_threshold

# For each output of a task: whether it is a flag or a number, and its shape in one frame.
Outputs = list[tuple[type, tuple[int, ...]]]
# A simulation sets this to hear of the decoders that a user's link runs, or traces into a graph.
ON_DECODING = ContextVar[Callable[["Decoder"], None]]("on_decoding", default=lambda _: None)


class Decoder:
    """Front ends have it `run` a `Task`.

    `b_hat` is the payload if `payload_only`, and otherwise all information bits.
    """

    def __init__(self, code: Code, options: Options, payload_only: bool = False) -> None:
        if checked_code(code).crc is None and options.return_crc_status:
            raise ValueError("return_crc_status needs a code with a CRC; give crc or crc_degree.")
        if options.threshold is not None:
            checked_threshold(options.threshold, code.n, options.precision)
        self.code, self.options, self._payload_only = code, options, payload_only
        self._transmission, self._method = Transmission(code), choose(code, options)
        early = [] if options.stop_ratio is None else self._method.early_stages()
        self._stages = [*early, self._method]
        self._for_all_users = _for_all_users(code, options) if options.other_user_prior else None

    def __getstate__(self) -> dict[str, Any]:
        return {"code": self.code, "options": self.options, "_payload_only": self._payload_only}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Build it anew from its arguments, and drop whatever else version 0.2 stored."""
        Decoder.__init__(self, state["code"], state["options"], state["_payload_only"])

    @property
    def k(self) -> int:
        """The length of `b_hat`."""
        return self.code.k if self._payload_only else self.code.k_polar

    @property
    def engine(self) -> str:
        return self._method.engine

    @property
    def list_size(self) -> int | None:
        return self._method.list_size

    @property
    def is_exact(self) -> bool:
        if self._for_all_users and not self._for_all_users.is_exact:
            return False
        return self._method.is_exact and self.options.stop_ratio is None

    @property
    def stop(self) -> float | None:
        """The ratio at which an adaptive decoder stops, which its own threshold may raise."""
        return self.stop_for(self.options.threshold)

    def stop_for(self, threshold: float | None) -> float | None:
        stop = self.options.stop_ratio
        return None if stop is None else max(stop, self._limit(threshold))

    @property
    def name(self) -> str:
        """The decoder in a results file. Version 0.2 called its adaptive lists just "list L"."""
        return "adaptive " * (self.options.stop_ratio is not None) + self._method.name

    @property
    def parameters(self) -> dict[str, Any]:
        """What else tells its counts from another decoder's, in a form that JSON can hold."""
        return {name: x for stage in self._stages for name, x in stage.parameters.items()}

    def digest(self) -> str:
        """A name that decoders with the same arguments share, in any process."""
        code = code_to_dict(self.code), self.code.shortened_pos
        parts = code, self.options.arguments(), self._payload_only
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def outputs(self, task: Task, inputs: int) -> Outputs:
        """What a task returns when given so many arrays. A task that cannot run is refused."""
        n = self.code.n
        if task is Task.LOG_POSTERIOR:
            return [(float, ()), (float, (self._exact_method.code.n,))]  # or it refuses
        if task is Task.CANDIDATES:
            rows = self._fixed_list_size()
            return [(float, (rows, self.k)), (float, (rows,))]
        optional = [(bool, ()), (bool, ()), (float, ()), (float, (n,))]
        wanted = self._wanted(has_threshold=inputs > 1)
        if task is Task.OVER_HYPOTHESES:
            wanted = self._wanted(has_threshold=inputs > 2)[:-1]
        return [(float, (self.k,)), *itertools.compress(optional, wanted)]

    def run(self, xp: Backend, task: Task, *inputs: Array) -> tuple[Array, ...]:
        ON_DECODING.get()(self)
        return _TASKS[task](self, xp, *inputs)

    def decode(self, xp: Backend, llr_ch: Array, threshold: Array = None) -> tuple[Array, ...]:
        """`b_hat`, then those of `crc_status`, `erased`, `log_ratio` and `llr_app` that are on."""
        options, llr = self.options, self._transmission.to_mother(xp, llr_ch)
        limit, (first, *longer) = self._limit(threshold), map(xp.engine, self._stages)
        decided = first(llr, soft=True) if options.return_llr_app else first(llr)
        full_ratio = self._competitors(xp, llr_ch, threshold).in_ratio
        goes_on = functools.partial(self._goes_on, xp, limit)
        decided, log_ratio = lengthened(longer, llr, decided, full_ratio, goes_on)

        bits, code_ratio, *more = decided
        optional = [code_ratio > -math.inf, ratios.falls_short(xp, log_ratio, limit), log_ratio]
        optional += [self._transmission.to_sent(xp, more[0])] if options.return_llr_app else []
        wanted = self._wanted(has_threshold=threshold is not None)
        return self._b_hat(xp, bits), *itertools.compress(optional, wanted)

    def over_hypotheses(
        self, xp: Backend, llr_ch: Array, log_weight: Array, threshold: Array = None
    ) -> tuple[Array, ...]:
        """As `decode` without `llr_app`, from [frames, M, n] LLRs and [frames, M] log-weights."""
        options, anyone, limit = self.options, self._for_all_users, self._limit(threshold)
        mixture = Mixture(
            xp,
            self._codebook(xp),
            functools.partial(self._goes_on, xp, limit),
            noise_odds=ratios.log_odds(options.no_codeword_prior),
            all_users=anyone._codebook(xp) if anyone else None,
            user_odds=ratios.log_odds(options.other_user_prior) - LOG_RNTIS,
        )
        bits, log_ratio = mixture(llr_ch, log_weight)
        optional = [log_ratio > -math.inf, ratios.falls_short(xp, log_ratio, limit), log_ratio]
        wanted = self._wanted(has_threshold=threshold is not None)
        return self._b_hat(xp, bits), *itertools.compress(optional, wanted)

    def log_posterior(self, xp: Backend, llr_ch: Array, bits: Array) -> tuple[Array, Array]:
        """log P(bits | y), and its gradient with respect to `llr_ch`, which is 0 at -inf."""
        sending, engine = self._transmission, xp.engine(self._exact_method)
        decided, log_ratio, llr_app = engine(sending.to_mother(xp, llr_ch), soft=True)
        payload = (bits if self._payload_only else sending.payload(xp, bits)) > 0
        word, decision = sending.word(xp, payload), sending.word(xp, sending.payload(xp, decided))
        value = ratios.log_posterior(xp, word, decision, log_ratio, llr_ch)
        gradient = ratios.log_posterior_gradient(xp, word, sending.to_sent(xp, llr_app))

        valid = payload  # the `b_hat` that has this payload
        if self.code.crc and not self._payload_only:
            valid = self._b_hat(xp, xp.product(payload, self.code.outer_generator()))
        misfit = xp.sum(abs(bits - xp.cast(valid, bits.dtype)), -1)
        is_possible = (misfit <= 0) & (value > -math.inf)
        gradient = xp.where(is_possible[:, None], gradient, 0.0)
        return xp.where(is_possible, value, -math.inf), gradient

    def candidates(self, xp: Backend, llr_ch: Array) -> tuple[Array, Array]:
        """The final list and its ratios, filled up with -inf where the code has too few words."""
        engine = xp.engine(self._method)
        bits, log_ratio = engine.candidates(self._transmission.to_mother(xp, llr_ch))
        log_ratio = self._competitors(xp, llr_ch).in_ratios(bits, log_ratio)
        rows, paths = np.arange(self._fixed_list_size()), log_ratio.shape[1]
        if paths < len(rows):
            bits = xp.take(bits, rows % paths, 1)
            log_ratio = xp.where(rows < paths, xp.take(log_ratio, rows % paths, 1), -math.inf)
        return self._b_hat(xp, bits), log_ratio

    def _wanted(self, has_threshold: bool) -> list[bool]:
        on = self.options
        return [on.return_crc_status, has_threshold, on.return_log_ratio, on.return_llr_app]

    def _limit(self, threshold: Array) -> Array:
        return -math.inf if threshold is None else nats_per_threshold(self.code.n) * threshold

    def _goes_on(self, xp: Backend, limit: Array, log_ratio: Array) -> Array:
        """Which ratios are too low for an adaptive decoder to stop. A NaN limit stays NaN."""
        stop = xp.cast(np.float64(self.options.stop_ratio), "float64")
        return ratios.falls_short(xp, log_ratio, xp.where(stop > limit, stop, limit))

    def _codebook(self, xp: Backend) -> Codebook:
        engines = list(map(xp.engine, self._stages))
        return Codebook(self.code, self._transmission, engines, self._stages[0].is_exact)

    def _competitors(self, xp: Backend, llr_ch: Array, threshold: Array = None) -> Competitors:
        of_anyone = None
        if anyone := self._for_all_users:
            payload, *_, log_ratio = anyone.decode(xp, llr_ch, threshold)
            of_anyone = payload, anyone._transmission.word(xp, payload), log_ratio
        return Competitors(xp, self._transmission, self.options, llr_ch, of_anyone)

    def _b_hat(self, xp: Backend, bits: Array) -> Array:
        if self._payload_only:
            return self._transmission.payload(xp, bits)
        if self.code.crc and self.code.crc.constant.any():
            return xp.cast(bits, "bool") ^ (self.code.crc.constant > 0)
        return bits

    @functools.cached_property
    def _exact_method(self) -> Method:
        """What `log_posterior` runs, also where a list was chosen for the sake of a CRC."""
        if Task.LOG_POSTERIOR in self._method.tasks:
            return self._method
        if (
            self.options.engine != "auto"
            or self.options.list_size
            or self.options.return_crc_status
        ):
            raise ValueError(
                "log_posterior is exact, so it needs the merge engine, but this decoder runs "
                "another. Make one with list_size=None, and without engine and return_crc_status."
            )
        return checked_plan(make_plan(self.code), self.options.max_work)

    def _fixed_list_size(self) -> int:
        if Task.CANDIDATES not in self._method.tasks or self.options.stop_ratio is not None:
            raise ValueError(
                "candidates returns the final list, so it needs a decoder with a fixed list: "
                "give a list_size, and no stop_ratio."
            )
        return self._method.candidates


_TASKS: dict[Task, Callable[..., tuple[Array, ...]]] = {
    Task.DECODE: Decoder.decode,
    Task.OVER_HYPOTHESES: Decoder.over_hypotheses,
    Task.LOG_POSTERIOR: Decoder.log_posterior,
    Task.CANDIDATES: Decoder.candidates,
}


def _for_all_users(code: Code, options: Options) -> Decoder:
    """The same engine on the code of all users. Its last output is the ratio."""
    plain = dataclasses.replace(options, no_codeword_prior=0, other_user_prior=0)
    plain = dataclasses.replace(plain, return_log_ratio=True, return_llr_app=False)
    return Decoder(code_of_all_users(code), plain, payload_only=True)
