"""The adaptive list: a frame goes on to a longer list until its ratio is high enough."""

from collections.abc import Callable, Sequence

from sionna_gscl.decoding import ratios
from sionna_gscl.decoding.backend import Array, Backend
from sionna_gscl.engines.method import Engine


def lengthened(
    xp: Backend,
    engines: Sequence[Engine],
    llr: Array,
    decided: tuple[Array, ...],
    full_ratio: Callable[[Array, Array], Array],
    stops: Sequence[Array],
) -> tuple[tuple[Array, ...], Array]:
    """Decode again, with each engine in turn, the frames whose ratio is below one of the `stops`.

    `decided` is the first stage's output. The result is the last one of each frame, and its ratio.
    """
    log_ratio = full_ratio(*decided[:2])
    for engine in engines:
        below_stop, below_threshold = (ratios.falls_short(xp, log_ratio, nats) for nats in stops)
        decided = engine.redo(llr, below_stop | below_threshold, decided)
        log_ratio = full_ratio(*decided[:2])
    return decided, log_ratio
