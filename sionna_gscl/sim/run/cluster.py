"""Running batches and other jobs on a Dask cluster."""

import asyncio
import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator

from distributed import Client, Future, KilledWorker
from distributed.client import FutureCancelledError

from sionna_gscl.arguments import arg, warn
from sionna_gscl.sim.link.interface import Link
from sionna_gscl.sim.run.batch import Done, Job
from sionna_gscl.sim.run.packing import pack, unpack

_SECONDS_BETWEEN_LOOKS = 2
_SECONDS_IN_A_TASK = 0.5  # each task costs a worker some milliseconds, so short jobs go together


class Cluster:
    """Gives the jobs' results in order, so the counts do not depend on who ran which.

    Dask itself runs again what a lost worker had not delivered.
    """

    def __init__(self, client: Client, link: Link) -> None:
        self._client = client
        self._packed = {link: pack(link, may_hold_blocks=not link.is_built_in)}

    def __call__(self, link: Link, jobs: Iterable[Job[Done]]) -> Generator[Done, None, None]:
        client, packed = self._client, self._packed.get(link) or pack(link, not link.is_built_in)
        waiting, running, size = iter(jobs), deque[Future](), 1
        try:
            while True:
                with _talking_to_scheduler():
                    room = 2 * max(1, len(client.nthreads())) - len(running)
                    for _ in range(room):
                        if some := tuple(itertools.islice(waiting, size)):
                            task = _run, some, packed, link.precision
                            running.append(client.submit(*task, pure=False))
                if not running:
                    return
                results, seconds = _result(client, running[0])
                size = min(2 * size, math.ceil(_SECONDS_IN_A_TASK * len(results) / seconds))
                yield from results
                running.popleft()
        finally:
            if client.status == "running":
                with contextlib.suppress(ConnectionError), _talking_to_scheduler():
                    client.cancel(list(running))


def _result(client: Client, future: "Future[Done]") -> Done:
    has_warned = False
    while True:
        with _talking_to_scheduler():
            try:
                if (error := future.exception(timeout=_SECONDS_BETWEEN_LOOKS)) is None:
                    return future.result()
                break
            except FutureCancelledError as cancelled:
                if cancelled.reason != "scheduler-restart":
                    raise
                error = cancelled
                break
            except (TimeoutError, asyncio.TimeoutError):
                has_workers = bool(client.nthreads())
        if not (has_workers or has_warned):
            # No time limit, as workers may be standing in a batch system's queue.
            has_warned = True
            warn(
                "The cluster has no workers, so the run is waiting for one. Start one with "
                f"`dask worker {client.scheduler.address}`, or stop with Ctrl-C."
            )
    if isinstance(error, KilledWorker):
        raise ChildProcessError(
            "One batch killed every worker that tried it, most likely for want of memory. "
            f"Lower {arg('batch_size')}, or see the workers' logs."
        ) from error
    if future.cancelled():
        raise RuntimeError(
            "The Dask cluster was restarted during the run, which cancelled its batches. Counts "
            "that were saved are intact; repeat the run."
        ) from error
    raise error


@contextlib.contextmanager
def _talking_to_scheduler() -> Iterator[None]:
    try:
        yield
    except (Exception, asyncio.CancelledError) as error:  # Dask has a dozen ways to say it
        raise ConnectionError(
            "The connection to the Dask scheduler is lost. Counts that were saved are intact; "
            "start the scheduler again, and repeat the run."
        ) from error


def _run(
    jobs: Iterable[Job[Done]], packed: tuple[bytes, bool], precision: str
) -> tuple[list[Done], float]:
    link, start = unpack(packed, precision), time.perf_counter()
    return [job.run(link) for job in jobs], time.perf_counter() - start
