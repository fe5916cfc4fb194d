"""A user's link that accepts or erases each frame itself, as a CRC does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sionna_gscl.arguments import choice, warn
from sionna_gscl.decoding.backend import Array, Arrays
from sionna_gscl.sim.link.interface import Link, Steering
from sionna_gscl.sim.link.outputs import VERDICTS, outcomes_of
from sionna_gscl.sim.results.counts import Outcomes
from sionna_gscl.sim.results.rows import Result


class VerdictLink(Link):
    """Its frames get a ratio of ±inf, so they are counted as those of any other link are."""

    def __init__(self, link: Link, verdict: str) -> None:
        super().__init__(link.mc_fun, link.configuration.n, False, link.configuration.label)
        self._verdict = choice("verdict", verdict, ["passed", "erased"])
        self.configuration = replace(self.configuration, parameters={"verdict": verdict})

    def steering(self, ebno_db: float) -> Steering:
        raise ValueError(
            "Counting rare errors follows the frames' ratios, and a link with a verdict has none. "
            "Leave out rare, and raise max_frames."
        )

    def review(self, results: list[Result]) -> None:
        """A batch shows a mix-up only if it has enough frames, both right and wrong."""
        counts = [(r.frames, r.frames - r.erasures, r.errors, r.undetected) for r in results]
        frames, accepted, wrong, undetected = np.sum(counts, 0)
        misjudged = undetected + (frames - accepted) - (wrong - undetected)
        is_informative = _is_beyond_chance(wrong - undetected, frames, wrong, frames - accepted)
        is_reversed = _is_beyond_chance(undetected, frames, wrong, accepted)
        if is_reversed or (misjudged > frames / 2 and not is_informative):
            warn(self._mix_up("tends to erase the right frames or to accept the wrong ones"))

    def _outcomes(self, outputs: Arrays, to_numpy: Callable[[Array], Array]) -> Outcomes:
        outcomes = outcomes_of(outputs, to_numpy, self._verdict)
        accepted, wrong = outcomes.log_ratio > 0, outcomes.is_wrong
        undetected = int(np.sum(accepted & wrong))
        if _is_beyond_chance(undetected, len(wrong), wrong.sum(), accepted.sum()):
            raise ValueError(self._mix_up("accepts wrong frames more readily than right ones"))
        return outcomes

    def _mix_up(self, sign: str) -> str:
        return (
            f'With verdict="{self._verdict}", this link {sign}. So its verdict most likely means '
            f"the opposite. {VERDICTS}"
        )


def _is_beyond_chance(wrong_picks: int, frames: int, wrong: int, picks: int) -> bool:
    """Whether blind picks would include so many wrong frames less than once in a million."""
    from scipy.stats import hypergeom  # late, as it takes half a second

    return hypergeom.sf(wrong_picks - 1, frames, wrong, picks) < 1e-6
