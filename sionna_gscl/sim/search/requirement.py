"""The least Eb/N0 at which a link meets a target TEP and a target UEP."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from sionna_gscl.sim.link.interface import McFun
from sionna_gscl.sim.link.kinds import as_link
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Client, Experiment
from sionna_gscl.sim.run.saving import Out
from sionna_gscl.sim.search.certifier import Certifier, check_countable, checked_target
from sionna_gscl.sim.search.scan import Scan
from sionna_gscl.threshold import threshold_for

# A point is an Eb/N0 in steps of 0.05 dB.
_POINTS_PER_DB = 20
_LOWEST, _FIRST, _HIGHEST = (db * _POINTS_PER_DB for db in (-20, 4, 80))
# The search starts on a 64th of the frames, and takes 4 times as many in each round.
_ROUNDS = (64, 16, 4)


def required_ebno(
    mc_fun: McFun,
    target_tep: float,
    target_uep: float,
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    verdict: str | None = None,
    max_frames: int = 1_000_000,
    rare: bool | int = False,
    batch_size: int | None = None,
    seed: int | None = None,
    out: Out = None,
    label: str = "",
    client: Client = None,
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
    mc_fun, n, is_exact, rare, batch_size, seed, out, label, client, progress
        As for `calibrate`.
    verdict
        As for `simulate`.

    Output
    ------
    result
        See its `ebno_db`, and its `threshold`, the smallest that meets `target_uep` there.

    Examples
    --------
    >>> from sionna_gscl import pac_code, sim
    >>> link = sim.CodeLink(pac_code(k=16, n=32))
    >>> answer = sim.required_ebno(link, target_tep=0.1, target_uep=1e-5, max_frames=10_000, seed=1)
    >>> round(answer.ebno_db)
    4
    """
    link = as_link(mc_fun, n, is_exact, label, verdict)
    experiment = Experiment(link, max_frames, batch_size, client, progress, rare, _ROUNDS[0])
    frames = experiment.max_frames
    tep = checked_target("target_tep", target_tep, link.precision)
    check_countable("TEP", tep, frames)
    certifier = Certifier(experiment, target_uep, out, seed, f"for a TEP of {tep}")

    # No true ratio needs a higher threshold, so a list that stops there is never cut short.
    ample = threshold_for(certifier.target, link.configuration.n)
    search = _Search(certifier, tep, frames, ample)
    point, stride = _FIRST, _POINTS_PER_DB
    for share in _ROUNDS:
        point, stride = _least(partial(search.passes, frames // share or 1), point, stride), 1
    # A point may contradict the decoder's claim after others have passed by that claim. So search
    # twice. If nothing was contradicted, the second search finds all its points already run.
    for _ in range(2):
        point = _least(partial(search.passes, frames), point, stride)

    if point > _HIGHEST:
        raise ValueError(
            f"Even {_HIGHEST // _POINTS_PER_DB} dB misses the targets, so the link has an error "
            "floor or ignores its Eb/N0. Look at its curve with simulate."
        )
    if point == _LOWEST:
        raise ValueError(f"Even {_LOWEST // _POINTS_PER_DB} dB meets the targets; lower them.")
    answer = search.answers[point, certifier.is_trusted]
    assert answer is not None  # since the point has passed
    certifier.conclude([answer])
    return answer


@dataclass
class _Search:
    """Judges points by what their counts would come to in `max_frames`."""

    certifier: Certifier
    target_tep: float
    max_frames: int
    ample_threshold: float
    scans: dict[int, Scan] = field(default_factory=dict)
    answers: dict[tuple[int, bool], Result | None] = field(default_factory=dict)

    def passes(self, frames: int, point: int) -> bool:
        """Run `point` up to `frames`, or until even flawless frames could not make it pass."""
        new = self.certifier.scan(point / _POINTS_PER_DB, self.ample_threshold)
        scan = self.scans.setdefault(point, new)
        scan.grow(lambda: scan.counts.frames >= frames or not self._can_pass(scan, frames))
        if self.certifier.ends_trust(scan):
            return self.passes(frames, point)
        if not (can_pass := self._can_pass(scan, frames)) or frames < self.max_frames:
            return can_pass
        if (key := (point, self.certifier.is_trusted)) not in self.answers:
            found = self.certifier.as_deployed([scan])
            self.answers[key] = found[0] if found else None
        return (answer := self.answers[key]) is not None and self._meets_tep(answer)

    def _can_pass(self, scan: Scan, frames: int) -> bool:
        if not scan.counts.frames:
            return True
        # The TEP rises with T, so no larger T can do better.
        if not self._meets_tep(scan.at(0, frames)):
            return False
        place = self.certifier.least(scan, frames)
        return place is not None and self._meets_tep(scan.at(place, frames))

    def _meets_tep(self, result: Result) -> bool:
        return result.tep_interval[1] <= self.target_tep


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
