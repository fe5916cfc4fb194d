"""Warnings about numbers that would look right and are not."""

from collections.abc import Iterable

import numpy as np

from sionna_gscl.arguments import warn
from sionna_gscl.sim.results.counts import Outcomes
from sionna_gscl.sim.results.rows import Configuration, Result
from sionna_gscl.threshold import nats_per_threshold

_SAMPLE_FRAMES = 32


def warn_if_contradicted(results: Iterable[Result]) -> None:
    """Warn once, of the first result whose counted errors belie the decoder's ratios."""
    for result in results:
        if result.posterior_status == "contradicted":
            causes = ["the LLRs are mis-scaled (check the noise variance and the sign)"]
            if not result.configuration.is_exact:
                is_ours = result.configuration.decoder  # whose LLRs are true
                causes = [*([] if is_ours else causes), "the list's estimate is off"]
            warn(
                f"uep_posterior contradicts the counted errors: at {result.ebno_db:g} dB and "
                f"T = {result.threshold:g} it predicts {result.posterior_sum:.3g}, and "
                f"{result.undetected} occurred, so {', or '.join(causes)}. Trust the counted uep."
            )
            return


def warn_if_list_stops_short(configuration: Configuration, threshold: float) -> None:
    """A layer would raise `stop_ratio` to its threshold, but a run tests after decoding."""
    nats = round(threshold * nats_per_threshold(configuration.n), 3)
    if configuration.stop_ratio is not None and nats > configuration.stop_ratio:
        warn(
            f"The run needs T = {threshold:g}, or {nats:.4g} nats, but the list stops growing at "
            f"stop_ratio = {configuration.stop_ratio:g}. Frames are erased that the longest list "
            f"never saw, which raises the TEP. Raise stop_ratio to {np.ceil(nats):g} or more."
        )


def warn_if_repeated(outcomes: Outcomes, seen: set[int]) -> None:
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
