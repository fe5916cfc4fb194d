"""Where the adaptive list inside a user's own link stops."""

import contextlib
import gc
import inspect
import itertools
import math
from collections import deque
from collections.abc import Iterator
from types import FrameType, FunctionType, ModuleType
from typing import Any

from sionna_gscl.arguments import warn
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.threshold import nats_per_threshold

_MOST_OBJECTS = 100_000


def warn_if_stopped_short(mc_fun: Any, nats: float) -> None:
    """A threshold raises a deployed decoder's stop. We cannot raise it inside a user's link."""
    decoders = (
        x for x in itertools.islice(_reachable(mc_fun), _MOST_OBJECTS) if type(x) is Decoder
    )
    if nats > (stop := min(map(_stop, decoders), default=math.inf)) + 1e-3:
        warn(
            f"The link's adaptive list stops growing at {stop:.4g} nats, but the threshold asks "
            f"for {nats:.4g}. A decoder that is given this threshold grows its list further, so "
            "its TEP is lower and its UEP higher than counted here. Raise stop_ratio to "
            f"{math.ceil(min(nats, 1e3))} or more, in the link and in the decoder that you deploy."
        )


def _stop(decoder: Decoder) -> float:
    stop, threshold = decoder.options.stop_ratio, decoder.options.threshold
    if stop is None or threshold is None:
        return math.inf if stop is None else stop
    return max(stop, threshold * nats_per_threshold(decoder.code.n))


def _reachable(root: Any) -> Iterator[Any]:
    """The objects that `root` holds or names, the nearest first."""
    waiting, seen = deque([root]), {id(root)}
    while waiting:
        yield (item := waiting.popleft())
        for other in _held_by(item):
            if id(other) not in seen and gc.is_tracked(other):
                seen.add(id(other))
                waiting.append(other)


def _held_by(item: Any) -> list[Any]:
    if type(item) is FunctionType:  # which holds its whole module, but uses only some of it
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            used = inspect.getclosurevars(item)
            return [*used.nonlocals.values(), *used.globals.values(), *(item.__defaults__ or ())]
    is_dead_end = issubclass(type(item), type | ModuleType | FrameType | FunctionType)
    return [] if is_dead_end else gc.get_referents(item)
