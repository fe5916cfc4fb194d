"""Sharing work among threads, in parts so short that Ctrl-C is soon seen."""

import functools
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.cpu.vectors.simd import LANES

# Python handles signals only between two calls of a kernel, and holds its lock for each call.
_MOST_STEPS, _LEAST_STEPS = 2**26, 2**22
_INHERITED = ContextVar[int | None]("threads", default=None)
_POOLS = ContextVar[tuple["_Pool", ...]]("pools", default=())  # that this thread works for

Item = TypeVar("Item")
T = TypeVar("T")


class _Blas:
    """Keeps NumPy's BLAS to one thread while ours run, or both would fight for the cores.

    Its setting belongs to the whole process, so the last pool to end puts it back.
    """

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas")
        self._lock, self._pools, self._limit = threading.RLock(), 0, ExitStack()

    def hold(self) -> None:
        with self._lock:
            if not self._pools:
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._pools += 1

    def release(self) -> None:
        with self._lock:
            self._pools -= 1
            if not self._pools:
                self._limit.close()


_BLAS = _Blas()


class _Pool(ThreadPoolExecutor):
    is_stopped = has_all_items = False


def allowed_threads() -> int:
    """The least of `NUMBA_NUM_THREADS`, `numba.set_num_threads` and a container's CPU quota."""
    allowed = [numba.config.NUMBA_NUM_THREADS, _cpu_quota()]  # type: ignore[attr-defined]
    allowed.append(_INHERITED.get())
    # Asking for the number would start Numba's own thread pool, which may not survive a fork.
    with suppress(ValueError):  # the pool has not started, so nobody has set a number
        numba.threading_layer()
        allowed.append(numba.get_num_threads())
    return min(filter(None, allowed))


def with_these_threads(function: Callable[..., T]) -> Callable[..., T]:
    """For a function that another thread will call, where `numba.set_num_threads` does not hold."""
    threads = allowed_threads()

    def limited(*arguments: object) -> T:
        token = _INHERITED.set(threads)
        try:
            return function(*arguments)
        finally:
            _INHERITED.reset(token)

    return limited


@functools.cache
def _cpu_quota(cgroup: Path = Path("/sys/fs/cgroup")) -> int | None:
    """The cores that a container may use, rounded up, under either version of cgroups."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, b" ".join((cgroup / x).read_bytes() for x in names).split())
            return -(-quota // period) if quota > 0 else None
    return None


def on_threads(
    work: Callable[[Item], T], items: Iterable[Item], most: int | None = None
) -> Generator[T, None, None]:
    """`map`, on `most` threads at most. Those that the items leave idle serve calls in `work`."""
    allowed, waiting = allowed_threads(), iter(items)
    first = list(itertools.islice(waiting, max(1, min(allowed, most or allowed))))
    # Once the main thread has ended, a pool takes no work.
    if len(first) < 2 or not threading.main_thread().is_alive():
        yield from map(work, itertools.chain(first, waiting))
        return
    pool, running = _Pool(len(first)), deque[Future[T]]()
    following = list(itertools.islice(waiting, 1))
    pool.has_all_items = not following

    def on_a_thread(item: Item) -> T:
        _INHERITED.set(allowed // len(first))
        _POOLS.set((*_POOLS.get(), pool))
        return work(item)

    _BLAS.hold()
    try:
        for item in itertools.chain(first, following, waiting):
            running.append(pool.submit(copy_context().run, on_a_thread, item))
            if len(running) > 2 * len(first):
                yield running.popleft().result()
        pool.has_all_items = True
        while running:
            yield running.popleft().result()
    finally:
        pool.is_stopped = True  # after Ctrl-C, each thread finishes only the part that it holds
        _BLAS.release()
        pool.shutdown(cancel_futures=True)


def in_parts(work: Callable[[Iterator[Array]], None], rows: Array, steps_per_frame: int) -> None:
    """Have `work` go through the rows. A thread with no item left joins in, by a call of its own.
    For its sake the parts then halve in size, so that all finish together."""
    pools, parts, steps = _POOLS.get(), deque[Array](), LANES * max(1, steps_per_frame)
    is_shared = bool(pools) and pools[-1].has_all_items
    while len(rows):
        wanted = max(_LEAST_STEPS // steps, len(rows) // (2 * LANES)) if is_shared else len(rows)
        size = LANES * max(1, min(wanted, _MOST_STEPS // steps))
        parts.append(rows[:size])
        rows = rows[size:]

    def taken() -> Iterator[Array]:
        with suppress(IndexError):
            while not any(pool.is_stopped for pool in pools):
                yield parts.popleft()
            raise CancelledError

    _join_in(lambda: work(taken()), parts, pools[-1] if is_shared else None)


def _join_in(work: Callable[[], None], parts: Sized, pool: _Pool | None) -> None:
    """Work, and meanwhile invite one more thread to do the same."""
    helper = None
    if pool and len(parts) > 1:
        with suppress(RuntimeError):  # the pool has been shut down
            helper = pool.submit(_join_in, work, parts, pool)
    work()
    if helper and not helper.cancel():
        helper.result()
