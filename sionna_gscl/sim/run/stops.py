"""Where the adaptive list inside a user's own link stops."""

import contextlib
import gc
import inspect
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from types import FrameType, FunctionType, ModuleType
from typing import Any

from sionna_gscl.arguments import warn
from sionna_gscl.decoding.decoder import ON_DECODING, Decoder
from sionna_gscl.threshold import nats_per_threshold

_MOST_OBJECTS = 100_000


class Stops:
    """Finds the earliest stop among the decoders that a link holds, or makes as it runs."""

    def __init__(self, mc_fun: Any) -> None:
        self._link, self._earliest = mc_fun, math.inf

    def watch(self, run: Callable[[Any], Any], link: Any) -> Any:
        token = ON_DECODING.set(self._note)
        try:
            return run(link)
        finally:
            ON_DECODING.reset(token)

    def warn_if_below(self, nats: float) -> None:
        """A threshold raises a deployed decoder's stop. We cannot raise it inside a user's link."""
        for item in itertools.islice(_reachable(self._link), _MOST_OBJECTS):
            if type(item) is Decoder:
                self._note(item)
        if nats > self._earliest + 1e-3:
            warn(
                f"The link's adaptive list stops growing at {self._earliest:.4g} nats, but the "
                f"threshold asks for {nats:.4g}. A decoder that is given this threshold grows its "
                "list further, so its TEP is lower and its UEP higher than counted here. Raise "
                f"stop_ratio to {math.ceil(min(nats, 1e3))} or more, in the link and in the "
                "decoder that you deploy."
            )

    def _note(self, decoder: Decoder) -> None:
        stop, threshold = decoder.options.stop_ratio, decoder.options.threshold
        if stop is not None:
            nats = stop if threshold is None else threshold * nats_per_threshold(decoder.code.n)
            self._earliest = min(self._earliest, max(stop, nats))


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
            named = [*used.nonlocals.values(), *used.globals.values(), *(item.__defaults__ or ())]
            spaces = [vars(x) for x in named if issubclass(type(x), type | ModuleType)]
            return named + [space.get(name) for space in spaces for name in item.__code__.co_names]
    is_dead_end = issubclass(type(item), type | ModuleType | FrameType | FunctionType)
    return [] if is_dead_end else gc.get_referents(item)
