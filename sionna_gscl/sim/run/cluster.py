"""Running batches and other tasks on a Dask cluster."""

import asyncio
import contextlib
import itertools
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from typing import Any

from distributed import KilledWorker

from sionna_gscl.arguments import warn
from sionna_gscl.sim.run.batch import Link
from sionna_gscl.sim.run.packing import pack, unpack

_SECONDS_BETWEEN_LOOKS = 2


class Cluster:
    """Gives the tasks' results in order, so the counts do not depend on who ran which.

    Dask itself runs again what a lost worker had not delivered.
    """

    def __init__(self, client: Any, mc_fun: Link) -> None:
        self._client, self._packed = client, pack(mc_fun)

    def __call__(self, tasks: Iterable[Any]) -> Generator[Any, None, None]:
        waiting = iter(tasks)
        running: deque[Any] = deque()
        try:
            while True:
                with _talking_to_scheduler():
                    room = 2 * max(1, len(self._client.nthreads())) - len(running)
                    for task in itertools.islice(waiting, max(0, room)):
                        running.append(self._client.submit(_run, self._packed, task, pure=False))
                if not running:
                    return
                yield self._result(running[0])
                running.popleft()
        finally:
            if self._client.status == "running":
                with contextlib.suppress(ConnectionError), _talking_to_scheduler():
                    self._client.cancel(list(running))

    def _result(self, future: Any) -> Any:
        has_warned = False
        while True:
            with _talking_to_scheduler():
                try:
                    if (error := future.exception(timeout=_SECONDS_BETWEEN_LOOKS)) is None:
                        return future.result()
                    break
                except (TimeoutError, asyncio.TimeoutError):
                    has_workers = bool(self._client.nthreads())
            if not (has_workers or has_warned):
                # No time limit, as workers may be standing in a batch system's queue.
                has_warned = True
                warn(
                    "The cluster has no workers, so the run is waiting for one. Start one with "
                    f"`dask worker {self._client.scheduler.address}`, or stop with Ctrl-C."
                )
        if isinstance(error, KilledWorker):
            raise ChildProcessError(
                "One batch killed every worker that tried it, most likely for want of memory. "
                "Lower batch_size, or see the workers' logs."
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


def _run(packed: tuple[bytes, bool], task: Any) -> Any:
    return task.run(unpack(packed, task.precision))
