"""The smallest threshold that meets a target UEP."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.arguments import arg, warn
from sionna_gscl.sim.link.interface import McFun
from sionna_gscl.sim.link.kinds import as_link
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Client, Experiment, checked_ebno
from sionna_gscl.sim.run.saving import Out
from sionna_gscl.sim.search.certifier import USELESS_TEP, Answers, Certifier


def calibrate(
    mc_fun: McFun,
    ebno_db: ArrayLike,
    target_uep: float,
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    max_frames: int = 1_000_000,
    rare: bool | int = False,
    batch_size: int | None = None,
    seed: int | None = None,
    out: Out = None,
    label: str = "",
    client: Client = None,
    progress: bool = True,
) -> Result | Answers:
    """Find the smallest T, in steps of 0.01 nats, whose UEP interval ends below `target_uep`.

    The interval is that of the counted `uep`, or with `rare` that of `uep_rare`. A `CodeLink` with
    an exact decoder goes by `uep_posterior`, which takes far fewer frames. Your own link with
    `is_exact` does so only if its frames are too few to count the target. A warning then says
    that the answer rests on the decoder's claim.

    Parameters
    ----------
    ebno_db : float, or a list of floats
        The operating point in dB, or all the points at which one T must meet the target.
    target_uep : float
        The largest tolerated share of frames that are accepted and wrong.
    out : path or None
        A results file to add the answer to.
    mc_fun, n, is_exact, max_frames, rare, batch_size, seed, label, client, progress
        As for `simulate`.

    Output
    ------
    result
        The result at that T: see its `threshold`, and its `tep` for the cost. For a list of
        points, a list of results. Its `decided_by` is the one that needed this T, and a warning
        says if that is an end of the range.

    Examples
    --------
    >>> from sionna_gscl import pac_code, sim
    >>> link = sim.CodeLink(pac_code(k=16, n=32))
    >>> answer = sim.calibrate(link, 5, target_uep=1e-6, max_frames=50_000, seed=1)
    >>> round(answer.threshold, 1), answer.uep_posterior_interval[1] <= 1e-6
    (0.4, True)
    """
    link = as_link(mc_fun, n, is_exact, label)
    experiment = Experiment(link, max_frames, batch_size, client, progress, rare)
    if not (ebnos := list(dict.fromkeys(map(checked_ebno, np.ravel(ebno_db))))):
        raise ValueError("Give at least one Eb/N0.")
    question = f"at {', '.join(map(str, ebnos))} dB"
    certifier = Certifier(experiment, target_uep, out, seed, question)
    scans = [certifier.scan(db, -math.inf) for db in ebnos]
    for scan in scans:
        scan.grow()
        certifier.ends_trust(scan)
    if (found := certifier.as_deployed(scans)) is None:
        raise ValueError(
            f"No threshold that {link.precision} precision covers shows a UEP below "
            f"{certifier.target:g} in {experiment.max_frames:,} frames. Raise "
            f"{arg('max_frames')}, or check the LLRs' scale."
        )
    deciding = found.decided_by.ebno_db
    if all(result.tep > USELESS_TEP for result in found):
        raise ValueError(
            f"At {deciding:g} dB, a UEP below {certifier.target:g} is met only by erasing almost "
            "every frame, so there is no answer. Raise Eb/N0 or the target."
        )
    certifier.conclude(found)
    if len(ebnos) > 1 and progress:
        print(f"The point at {deciding:g} dB decides the threshold.", file=sys.stderr)
    if len(ebnos) > 1 and deciding in (min(ebnos), max(ebnos)):
        side = "below" if deciding == min(ebnos) else "above"
        warn(
            f"The threshold is decided by {deciding:g} dB, an end of the range, so the UEP may be "
            f"higher {side} it. If the receiver can meet such an Eb/N0, add points there."
        )
    return found if np.ndim(ebno_db) else found[0]
