"""The smallest threshold that meets a target UEP."""

from typing import Any

from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.batch import Link
from sionna_gscl.sim.run.cautions import warn_if_list_stops_short
from sionna_gscl.sim.run.experiment import Experiment, checked_ebno, describe
from sionna_gscl.sim.run.saving import Out, SavedRun
from sionna_gscl.sim.search.scan import Scan, check_countable, checked_target, highest_uep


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
    out: Out = None,
    label: str = "",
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
    out : path or None
        A results file to add the answer to.
    mc_fun, n, is_exact, max_frames, batch_size, seed, label, client, progress
        As for `simulate`.

    Output
    ------
    result
        The result at that T: see its `threshold`, and its `tep` for the cost.
    """
    configuration = describe(mc_fun, n, is_exact, label)
    experiment = Experiment(mc_fun, configuration, max_frames, batch_size, client, progress)
    ebno_db = checked_ebno(ebno_db)
    target = checked_target("target_uep", target_uep, experiment.precision)
    if not configuration.is_exact:
        check_countable("UEP", target, experiment.max_frames)
    saved = SavedRun(out, mc_fun, configuration, seed)

    scan = Scan(experiment, saved.configuration, ebno_db, saved.seed)
    for _ in scan.grow(experiment.max_frames):
        pass
    is_trusted = scan.bears_out_posterior()
    if not is_trusted:
        check_countable("UEP", target, experiment.max_frames)

    answer = scan.first(lambda result: highest_uep(result, is_trusted) <= target)
    if answer is None:
        raise ValueError(
            f"No threshold that {experiment.precision} precision covers shows a UEP below "
            f"{target:g} in {scan.frames:,} frames. Raise max_frames, or check the LLRs' scale."
        )
    saved.save([answer])
    warn_if_list_stops_short(configuration, answer.threshold)
    return answer
