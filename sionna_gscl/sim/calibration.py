"""The smallest threshold that meets a target UEP."""

import math
from collections import deque
from typing import Any

import numpy as np

from sionna_gscl.arguments import real_number
from sionna_gscl.sim.counts import Counts
from sionna_gscl.sim.experiment import Experiment, Link, checked_ebno, checked_seed, describe
from sionna_gscl.sim.results import Result
from sionna_gscl.sim.simulation import warn_if_contradicted
from sionna_gscl.threshold import RATIO_RANGE, nats_per_threshold

_STEP_NATS = 0.01
_LOWEST_NATS = -10.0


def calibrate(
    mc_fun: Link,
    ebno_db: float,
    target_uep: float,
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    max_frames: int = 1_000_000,
    batch_size: int | None = None,
    seed: int | None = None,
    client: Any = None,
    progress: bool = True,
) -> Result:
    """Find the smallest T, in steps of 0.01 nats, whose UEP interval ends below `target_uep`.

    The interval is that of `uep_posterior` if the decoder is exact and the counted errors agree
    with it. Otherwise it is that of the counted `uep`, which takes far more frames.

    Parameters
    ----------
    ebno_db : float
        The operating point, in dB.
    target_uep : float
        The largest tolerated share of frames that are accepted and wrong.
    mc_fun, n, is_exact, max_frames, batch_size, seed, client, progress
        As for `simulate`.

    Output
    ------
    result
        The result at that T: see its `threshold`, and its `tep` for the cost.
    """
    configuration = describe(mc_fun, n, is_exact, label="")
    experiment = Experiment(mc_fun, configuration, max_frames, None, batch_size, client, progress)
    ebno_db, seed = checked_ebno(ebno_db), checked_seed(seed)
    target = real_number("target_uep", target_uep)
    highest = RATIO_RANGE[experiment.precision]
    if not math.exp(-highest) < target < 1:
        raise ValueError(
            f"target_uep must lie between {math.exp(-highest):.2g} and 1 in "
            f"{experiment.precision} precision, got {target:g}."
        )

    nats = np.arange(_LOWEST_NATS / _STEP_NATS, highest / _STEP_NATS + 1) * _STEP_NATS
    thresholds = [-math.inf, *(nats / nats_per_threshold(configuration.n)).tolist()]
    steps = experiment.run_point(ebno_db, thresholds, seed, Counts(), batches=0)
    ((counts, batches),) = deque(steps, maxlen=1)  # keeps only the last
    point: dict[str, Any] = {"ebno_db": ebno_db, "batches": batches, "seeds": (seed,)}
    results = [
        Result(configuration=configuration, threshold=threshold, **point, **counts.at(i))
        for i, threshold in enumerate(thresholds)
    ]

    # Wrong LLRs may show at any threshold; each whole nat is tried.
    witnesses = [results[0], *results[1 :: round(1 / _STEP_NATS)]]
    warn_if_contradicted(witnesses)
    is_trusted = all(result.posterior_status == "unbiased" for result in witnesses)
    for result in results:
        _, high = result.uep_posterior_interval if is_trusted else result.uep_interval
        if high <= target:
            return result
    raise ValueError(
        f"The counted errors of {counts.frames:,} frames show a UEP below {target:g} at no "
        f"threshold; that takes at least {3.7 / target:.2g} frames. Raise max_frames, or use "
        "an exact decoder with true LLRs, which needs no errors to occur."
    )
