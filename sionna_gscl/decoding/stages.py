"""The adaptive list: a frame goes on to a longer list until its ratio is high enough."""

from collections.abc import Callable, Sequence

from sionna_gscl.decoding.backend import Array
from sionna_gscl.engines.method import Engine


def lengthened(
    engines: Sequence[Engine],
    llr: Array,
    decided: tuple[Array, ...],
    full_ratio: Callable[[Array, Array], Array],
    goes_on: Callable[[Array], Array],
) -> tuple[tuple[Array, ...], Array]:
    """Decode again, with each engine in turn, the frames whose ratio `goes_on`.

    `decided` is the first stage's output. The result is the last one of each frame, and its ratio.
    """
    log_ratio = full_ratio(*decided[:2])
    for engine in engines:
        decided = engine.redo(llr, goes_on(log_ratio), decided)
        log_ratio = full_ratio(*decided[:2])
    return decided, log_ratio
