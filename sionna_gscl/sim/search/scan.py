"""Every threshold on the same frames, and the smallest of them that meets a target."""

import bisect
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

from sionna_gscl.arguments import real_number
from sionna_gscl.sim.results.counts import Counts
from sionna_gscl.sim.results.intervals import frames_to_show
from sionna_gscl.sim.results.rows import Configuration, Result
from sionna_gscl.sim.run.cautions import warn_if_contradicted
from sionna_gscl.sim.run.experiment import Experiment
from sionna_gscl.threshold import RATIO_RANGE, nats_per_threshold

_STEPS_PER_NAT = 100
_LOWEST_NATS = -10

_REMEDIES = {
    "TEP": "",
    "UEP": ", or use an exact decoder with true LLRs, which needs no errors to occur",
}


class Scan:
    """The counts at one Eb/N0, for T = -inf and for every 0.01 nats of the ratio."""

    def __init__(
        self, experiment: Experiment, configuration: Configuration, ebno_db: float, seed: int
    ) -> None:
        self._experiment, self._seed, self.ebno_db = experiment, seed, ebno_db
        self._configuration = configuration
        self._thresholds = _grid(configuration.n, experiment.precision)
        self._counts, self._batches = Counts(), 0

    @property
    def frames(self) -> int:
        return self._counts.frames

    def grow(self, frames: int) -> Iterator[None]:
        """Go on until there are that many frames, and pause after each batch."""
        for counts, batches in self._experiment.run_point(
            self.ebno_db, self._thresholds, self._seed, self._counts, self._batches, frames
        ):
            self._counts, self._batches = counts, batches
            yield

    def bears_out_posterior(self) -> bool:
        """Whether it is unbiased at every whole nat, as wrong LLRs may show at any threshold."""
        witnesses = [self._at(i) for i in (0, *range(1, len(self._thresholds), _STEPS_PER_NAT))]
        warn_if_contradicted(witnesses)
        return all(result.posterior_status == "unbiased" for result in witnesses)

    def first(self, passes: Callable[[Result], bool]) -> Result | None:
        """The result at the smallest T that `passes`, a test that all larger T then pass too."""
        places = range(len(self._thresholds))
        place = bisect.bisect_left(places, True, key=lambda i: passes(self._at(i)))
        return self._at(place) if place in places else None

    def _at(self, place: int) -> Result:
        return Result(
            configuration=self._configuration,
            ebno_db=self.ebno_db,
            threshold=self._thresholds[place],
            batches=self._batches,
            seeds=(self._seed,),
            **self._counts.at(place),
        )


def highest_uep(result: Result, is_trusted: bool) -> float:
    """It falls as T rises. So the first T that it lets pass is wrong no more often than one
    interval is, however many thresholds there are."""
    return (result.uep_posterior_interval if is_trusted else result.uep_interval)[1]


def checked_target(name: str, target: Any, precision: str) -> float:
    value, least = real_number(name, target), math.exp(-RATIO_RANGE[precision])
    if not least < value < 1:
        raise ValueError(
            f"{name} must lie between {least:.2g} and 1 in {precision} precision, got {value:g}."
        )
    return value


def check_countable(rate: str, target: float, max_frames: int) -> None:
    """Refuse a "TEP" or "UEP" that even a run without any error would not show."""
    if max_frames < (needed := frames_to_show(target)):
        raise ValueError(
            f"{max_frames:,} frames cannot show a counted {rate} below {target:g}: that takes "
            f"{needed:,} without one error, and ten times as many for a tight answer. "
            f"Raise max_frames{_REMEDIES[rate]}."
        )


@functools.lru_cache(maxsize=1)
def _grid(n: int, precision: str) -> tuple[float, ...]:
    """Each T has six digits, so that what is printed is what was tested. Where ratios tie, the
    least bit less could accept many more frames."""
    steps = range(_LOWEST_NATS * _STEPS_PER_NAT, round(RATIO_RANGE[precision] * _STEPS_PER_NAT))
    unit = _STEPS_PER_NAT * nats_per_threshold(n)
    return (-math.inf, *(float(f"{step / unit:g}") for step in steps))
