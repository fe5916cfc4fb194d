"""How many frames the device should work on at once."""

import os

import tensorflow as tf
from tensorflow.python.client import device_lib
from tensorflow.python.eager import context

_CPU_BUDGET = 2**28  # bytes, for all the chunks that are in work at once
_CACHE_BUDGET = 2**24
# malloc maps a block above 32 MB afresh each time, and its page faults double a chunk's time.
# `bytes_per_frame` is at least twice what XLA takes, so this budget keeps a chunk below 32 MB.
_REUSE_BUDGET = 2**26
_LEAST_FRAMES_WORTH_REUSE = 8
_GPU_SHARE = 8
_GPU_MAX_BUDGET = 2**32  # keeps every index within int32

_SIZE_STEP = 8
_MAX_SIZES = 4
_LEAST_CHUNK_BYTES = 2**20  # a smaller chunk would save less time than its compilation takes


def chunking(bytes_per_frame: int) -> tuple[list[int], int]:
    """The sizes that a chunk may have, largest first, and how many may be in work at once."""
    if (memory := gpu_memory()) is not None:
        budget = min(max(memory // _GPU_SHARE, _CPU_BUDGET), _GPU_MAX_BUDGET)
        largest, at_once = _power_of_two_below(budget // bytes_per_frame), 1
    else:
        # A CPU wants a chunk that stays in its cache, yet rows long enough for vector loops.
        most = max(1, _CPU_BUDGET // bytes_per_frame)
        wanted = min(max(64, _CACHE_BUDGET // bytes_per_frame), 1024)
        if (reusable := _REUSE_BUDGET // bytes_per_frame) >= _LEAST_FRAMES_WORTH_REUSE:
            # malloc sometimes unmaps blocks near that size too, so halve it, down to 32 frames.
            wanted = min(wanted, reusable, max(32, reusable // 2))
        largest = _power_of_two_below(min(wanted, most))
        at_once = min(os.cpu_count() or 1, most // largest)
    smaller = (largest // _SIZE_STEP**steps for steps in range(1, _MAX_SIZES))
    return [largest, *(s for s in smaller if s * bytes_per_frame >= _LEAST_CHUNK_BYTES)], at_once


def gpu_memory() -> int | None:
    """The bytes that TensorFlow may take on the smallest GPU in use, if there is one."""
    if not tf.config.get_visible_devices("GPU"):
        return None
    # No public function gives the limit. Initialise first, or the user's settings would be lost.
    context.ensure_initialized()
    devices = device_lib.list_local_devices(context.context().config)
    return min((d.memory_limit for d in devices if d.device_type == "GPU"), default=0)


def _power_of_two_below(number: int) -> int:
    return 1 << (max(number, 1).bit_length() - 1)
