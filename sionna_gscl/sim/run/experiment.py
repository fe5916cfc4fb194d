"""The Monte Carlo loop."""

import contextlib
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from sionna_gscl.arguments import arg, real_number, warn, whole_number
from sionna_gscl.sim.link.interface import Link
from sionna_gscl.sim.results.counts import Counts, Outcomes, Stretch
from sionna_gscl.sim.results.intervals import FEWEST_RUNS
from sionna_gscl.sim.run.batch import Batch, Done, Job
from sionna_gscl.sim.run.splitting import SMALLEST_CHANCE, Splitting, checked_steering
from sionna_gscl.threshold import nats_per_threshold

Client = Any  # Dask's, which is optional, or None

_USUAL_BATCH_BITS = 2**21
_MAX_BATCH_BITS = 2**28
_NUMBERS_AT_ONCE = 2**27  # in the jobs of all threads together
_MAX_EBNO_DB = 100
_FEW_FRAMES = 256
_SAMPLE_FRAMES = 32
_USUAL_RARE_RUNS = 16


class Experiment:
    """A link, and how to run it. The arguments are those of `simulate`."""

    def __init__(
        self,
        link: Link,
        max_frames: int,
        batch_size: int | None,
        client: Client,
        progress: bool,
        rare: bool | int,
        min_batches: int = 1,
    ) -> None:
        self.link, self._progress, self._cluster = link, progress, None
        self.earliest_stop = math.inf  # of the adaptive lists that ran inside a user's link
        self.max_frames, n = whole_number("max_frames", max_frames, minimum=1), link.configuration.n
        self._given_size = None if batch_size is None else whole_number("batch_size", batch_size, 1)
        share = max(self.max_frames // min_batches, _FEW_FRAMES)
        self.batch_size = self.batch_size_for(min(self.max_frames, share))
        if self.batch_size * n > _MAX_BATCH_BITS:
            raise ValueError(
                f"{arg('batch_size', batch_size)} is too large: at n = {n} the limit is "
                f"{_MAX_BATCH_BITS // n}. For more frames, raise {arg('max_frames')}."
            )
        self.rare_runs = _checked_runs(rare)
        if client is not None:
            from sionna_gscl.sim.run.cluster import Cluster  # needs the optional Dask

            self._cluster = Cluster(client, link)

    def batch_size_for(self, frames: int) -> int:
        return self._given_size or min(
            frames, max(1, _USUAL_BATCH_BITS // self.link.configuration.n)
        )

    def run_frames(
        self,
        ebno_db: float,
        thresholds: Sequence[float],
        stop: float | None,
        counts: Counts,
        stretch: Stretch,
        is_enough: Callable[[], bool],
    ) -> Iterator[Counts]:
        """Go on from `counts` to the end of the stretch, and give them again after each batch."""

        def is_done() -> bool:
            return counts.frames >= stretch.frames or is_enough()

        if is_done():
            return
        if self.rare_runs:  # so that a refusal does not come after all the plain frames
            checked_steering(self.link, ebno_db)
        counts, (seed, size, frames) = counts.about_to_run(stretch), stretch
        limits = np.array(thresholds) * nats_per_threshold(self.link.configuration.n)
        link, seen = self.link.stopping_at(stop), set[int]()
        with self._bar(f"{ebno_db:g} dB", counts.frames, frames, " frames") as bar:
            while not is_done():  # a link may give fewer frames than it is asked for
                numbers = range(counts.batches, counts.batches - (counts.frames - frames) // size)
                batches = (Batch(seed, ebno_db, number, size, limits) for number in numbers)
                with contextlib.closing(
                    self._run(link, batches, size * link.configuration.n)
                ) as finished:
                    for outcomes, batch, stops in finished:
                        if stop is None:
                            self.earliest_stop = min([self.earliest_stop, *stops])
                        _warn_if_repeated(outcomes, seen)
                        if batch.frames > (missing := frames - counts.frames):
                            batch = Counts.of(outcomes.first(missing), limits)
                        counts = counts.plus(batch)
                        bar.set_postfix(errors=counts.errors, refresh=False)
                        bar.update(counts.frames - bar.n)
                        yield counts
                        if is_done():
                            break

    def run_rare(
        self,
        ebno_db: float,
        thresholds: Sequence[float],
        stop: float | None,
        seed: int,
        done: int,
        floor: float = SMALLEST_CHANCE,
    ) -> Iterator[list[float]]:
        """The runs of splitting after those that are `done`: each one's UEP at each threshold."""
        if done >= self.rare_runs:
            return
        limits = tuple(t * nats_per_threshold(self.link.configuration.n) for t in thresholds)
        numbers = range(done, self.rare_runs)
        runs = (Splitting(seed, ebno_db, i, limits, floor) for i in numbers)
        steering = self.link.steering(ebno_db)
        size = math.prod(steering.population) * steering.noise_size
        with (
            self._bar(f"{ebno_db:g} dB, rare errors", done, self.rare_runs, " runs") as bar,
            contextlib.closing(self._run(self.link.stopping_at(stop), runs, size)) as finished,
        ):
            for ueps in finished:
                bar.update()
                yield ueps.tolist()

    def _run(self, link: Link, jobs: Iterable[Job[Done]], size: int) -> Generator[Done, None, None]:
        """The results in order, from a cluster or from threads. A job holds `size` numbers."""
        if self._cluster:
            return self._cluster(link, jobs)
        if not link.is_thread_safe:
            return (job.run(link) for job in jobs)
        from sionna_gscl.engines.cpu.threads import on_threads  # Numba is slow to import

        return on_threads(lambda job: job.run(link), jobs, max(1, _NUMBERS_AT_ONCE // size))

    def _bar(self, title: str, done: int, total: int, unit: str) -> tqdm:
        return tqdm(desc=title, initial=done, total=total, unit=unit, unit_scale=total > 999,
                    leave=False, disable=not self._progress)  # fmt: skip


def checked_ebno(ebno_db: object) -> float:
    value = real_number("Eb/N0", ebno_db)
    if abs(value) > _MAX_EBNO_DB:
        raise ValueError(f"Eb/N0 must lie within ±{_MAX_EBNO_DB} dB, got {value:g}.")
    # However it was computed, 0.3 dB must name one point and one stream of noise.
    return round(value, 6) + 0.0


def _checked_runs(rare: bool | int | None) -> int:
    if rare is None or isinstance(rare, bool | np.bool_):
        return _USUAL_RARE_RUNS if rare else 0
    return whole_number("rare", rare, minimum=FEWEST_RUNS)


def _warn_if_repeated(outcomes: Outcomes, seen: set[int]) -> None:
    """Compare a batch with those `seen` before, and add it to them."""
    sample = outcomes.log_ratio[:_SAMPLE_FRAMES]
    if len(np.unique(sample)) < _SAMPLE_FRAMES // 2:  # a discrete channel may repeat by chance
        return
    if (fingerprint := hash(sample.tobytes())) in seen:
        warn(
            "Two batches gave the same frames, so the counts and intervals are wrong. mc_fun must "
            "draw new noise on each call, from Sionna's generators, and must not seed them."
        )
    seen.add(fingerprint)
