"""TEP and UEP over Eb/N0 and thresholds, saved as the run goes."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sionna_gscl.sim.results.counts import Counts
from sionna_gscl.sim.results.rows import Result, row_key
from sionna_gscl.sim.run.batch import Link
from sionna_gscl.sim.run.cautions import warn_if_contradicted, warn_if_list_stops_short
from sionna_gscl.sim.run.experiment import Experiment, checked_ebno, describe
from sionna_gscl.sim.run.saving import Out, SavedRun
from sionna_gscl.threshold import checked_threshold


def simulate(
    mc_fun: Link,
    ebno_dbs: ArrayLike,
    thresholds: ArrayLike = (-np.inf,),
    *,
    n: int | None = None,
    is_exact: bool | None = None,
    max_frames: int = 1_000_000,
    target_errors: int | None = None,
    target_undetected: int | None = None,
    batch_size: int | None = None,
    seed: int | None = None,
    out: Out = None,
    label: str = "",
    client: Any = None,
    progress: bool = True,
) -> list[Result]:
    """Measure the total and undetected error probabilities of a link.

    Parameters
    ----------
    mc_fun : callable
        An `AwgnLink`, or any `mc_fun(batch_size, ebno_db)` that returns `(b, b_hat, log_ratio)`
        and, for the ML bound, optionally `is_ml_error`. It must draw its randomness from
        Sionna's generators, which are seeded for each batch.
    ebno_dbs : floats
        The points, in dB.
    thresholds : floats
        The values of T, all applied to the same decoded frames.
    n, is_exact : int, bool
        For your own link: its transmitted length, and its decoder's `is_exact`.
    max_frames : int
        A point stops at this many frames.
    target_errors : int or None
        It also stops after the batch that brings this many wrong decisions, erased or not.
    target_undetected : int or None
        Or after the one that brings this many undetected errors at every threshold.
    batch_size : int or None
        None takes about two million code bits.
    seed : int or None
        None continues with the seed in `out`, or else draws one from Sionna's generators.
    out : path or None
        A CSV file to continue from and to save to.
    label : str
        A name for plots. In `out`, it is all that tells your own links apart; the saved run of
        an `AwgnLink` is renamed, unless `seed` is new to it.
    client : distributed.Client or None
        Run the batches on this Dask cluster.
    progress : bool
        Show a progress bar.

    Output
    ------
    results : list
        One result for each Eb/N0 and threshold, in the order given.
    """
    configuration = describe(mc_fun, n, is_exact, label)
    experiment = Experiment(
        mc_fun,
        configuration,
        max_frames,
        batch_size,
        client,
        progress,
        target_errors,
        target_undetected,
    )
    points = [checked_ebno(ebno_db) for ebno_db in np.ravel(ebno_dbs)]
    tests = [
        checked_threshold(t, configuration.n, experiment.precision) for t in np.ravel(thresholds)
    ]
    if not (points and tests):
        raise ValueError("Give at least one Eb/N0 and one threshold.")

    warn_if_list_stops_short(configuration, max(tests))

    saved = SavedRun(out, mc_fun, configuration, seed)
    rows = {
        row_key(row): row
        for row in (
            Result(configuration=saved.configuration, ebno_db=ebno_db, threshold=threshold)
            for ebno_db in points
            for threshold in tests
        )
    }
    stored = [row for row in saved.rows if row_key(row) in rows]
    rows |= {row_key(row): row for row in stored}
    if stored and progress:
        print(f"Continuing from {len(stored)} rows saved in {out}.", file=sys.stderr)

    try:
        for group in _in_step(list(rows.values())):
            for advanced in _advance(experiment, group, saved.seed):
                rows.update(zip(map(row_key, advanced), advanced, strict=True))
                saved.save_now_and_then(rows.values())
    finally:
        saved.save(rows.values())
    warn_if_contradicted(rows.values())
    return list(rows.values())


def _in_step(rows: list[Result]) -> Iterator[list[Result]]:
    """Group each point's rows by progress: a threshold added later has to catch up alone."""

    def progress(row: Result) -> tuple[Any, ...]:
        return row.batches, row.frames, row.errors, row.seeds

    for _, point in groupby(rows, key=lambda row: row.ebno_db):
        for _, group in groupby(sorted(point, key=progress), key=progress):
            yield list(group)


def _advance(experiment: Experiment, rows: list[Result], seed: int) -> Iterator[list[Result]]:
    """The rows after each further batch."""
    first = rows[0]
    start = Counts.side_by_side(rows)
    seeds = first.seeds if first.seeds[-1:] == (seed,) else (*first.seeds, seed)
    thresholds = [row.threshold for row in rows]
    for counts, batches in experiment.run_point(
        first.ebno_db, thresholds, seed, start, first.batches
    ):
        yield [
            replace(row, **counts.at(i), batches=batches, seeds=seeds) for i, row in enumerate(rows)
        ]
