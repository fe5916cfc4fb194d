"""Sharing frames among threads, in parts so short that Ctrl-C is soon seen."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numba

from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.cpu.vectors.simd import LANES

_MEMORY_BUDGET = 2**29
_STEPS_WORTH_A_THREAD = 2**22
# Python handles signals only between two calls of a kernel.
_STEPS_PER_PART = 2**26


def share(
    rows: Array, work: Callable[[Iterator[Array]], None], steps_per_frame: int, scratch_bytes: int
) -> None:
    """Run `work` once on each thread. It takes parts of `rows` until none is left."""
    if not len(rows):
        return
    blocks, steps_per_block = -(-len(rows) // LANES), LANES * steps_per_frame
    most_threads = min(
        numba.config.NUMBA_NUM_THREADS,  # type: ignore[attr-defined]
        _MEMORY_BUDGET // scratch_bytes,
        blocks * steps_per_block // _STEPS_WORTH_A_THREAD,
    )
    threads = max(1, min(most_threads, blocks))
    rounds = -(-blocks * steps_per_block // (threads * _STEPS_PER_PART))
    size = LANES * max(1, -(-blocks // (threads * rounds)))
    on_threads(work, [rows[start : start + size] for start in range(0, len(rows), size)], threads)


def on_threads(work: Callable[[Iterator[Any]], None], items: Sequence[Any], threads: int) -> None:
    """Run `work` on this thread and on others, until they have taken all the `items`."""
    waiting, others = deque(items), []
    threads = min(threads, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]

    def parts() -> Iterator[Any]:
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
