"""The least Eb/N0 at which a link meets a target TEP and a target UEP."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.batch import Link
from sionna_gscl.sim.run.cautions import warn_if_list_stops_short
from sionna_gscl.sim.run.experiment import Experiment, describe
from sionna_gscl.sim.run.saving import Out, SavedRun
from sionna_gscl.sim.search.scan import Scan, check_countable, checked_target, highest_uep

# A point is an Eb/N0 in steps of 0.05 dB.
_POINTS_PER_DB = 20
_LOWEST, _FIRST, _HIGHEST = (db * _POINTS_PER_DB for db in (-20, 4, 80))
# The search starts on a 64th of the frames, and takes 4 times as many in each round.
_ROUNDS = (64, 16, 4)


def required_ebno(
    mc_fun: Link,
    target_tep: float,
    target_uep: float,
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    max_frames: int = 1_000_000,
    batch_size: int | None = None,
    seed: int | None = None,
    out: Out = None,
    label: str = "",
    client: Any = None,
    progress: bool = True,
) -> Result:
    """Find the least Eb/N0, to 0.05 dB, at which some T keeps both intervals below their targets.

    Short runs only steer the search. The answer gets all of `max_frames`, so no lucky early stop
    enters its intervals, and the point 0.05 dB below runs until it cannot pass any more. The UEP
    is judged as in `calibrate`; if any point contradicts the posterior, all go by their counts.

    Parameters
    ----------
    target_tep, target_uep : float
        The largest tolerated shares of frames that are erased or wrong, and accepted and wrong.
    max_frames : int
        The frames at the answer. The whole search takes three to five times as many.
    mc_fun, n, is_exact, batch_size, seed, out, label, client, progress
        As for `calibrate`.

    Output
    ------
    result
        See its `ebno_db`, and its `threshold`, the smallest that meets `target_uep` there.
    """
    configuration = describe(mc_fun, n, is_exact, label)
    experiment = Experiment(
        mc_fun, configuration, max_frames, batch_size, client, progress, min_batches=_ROUNDS[0]
    )
    frames = experiment.max_frames
    tep = checked_target("target_tep", target_tep, experiment.precision)
    uep = checked_target("target_uep", target_uep, experiment.precision)
    check_countable("TEP", tep, frames)
    if not configuration.is_exact:
        check_countable("UEP", uep, frames)
    saved = SavedRun(out, mc_fun, configuration, seed)

    new_scan = partial(Scan, experiment, saved.configuration, seed=saved.seed)
    search = _Search(new_scan, tep, uep, frames, is_trusted=configuration.is_exact)
    point, stride = _FIRST, _POINTS_PER_DB
    for share in _ROUNDS:
        point, stride = _least(partial(search.passes, frames // share or 1), point, stride), 1
    # A second look costs nothing, unless the first ended the trust on which it had passed a point.
    for _ in range(2):
        point = _least(partial(search.passes, frames), point, stride)

    if point > _HIGHEST:
        raise ValueError(
            f"Even {_HIGHEST // _POINTS_PER_DB} dB misses the targets, so the link has an error "
            "floor or ignores ebno_db. Look at its curve with simulate."
        )
    if point == _LOWEST:
        raise ValueError(f"Even {_LOWEST // _POINTS_PER_DB} dB meets the targets; lower them.")
    answer, below = (search.best(at, frames) for at in (point, point - 1))
    assert answer is not None
    saved.save([answer])
    # A list that stops short may also be why the point below failed.
    warn_if_list_stops_short(configuration, max(answer.threshold, (below or answer).threshold))
    return answer


@dataclass
class _Search:
    """Judges points by what their counts would come to in `max_frames`."""

    new_scan: Callable[[float], Scan]
    target_tep: float
    target_uep: float
    max_frames: int
    is_trusted: bool
    scans: dict[int, Scan] = field(default_factory=dict)

    def passes(self, frames: int, point: int) -> bool:
        """Run `point` up to `frames`, or until even flawless frames could not make it pass."""
        scan = self.scans.setdefault(point, self.new_scan(point / _POINTS_PER_DB))
        if scan.frames < frames and (not scan.frames or self._can_pass(point, frames)):
            for _ in scan.grow(frames):
                if not self._can_pass(point, frames):
                    break
            if self.is_trusted and self._ends_trust(scan):
                return self.passes(frames, point)
        return self._can_pass(point, frames)

    def best(self, point: int, frames: int) -> Result | None:
        """The result at the smallest T that can meet the target UEP."""

        def meets_uep(result: Result) -> bool:
            return highest_uep(self._projected(result, frames), self.is_trusted) <= self.target_uep

        return self.scans[point].first(meets_uep)

    def _can_pass(self, point: int, frames: int) -> bool:
        # The TEP rises with T, so no larger T can do better.
        best = self.best(point, frames)
        return best is not None and self._projected(best, frames).tep_interval[1] <= self.target_tep

    def _projected(self, result: Result, frames: int) -> Result:
        """As if flawless frames filled the run up to `frames`, and it went on at those rates."""
        scale = self.max_frames / max(frames, result.frames)
        return replace(
            result,
            frames=self.max_frames,
            erasures=int(result.erasures * scale),
            undetected=int(result.undetected * scale),
            posterior_sum=result.posterior_sum * scale,
            posterior_norm=result.posterior_norm * math.sqrt(scale),
        )

    def _ends_trust(self, scan: Scan) -> bool:
        """For good: or the search would climb until too few errors occur to expose wrong LLRs."""
        self.is_trusted = scan.bears_out_posterior()
        if not self.is_trusted:
            check_countable("UEP", self.target_uep, self.max_frames)
        return not self.is_trusted


def _least(passes: Callable[[int], bool], start: int, stride: int) -> int:
    """A point that passes while the one below fails, sought in doubling strides from `start`."""

    def verdict(point: int) -> bool:
        return passes(point) if _LOWEST <= point <= _HIGHEST else point > _HIGHEST

    at_start, near = verdict(start), start
    while verdict(far := near + (-stride if at_start else stride)) == at_start:
        near, stride = far, 2 * stride
    low, high = sorted((near, far))
    between = range(low + 1, high)
    return low + 1 + bisect.bisect_left(between, True, key=verdict)
