"""From a codeword to what the decoder is given, on any back end."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sionna_gscl.arguments import choice, whole_number
from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Backend, NumpyBackend
from sionna_gscl.decoding.inputs import hypotheses_in
from sionna_gscl.engines.method import Task
from sionna_gscl.sim.link.channels import CHANNELS, USUAL_HYPOTHESES, USUAL_PILOTS
from sionna_gscl.sim.link.randomness import Noise, columns_of


class Chain:
    """A channel with its arguments. `pilots` and `hypotheses` are None if the gain is known."""

    def __init__(self, code: Code, dtype: str, channel: str, pilots: Any, hypotheses: Any) -> None:
        self.code, self.dtype = code, dtype
        self.channel = CHANNELS[choice("channel", channel, [*CHANNELS])]
        if self.channel.has_unknown_gain:
            pilots = whole_number("pilots", USUAL_PILOTS if pilots is None else pilots)
            hypotheses = USUAL_HYPOTHESES if hypotheses is None else hypotheses
            hypotheses = hypotheses_in([whole_number("hypotheses", hypotheses, minimum=1)], code.n)
            if (pilots, hypotheses) == (0, 1):
                raise ValueError("One hypothesis is the pilots' estimate, so it needs pilots.")
        elif pilots is not None or hypotheses is not None:
            names = " or ".join(f'"{c.name}"' for c in CHANNELS.values() if c.has_unknown_gain)
            raise ValueError(
                f'The receiver knows the channel "{channel}", so it takes no pilots and no '
                f"hypotheses. Leave them out, or choose the channel {names}."
            )
        self.pilots, self.hypotheses = pilots, hypotheses

    @functools.cached_property
    def noise_size(self) -> int:
        """Found by sending one frame, and counting the numbers that the channel asks for."""
        sizes = []

        def normal(size: int) -> Array:
            sizes.append(size)
            return np.ones((1, size), self.dtype)

        self.receive(NumpyBackend(), np.zeros((1, self.code.n)), 0.0, normal)
        return sum(sizes)

    def receive(self, xp: Backend, words: Array, ebno_db: Any, source: Any) -> Any:
        """The channel's output for these words. `source` is a `Noise`, or its `normal`."""
        noise = source if isinstance(source, Noise) else Noise(source)
        rate = self.code.k / (self.code.n + 2 * (self.pilots or 0))  # a pilot costs two bits
        amplitude = (2 * rate * 10 ** (ebno_db / 10)) ** 0.5
        x = xp.cast(2 * xp.cast(words, "int8") - 1, self.dtype)
        receiver = (self.pilots, self.hypotheses) if self.channel.has_unknown_gain else ()
        return self.channel.receive(xp, x, amplitude, noise, *receiver)

    def decide(
        self, xp: Backend, run: Callable[..., Any], words: Array, ebno_db: Any, z: Array
    ) -> Sequence[Array]:
        """`(b_hat, log_ratio)` from normal numbers `z`, which may be overwritten."""
        if self.hypotheses is None:
            return run(Task.DECODE, self.receive(xp, words, ebno_db, columns_of(z)))

        def part(words: Array, z: Array) -> Sequence[Array]:
            return run(Task.OVER_HYPOTHESES, *self.receive(xp, words, ebno_db, columns_of(z)))

        return xp.in_chunks(part, (words, z), self.hypotheses * self.code.n)
