"""The smallest threshold whose UEP is shown to be below a target. Both searches go by it."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from sionna_gscl.arguments import arg, real_number, warn
from sionna_gscl.sim.results.intervals import frames_to_show
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Experiment
from sionna_gscl.sim.run.saving import Out, SavedRun
from sionna_gscl.sim.run.splitting import SMALLEST_CHANCE, is_refuted_by_count, why_no_estimate
from sionna_gscl.sim.run.stops import warn_if_below
from sionna_gscl.sim.search.finished import FinishedRuns
from sionna_gscl.sim.search.scan import STEPS_PER_NAT, Scan
from sionna_gscl.threshold import RATIO_RANGE

USELESS_TEP = 0.999
# Above an adaptive list's stop, each threshold takes a run of its own, so fewer are tried.
_COARSE_STEPS = STEPS_PER_NAT // 10
_DEPTH_BELOW_TARGET = 100  # how far splitting goes, so that every run covers the answer


class Answers(list[Result]):
    """One threshold's result at each Eb/N0. `decided_by` is the one that needs it the most."""

    decided_by: Result


class Certifier:
    """Goes by the counted UEP, or by the decoder's claim while that `is_trusted`.

    On a user's own link the claim serves only where no count can, and a warning then says so.
    With rare errors, `uep_rare` has the last word, and the claim only steers.
    """

    def __init__(
        self, experiment: Experiment, target: float, out: Out, seed: int | None, question: str
    ) -> None:
        """`question` tells this search from others for the same link and target."""
        self._experiment, self.is_rare = experiment, experiment.rare_runs > 0
        self._link = link = experiment.link
        self.is_trusted = link.configuration.is_exact or self.is_rare
        self._needs_count = not (self.is_rare or link.is_built_in)
        self.target = checked_target("target_uep", target, link.precision)
        self._check_countable()
        self._finished = FinishedRuns(out, link.configuration, self.target, question)
        self._saved = SavedRun(out, link, self._finished.seed if seed is None else seed)

    def scan(self, ebno_db: float, threshold: float) -> Scan:
        """An empty scan, of the decoder that a user would run with this threshold."""
        return Scan(self._experiment, self._saved, ebno_db, self._link.stop_for(threshold))

    def ends_trust(self, scan: Scan) -> bool:
        """Stop trusting the claim if this scan's errors contradict it, and tell if that happened.

        The trust never returns. At a higher Eb/N0, the same false LLRs cause too few errors to be
        noticed, so a search that trusted each point anew would settle there.
        """
        result = scan.at(0)
        if self.is_rare or not self.is_trusted or result.posterior_status == "unbiased":
            return False
        warn(self._link.contradiction(result) + " The search goes by the counted UEP.")
        self.is_trusted = False
        self._check_countable()
        return True

    def least(self, scan: Scan, frames: int, lowest: int = 0) -> int | None:
        """The place of the smallest threshold that meets the target. See `Scan.at` for `frames`.

        The UEP's upper bound falls as T rises. So the first T that it lets pass is wrong no more
        often than one interval is, however many thresholds there are.
        """
        if self.is_rare and frames == self._experiment.max_frames:
            is_complete = scan.counts.frames == frames
            return self._least_by_splitting(scan, lowest) if is_complete else lowest

        def least_by(interval: str) -> int | None:
            def passes(place: int) -> bool:
                return getattr(scan.at(place, frames), interval)[1] <= self.target

            places = range(len(scan.thresholds))
            place = bisect.bisect_left(places, True, lowest, key=passes)
            return place if place in places else None

        if not self.is_trusted:
            return least_by("uep_interval")
        if self._needs_count:
            place = least_by("uep_interval")
            if place is not None and scan.at(place, frames).tep <= USELESS_TEP:
                return place
        return least_by("uep_posterior_interval")

    def as_deployed(self, scans: Sequence[Scan]) -> Answers | None:
        """The smallest threshold that meets the target in all these complete scans.

        A threshold above an adaptive list's stop raises the stop, and so makes another decoder.
        That one is run in turn, until the threshold found is the one that it was run for.
        """
        frames, stop_for = self._experiment.max_frames, self._link.stop_for
        thresholds, lowest = scans[0].thresholds, [0] * len(scans)
        while True:
            # One decoder's UEP falls as T rises, so what a point needs, any higher T gives too.
            found = [self.least(scan, frames, x) for scan, x in zip(scans, lowest, strict=True)]
            if len(needs := [x for x in found if x is not None]) < len(scans):
                return None
            place = max(needs)
            deciding = max(range(len(scans)), key=lambda i: (needs[i], scans[i].at(place).uep))
            if stop_for(thresholds[place]) == scans[0].stop:
                break
            if stop_for(thresholds[place]) != stop_for(-math.inf):
                place = min(place + (1 - place) % _COARSE_STEPS, len(thresholds) - 1)
            lowest[deciding] = place
            scans = [self.scan(scan.ebno_db, thresholds[place]) for scan in scans]
            for scan in scans:
                scan.grow()
        for scan in scans:
            if math.inf in scan.at(place).rare_runs:  # its runs ended far below the target
                scan.count_rare(SMALLEST_CHANCE, self._finished, place + 1)
        answers = Answers(scan.at(place) for scan in scans)
        answers.decided_by = answers[deciding]
        return answers

    def conclude(self, answers: Sequence[Result]) -> None:
        """Save the answers, and warn if no count bears them out."""
        self._saved.save(answers)
        self._finished.discard()
        warn_if_below(self._experiment.earliest_stop, answers[0].nats)
        for answer in answers:
            if self.is_rare and answer.uep_rare is None:
                warn(why_no_estimate(answer))
        highest = max(answer.uep_interval[1] for answer in answers)
        if self._needs_count and highest > self.target:
            warn(
                "This answer is not certified: it rests on the decoder's claim, which holds only "
                f"if the link's LLRs are true. The counted errors show only that the UEP is below "
                f"{highest:.2g}. To count {self.target:g}, give rare=True, or raise "
                f"max_frames to {10 * frames_to_show(self.target):,}."
            )

    def _least_by_splitting(self, scan: Scan, lowest: int) -> int:
        scan.count_rare(self.target / _DEPTH_BELOW_TARGET, self._finished)
        # Estimates fall as T rises, up to where the runs ended. Their intervals need not.
        mean = np.mean(scan.rare_runs, 0)
        hopeful = [place for place in range(lowest, len(mean)) if mean[place] <= self.target]
        for place in hopeful:
            result = scan.at(place)
            if result.uep_rare_interval and result.uep_rare_interval[1] <= self.target:
                return place
            if is_refuted_by_count(result):  # which a higher threshold would only hide
                break
        else:
            result = scan.at(hopeful[0] if hopeful else int(np.argmax(mean)))
        raise ValueError(why_no_estimate(result))

    def _check_countable(self) -> None:
        if not self.is_trusted:
            remedy = f", or count rare errors with {arg('rare', True)}"
            check_countable("UEP", self.target, self._experiment.max_frames, remedy)


def checked_target(name: str, target: float, precision: str) -> float:
    value, least = real_number(name, target), math.exp(-RATIO_RANGE[precision])
    if not least < value < 1:
        raise ValueError(
            f"{arg(name)} must lie between {least:.2g} and 1 in {precision} precision, "
            f"got {value:g}."
        )
    return value


def check_countable(rate: str, target: float, max_frames: int, remedy: str = "") -> None:
    """Refuse a "TEP" or "UEP" that even a run without any error would not show."""
    if max_frames < (needed := frames_to_show(target)):
        raise ValueError(
            f"{max_frames:,} frames cannot show a counted {rate} below {target:g}: that takes "
            f"{needed:,} without one error, and ten times as many for a tight answer. "
            f"Raise {arg('max_frames')}{remedy}."
        )
