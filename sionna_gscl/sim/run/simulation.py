"""TEP and UEP over Eb/N0 and thresholds, saved as the run goes."""

import math
import sys
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.arguments import warn, whole_number
from sionna_gscl.sim.link.interface import McFun
from sionna_gscl.sim.link.kinds import as_link
from sionna_gscl.sim.results.rows import Result
from sionna_gscl.sim.run.experiment import Client, Experiment, checked_ebno
from sionna_gscl.sim.run.point import Point
from sionna_gscl.sim.run.saving import Out, SavedRun
from sionna_gscl.sim.run.splitting import why_no_estimate
from sionna_gscl.sim.run.stops import warn_if_below
from sionna_gscl.threshold import checked_threshold


def simulate(
    mc_fun: McFun,
    ebno_dbs: ArrayLike,
    thresholds: ArrayLike = (-np.inf,),
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    verdict: str | None = None,
    max_frames: int = 1_000_000,
    target_errors: int | None = None,
    target_undetected: int | None = None,
    rare: bool | int = False,
    batch_size: int | None = None,
    seed: int | None = None,
    out: Out = None,
    label: str = "",
    client: Client = None,
    progress: bool = True,
) -> list[Result]:
    """Measure the total and undetected error probabilities (TEP and UEP) of a link.

    Parameters
    ----------
    mc_fun : callable
        A `CodeLink`, a `NoiseLink`, or any `mc_fun(batch_size, ebno_db)` that returns
        `(b, b_hat, log_ratio)` and, for the ML bound, optionally `is_ml_error`. Such a function
        must draw its randomness from Sionna's generators, which are seeded for each batch.
    ebno_dbs : floats
        The values of Eb/N0, in dB. Each is called a point.
    thresholds : floats
        The values of T. All are tested on the same frames.
    n, is_exact : int, bool
        For your own link: its transmitted length, and its decoder's `is_exact`.
    verdict : "passed", "erased" or None
        For a link that returns a verdict in place of `log_ratio`: what true means. Sionna's CRC
        status is "passed", and our decoders' flag is "erased". The results have no claim.
    max_frames : int
        A point stops at this many frames.
    target_errors : int or None
        A point also stops once it has this many wrong decisions, whether erased or not.
    target_undetected : int or None
        A point also stops once every threshold has this many undetected errors.
    rare : bool or int
        Also count the UEP by multilevel splitting, which reaches rates of 1e-9 and below, as
        `uep_rare`. True takes the mean of 16 independent runs, and a number takes that many, at
        least 8. Your own link must draw each frame's randomness as Sionna's blocks do, or else
        be a `NoiseLink`.
    batch_size : int or None
        The frames in one call of the link. None takes about two million code bits.
    seed : int or None
        None continues with the seed in `out`, or else draws one from Sionna's generators.
    out : path or None
        A CSV file to continue from and to save to.
    label : str
        A name for plots. In `out`, it is all that tells your own links apart. The saved run of
        a `CodeLink` is renamed to it, unless `seed` is new to that run.
    client : distributed.Client or None
        Run the batches on this Dask cluster.
    progress : bool
        Show a progress bar.

    Output
    ------
    results : list
        One result for each Eb/N0 and threshold, in the order given.

    Examples
    --------
    >>> from sionna_gscl import pac_code, sim
    >>> link = sim.CodeLink(pac_code(k=16, n=32))
    >>> loose, strict = sim.simulate(link, 3, [0, 0.2], max_frames=10_000, seed=1)
    >>> strict.uep < loose.uep, strict.tep > loose.tep
    (True, True)
    """
    link = as_link(mc_fun, n, is_exact, label, verdict)
    experiment = Experiment(link, max_frames, batch_size, client, progress, rare)
    most_errors = _checked_limit("target_errors", target_errors)
    most_undetected = _checked_limit("target_undetected", target_undetected)
    length, precision = link.configuration.n, link.precision
    tests = list(
        dict.fromkeys(checked_threshold(t, length, precision) for t in np.ravel(thresholds))
    )
    ebnos = list(dict.fromkeys(map(checked_ebno, np.ravel(ebno_dbs))))
    if not (ebnos and tests):
        raise ValueError("Give at least one Eb/N0 and one threshold.")
    if verdict and tests != [-math.inf]:
        raise ValueError("A link with a verdict has no ratio to test; leave out the thresholds.")

    saved = SavedRun(out, link, seed)
    rows = {
        db: [Result(configuration=saved.configuration, ebno_db=db, threshold=t) for t in tests]
        for db in ebnos
    }
    for row in (stored := [row for row in saved.rows if row.ebno_db in rows]):
        rows[row.ebno_db].append(row)
    if stored and progress:
        print(f"Continuing from {len(stored)} rows saved in {out}.", file=sys.stderr)
    points = [Point(experiment, rows[db], tests) for db in ebnos]

    def is_enough(rows: list[Result]) -> bool:
        return rows[0].errors >= most_errors or all(r.undetected >= most_undetected for r in rows)

    def all_rows() -> Iterator[Result]:
        return (row for point in points for row in point.rows.values())

    try:
        for point in points:
            for _ in chain(point.advance(saved.seed, is_enough), point.count_rare(saved.seed)):
                saved.save_now_and_then(all_rows())
    finally:
        saved.save(all_rows())
    results = [point.rows[threshold] for point in points for threshold in tests]
    warn_if_below(experiment.earliest_stop, max(result.nats for result in results))
    link.review(results)
    for result in results if rare else ():
        if result.uep_rare is None:
            warn(why_no_estimate(result))
    return results


def _checked_limit(name: str, limit: int | None) -> float:
    return math.inf if limit is None else whole_number(name, limit, minimum=1)
