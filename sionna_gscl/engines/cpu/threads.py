"""Sharing frames among threads, in parts so short that Ctrl-C is soon seen."""

import functools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

import numba

from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.cpu.vectors.simd import LANES

_MEMORY_BUDGET = 2**29
_STEPS_WORTH_A_THREAD = 2**22
# Python handles signals only between two calls of a kernel.
_STEPS_PER_PART = 2**26
_INHERITED = ContextVar[int | None]("threads", default=None)

T = TypeVar("T")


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


def share(
    rows: Array, work: Callable[[Iterator[Array]], None], steps_per_frame: int, scratch_bytes: int
) -> None:
    """Run `work` once on each thread. It takes parts of `rows` until none is left."""
    if not len(rows):
        return
    blocks, steps_per_block = -(-len(rows) // LANES), LANES * steps_per_frame
    worthwhile = min(blocks, blocks * steps_per_block // _STEPS_WORTH_A_THREAD)
    threads = max(1, min(worthwhile, _MEMORY_BUDGET // scratch_bytes, allowed_threads()))
    rounds = -(-blocks * steps_per_block // (threads * _STEPS_PER_PART))
    size = LANES * max(1, -(-blocks // (threads * rounds)))
    on_threads(work, [rows[start : start + size] for start in range(0, len(rows), size)], threads)


def on_threads(work: Callable[[Iterator[T]], None], items: Sequence[T], threads: int) -> None:
    """Run `work` on this thread and on others, until they have taken all the `items`."""
    waiting, others = deque(items), []
    threads = min(threads, allowed_threads())

    def parts() -> Iterator[T]:
        with suppress(IndexError):
            while True:
                yield waiting.popleft()

    with ThreadPoolExecutor(threads) as pool:
        try:
            with suppress(RuntimeError):  # once the main thread has ended, a pool takes no work
                others += [pool.submit(work, parts()) for _ in range(threads - 1)]
            work(parts())
        finally:
            waiting.clear()  # after Ctrl-C, the others finish only the part that they hold
    for other in others:
        other.result()
