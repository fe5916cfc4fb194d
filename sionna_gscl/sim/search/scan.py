"""Every threshold on the same frames of one Eb/N0."""

import functools
import math
from collections.abc import Callable

from sionna_gscl.sim.results.counts import Counts, Stretch
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Experiment
from sionna_gscl.sim.run.saving import SavedRun
from sionna_gscl.sim.search.finished import FinishedRuns
from sionna_gscl.threshold import RATIO_RANGE, nats_per_threshold

STEPS_PER_NAT = 100
_LOWEST_NATS = -10


class Scan:
    """The counts for T = -inf and for every 0.01 nats, of a link whose list stops at `stop`."""

    def __init__(
        self, experiment: Experiment, saved: SavedRun, ebno_db: float, stop: float | None
    ) -> None:
        self._experiment, self._saved, self.ebno_db, self.stop = experiment, saved, ebno_db, stop
        self.thresholds = _grid(experiment.link.configuration.n, experiment.link.precision)
        self.counts, self.rare_runs = Counts(), list[list[float]]()

    def grow(self, is_enough: Callable[[], bool] = lambda: False) -> None:
        """Go on to `max_frames`, or until `is_enough` says so after a batch."""
        experiment = self._experiment
        stretch = Stretch(self._saved.seed, experiment.batch_size, experiment.max_frames)
        for counts in experiment.run_frames(
            self.ebno_db, self.thresholds, self.stop, self.counts, stretch, is_enough
        ):
            self.counts = counts

    def count_rare(self, floor: float, finished: FinishedRuns, places: int | None = None) -> None:
        """Do the runs of splitting, for the first thresholds, until their UEP is below `floor`."""
        # The plain frames' claims tell if a user's link has changed since the runs were kept.
        point = self.ebno_db, self.stop, places, self.counts.claims_by_band
        seed = self._saved.seed
        self.rare_runs = runs = finished.of(seed, *point)[: self._experiment.rare_runs]
        for run in self._experiment.run_rare(
            self.ebno_db, self.thresholds[:places], self.stop, seed, len(runs), floor
        ):
            runs.append(run)
            finished.keep(runs, seed, *point)

    def at(self, place: int, frames: int = 0) -> Result:
        """The result at a threshold, as it would be after `max_frames`.

        A scan that has fewer than `frames` is filled up to them with flawless frames, and is
        then taken to go on at those rates. A complete scan gives its own counts.
        """
        counts = self.counts.at(place)
        counts["frames"] = self._experiment.max_frames
        scale = self._experiment.max_frames / max(frames, self.counts.frames)
        counts["erasures"] = int(counts["erasures"] * scale)
        counts["undetected"] = int(counts["undetected"] * scale)
        counts["posterior_sum"] *= scale
        counts["posterior_norm"] *= math.sqrt(scale)
        return Result(
            configuration=self._saved.configuration,
            ebno_db=self.ebno_db,
            threshold=self.thresholds[place],
            rare_runs=tuple(run[place] for run in self.rare_runs),
            **counts,
        )


@functools.lru_cache(maxsize=1)
def _grid(n: int, precision: str) -> tuple[float, ...]:
    """Each T has six digits, so that what is printed is what was tested. Where ratios tie, the
    least bit less could accept many more frames."""
    steps = range(_LOWEST_NATS * STEPS_PER_NAT, round(RATIO_RANGE[precision] * STEPS_PER_NAT))
    unit = STEPS_PER_NAT * nats_per_threshold(n)
    return (-math.inf, *(float(f"{step / unit:g}") for step in steps))
