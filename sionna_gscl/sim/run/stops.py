"""Where the adaptive list inside a user's own link stops."""

import contextlib
import math
from collections.abc import Iterator

from sionna_gscl.arguments import warn
from sionna_gscl.decoding.decoder import ON_DECODING


@contextlib.contextmanager
def heard_stops() -> Iterator[set[float]]:
    """The stops of the decoders that run meanwhile. A graph that was traced earlier hides its."""
    stops = set[float]()
    token = ON_DECODING.set(
        lambda decoder: stops.add(math.inf if decoder.stop is None else decoder.stop)
    )
    try:
        yield stops
    finally:
        ON_DECODING.reset(token)


def warn_if_below(stop: float, nats: float) -> None:
    """A threshold raises a deployed decoder's stop. We cannot raise it inside a user's link."""
    if nats > stop + 1e-3:
        warn(
            f"The link's adaptive list stops growing at {stop:.4g} nats, but the threshold asks "
            f"for {nats:.4g}. A decoder that is given this threshold grows its list further, so "
            "its TEP is lower and its UEP higher than counted here. Raise stop_ratio to "
            f"{math.ceil(min(nats, 1e3))} or more, in the link and in the decoder that you deploy."
        )
