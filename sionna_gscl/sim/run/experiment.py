"""The Monte Carlo loop."""

import contextlib
import inspect
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from sionna_gscl.arguments import flag, real_number, warn, whole_number
from sionna_gscl.decoding.front import DecoderFront
from sionna_gscl.decoding.options import precision_or_default
from sionna_gscl.sim.link import AwgnLink, CodeLink, NoiseLink
from sionna_gscl.sim.results.counts import Counts, Outcomes, Stretch
from sionna_gscl.sim.results.intervals import FEWEST_RUNS
from sionna_gscl.sim.results.rows import Configuration, Result
from sionna_gscl.sim.run.batch import Batch, Link
from sionna_gscl.sim.run.splitting import SMALLEST_CHANCE, Splitting, check_link
from sionna_gscl.sim.run.stops import Stops
from sionna_gscl.threshold import nats_per_threshold

Runner = Callable[[Iterable[Any]], Generator[Any, None, None]]  # from tasks to their results

_USUAL_BATCH_BITS = 2**21
_MAX_BATCH_BITS = 2**28
_MAX_EBNO_DB = 100
_FEW_FRAMES = 256
_SAMPLE_FRAMES = 32
_USUAL_RARE_RUNS = 16


class Experiment:
    """A link, and how to run it. The arguments are those of `simulate`."""

    def __init__(
        self,
        mc_fun: Link,
        n: int | None,
        is_exact: bool | None,
        label: str,
        max_frames: int,
        batch_size: int | None,
        client: Any,
        progress: bool,
        rare: bool | int,
        min_batches: int = 1,
    ) -> None:
        self._link: Any = mc_fun
        self._client, self.progress, self._stops = client, progress, Stops(mc_fun)
        self.configuration = _describe(mc_fun, n, is_exact, label)
        # Any other link, a subclass too, may differ in ways that we cannot see.
        self.is_built_in = type(mc_fun) in (CodeLink, AwgnLink)
        self.precision = precision_or_default(self.configuration.precision or None)
        self.max_frames, n = whole_number("max_frames", max_frames, minimum=1), self.configuration.n
        self._given_size = None if batch_size is None else whole_number("batch_size", batch_size, 1)
        share = max(self.max_frames // min_batches, _FEW_FRAMES)
        self.batch_size = self.batch_size_for(min(self.max_frames, share))
        if self.batch_size * n > _MAX_BATCH_BITS:
            raise ValueError(
                f"batch_size = {batch_size} is too large: at n = {n} the limit is "
                f"{_MAX_BATCH_BITS // n}. For more frames, raise max_frames."
            )
        self.rare_runs = _checked_runs(rare)
        if self.rare_runs:
            check_link(mc_fun)
        self._run = self._runner(mc_fun)

    def batch_size_for(self, frames: int) -> int:
        return self._given_size or min(frames, max(1, _USUAL_BATCH_BITS // self.configuration.n))

    def stop_for(self, threshold: float) -> float | None:
        """Where the built-in link's adaptive list stops in a decoder with this threshold."""
        stop = self.configuration.stop_ratio
        nats = threshold * nats_per_threshold(self.configuration.n)
        return None if stop is None else max(stop, nats)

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
        counts, (seed, size, frames) = counts.about_to_run(stretch), stretch
        limits = np.array(thresholds) * nats_per_threshold(self.configuration.n)
        run, seen = self._runner_at(stop), set[int]()
        with self._bar(f"{ebno_db:g} dB", counts.frames, frames, " frames") as bar:
            while not is_done():  # a link may give fewer frames than it is asked for
                numbers = range(counts.batches, counts.batches - (counts.frames - frames) // size)
                batches = (Batch(seed, ebno_db, number, size, self.precision) for number in numbers)
                with contextlib.closing(run(batches)) as finished:
                    for outcomes in finished:
                        _warn_if_repeated(outcomes, seen)
                        counts = counts.plus(outcomes.first(frames - counts.frames), limits)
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
        limits = tuple(t * nats_per_threshold(self.configuration.n) for t in thresholds)
        numbers = range(done, self.rare_runs)
        runs = (Splitting(seed, ebno_db, i, self.precision, limits, floor) for i in numbers)
        with (
            self._bar(f"{ebno_db:g} dB, rare errors", done, self.rare_runs, " runs") as bar,
            contextlib.closing(self._runner_at(stop)(runs)) as finished,
        ):
            for ueps in finished:
                bar.update()
                yield ueps.tolist()

    def warn_of_stop(self, results: Sequence[Result]) -> None:
        if not self.configuration.decoder:
            self._stops.warn_if_below(max(result.nats for result in results))

    def contradiction(self, result: Result) -> str:
        causes = []
        if self.configuration.is_exact or not self.is_built_in:
            causes.append("the LLRs are mis-scaled or rest on an estimate of the channel")
        if self.configuration.hypotheses:
            causes.append("the receiver weighs too few hypotheses about the channel")
        if not self.configuration.is_exact:
            causes.append("the decoder's estimate of its ratio is off")
        return (
            f"At {result.ebno_db:g} dB, the decoder's {result.errors:,} errors, erased or not, "
            "contradict the chances that it claims, and so uep_posterior. "
            f"Most likely {', or '.join(causes)}."
        )

    def _runner_at(self, stop: float | None) -> Runner:
        is_as_given = stop == self.configuration.stop_ratio
        return self._run if is_as_given else self._runner(self._link.stopping_at(stop))

    def _runner(self, link: Link) -> Runner:
        if self._client is None:
            return lambda tasks: (self._stops.watch(task.run, link) for task in tasks)
        from sionna_gscl.sim.run.cluster import Cluster  # needs the optional Dask

        return Cluster(self._client, link)

    def _bar(self, title: str, done: int, total: int, unit: str) -> tqdm:
        looks: Any = {"unit_scale": total > 999, "leave": False, "disable": not self.progress}
        return tqdm(desc=title, initial=done, total=total, unit=unit, **looks)


def checked_ebno(ebno_db: Any) -> float:
    value = real_number("Eb/N0", ebno_db)
    if abs(value) > _MAX_EBNO_DB:
        raise ValueError(f"Eb/N0 must lie within ±{_MAX_EBNO_DB} dB, got {value:g}.")
    # However it was computed, 0.3 dB must name one point and one stream of noise.
    return round(value, 6) + 0.0


def _checked_runs(rare: bool | int | None) -> int:
    if rare is None or isinstance(rare, bool | np.bool_):
        return _USUAL_RARE_RUNS if rare else 0
    return whole_number("rare", rare, minimum=FEWEST_RUNS)


def _describe(mc_fun: Link, n: int | None, is_exact: bool | None, label: str) -> Configuration:
    if isinstance(mc_fun, DecoderFront) or not _takes_the_arguments_of_a_link(mc_fun):
        raise TypeError(
            "mc_fun must be a CodeLink, a NoiseLink, or a function of batch_size and ebno_db, by "
            "those names. Wrap a function of (b, z, ebno_db) in a NoiseLink."
        )
    if not isinstance(label, str) or not label.isprintable():
        raise ValueError(f"label must be one line of printable text, got {label!r}.")
    if isinstance(mc_fun, CodeLink):
        known = mc_fun.configuration(label.strip())
        if n not in (None, known.n) or is_exact not in (None, known.is_exact):
            raise ValueError("The built-in link knows its own n and is_exact; leave them out.")
        return known
    if isinstance(mc_fun, NoiseLink):
        if n not in (None, mc_fun.n):
            raise ValueError(f"This NoiseLink has n = {mc_fun.n}, not {n}; leave n out.")
        n = mc_fun.n
    if n is None:
        raise ValueError("Give n, the transmitted length of a frame: the thresholds depend on it.")
    is_exact = False if is_exact is None else flag("is_exact", is_exact)
    return Configuration(label.strip(), whole_number("n", n, minimum=1), is_exact)


def _takes_the_arguments_of_a_link(mc_fun: Any) -> bool:
    try:
        inspect.signature(mc_fun, follow_wrapped=False).bind(batch_size=1, ebno_db=0)
    except TypeError:
        return False
    except ValueError:  # Python cannot tell
        pass
    return True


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
