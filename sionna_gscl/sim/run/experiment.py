"""The Monte Carlo loop."""

import contextlib
import math
import random
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from sionna_gscl import frontend
from sionna_gscl.arguments import flag, real_number, whole_number
from sionna_gscl.decoding.front import DecoderFront
from sionna_gscl.decoding.options import precision_or_default
from sionna_gscl.frontend import sionna_config
from sionna_gscl.sim.link.built_in import CodeLink
from sionna_gscl.sim.results.counts import Counts, Outcomes, count
from sionna_gscl.sim.results.rows import Configuration
from sionna_gscl.sim.run.batch import Batch, Link
from sionna_gscl.sim.run.cautions import warn_if_repeated
from sionna_gscl.threshold import nats_per_threshold

_USUAL_BATCH_BITS = 2**21
_MAX_BATCH_BITS = 2**28
_MAX_EBNO_DB = 100
_FEW_FRAMES = 256


class Experiment:
    """A link, how to run it and when to stop."""

    def __init__(
        self,
        mc_fun: Link,
        configuration: Configuration,
        max_frames: int,
        batch_size: int | None,
        client: Any,
        progress: bool,
        target_errors: int | None = None,
        target_undetected: int | None = None,
        min_batches: int = 1,
    ) -> None:
        self._mc_fun, self._n, self._progress = mc_fun, configuration.n, progress
        self.precision = precision_or_default(configuration.precision or None)
        self.max_frames = whole_number("max_frames", max_frames, minimum=1)
        self._target_errors = _checked_limit("target_errors", target_errors)
        self._target_undetected = _checked_limit("target_undetected", target_undetected)
        if batch_size is None:
            share = max(self.max_frames // min_batches, _FEW_FRAMES)
            batch_size = min(self.max_frames, share, max(1, _USUAL_BATCH_BITS // self._n))
        self._batch_size = whole_number("batch_size", batch_size, minimum=1)
        if self._batch_size * self._n > _MAX_BATCH_BITS:
            raise ValueError(
                f"batch_size = {batch_size} is too large: at n = {self._n} the limit is "
                f"{_MAX_BATCH_BITS // self._n}. For more frames, raise max_frames."
            )
        self._run: Any = self._run_here
        if client is not None:
            from sionna_gscl.sim.run.cluster import Cluster  # needs the optional Dask

            self._run = Cluster(client, mc_fun)

    def run_point(
        self,
        ebno_db: float,
        thresholds: Sequence[float],
        seed: int,
        counts: Counts,
        batches: int,
        frames: int | None = None,
    ) -> Iterator[tuple[Counts, int]]:
        """Go on from `counts` and `batches`, and give both again after each batch.

        With `frames`, pause after the batch that reaches them, and leave that batch whole.
        """
        frames = frames or self.max_frames
        limits = np.array(thresholds) * nats_per_threshold(self._n)
        seen: set[int] = set()
        with tqdm(
            desc=f"{ebno_db:g} dB",
            total=frames,
            initial=counts.frames,
            unit=" frames",
            unit_scale=True,
            leave=False,
            disable=not self._progress or self._is_done(counts, frames),
        ) as bar:
            while not self._is_done(counts, frames):
                needed = -((counts.frames - frames) // self._batch_size)
                tasks = (
                    Batch(seed, ebno_db, number, self._batch_size, self.precision)
                    for number in range(batches, batches + needed)
                )
                with contextlib.closing(self._run(tasks)) as finished:
                    for outcomes in finished:
                        warn_if_repeated(outcomes, seen)
                        new = count(outcomes.first(self.max_frames - counts.frames), limits)
                        counts, batches = counts.plus(new), batches + 1
                        bar.set_postfix(errors=counts.errors, refresh=False)
                        bar.update(new.frames)
                        yield counts, batches
                        if self._is_done(counts, frames):
                            break

    def _is_done(self, counts: Counts, frames: int) -> bool:
        return (
            counts.frames >= frames
            or counts.errors >= self._target_errors
            or np.min(counts.undetected) >= self._target_undetected
        )

    def _run_here(self, batches: Iterable[Batch]) -> Generator[Outcomes, None, None]:
        return (batch.run(self._mc_fun) for batch in batches)


def _checked_limit(name: str, limit: int | None) -> float:
    return math.inf if limit is None else whole_number(name, limit, minimum=1)


def describe(mc_fun: Link, n: int | None, is_exact: bool | None, label: str) -> Configuration:
    if not callable(mc_fun) or isinstance(mc_fun, DecoderFront):
        raise TypeError("mc_fun must be a function of batch_size and ebno_db, or an AwgnLink.")
    if not isinstance(label, str) or not label.isprintable():
        raise ValueError(f"label must be one line of printable text, got {label!r}.")
    if isinstance(mc_fun, CodeLink):
        known = mc_fun.configuration(label.strip())
        if n not in (None, known.n) or is_exact not in (None, known.is_exact):
            raise ValueError("An AwgnLink knows its own n and is_exact; leave them out.")
        return known
    if n is None:
        raise ValueError("Give n, the transmitted length of a frame: the thresholds depend on it.")
    is_exact = False if is_exact is None else flag("is_exact", is_exact)
    return Configuration(label.strip(), whole_number("n", n, minimum=1), is_exact)


def checked_ebno(ebno_db: Any) -> float:
    value = real_number("Eb/N0", ebno_db)
    if abs(value) > _MAX_EBNO_DB:
        raise ValueError(f"Eb/N0 must lie within ±{_MAX_EBNO_DB} dB, got {value:g}.")
    # However it was computed, 0.3 dB must name one point and one stream of noise.
    return round(value, 6) + 0.0


def checked_seed(seed: int | None) -> int:
    if seed is not None:
        return whole_number("seed", seed)
    if sionna_config() is None:
        return random.SystemRandom().randrange(10**9)
    return frontend.load("running").draw_seed()
