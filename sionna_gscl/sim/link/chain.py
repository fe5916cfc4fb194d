"""What a channel is, and the way through one from a codeword to a decision, on any back end."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.backend import Array, Arrays, Backend, NumpyBackend
from sionna_gscl.decoding.decoder import Decoder
from sionna_gscl.decoding.options import DTYPES, Options
from sionna_gscl.engines.method import Task
from sionna_gscl.sim.link.randomness import Noise, columns_of


@dataclass
class Channel:
    """What `channel=` was `given`, for words of `n` bits. Further fields are further arguments."""

    given: object
    n: int

    summary: ClassVar[str]
    task: ClassVar[Task] = Task.DECODE
    gives_llrs: ClassVar[bool] = True  # whether `receive` gives one array, of true LLRs
    is_exact: ClassVar[bool] = True  # whether an exact decoder's ratio is then exact
    has_ties: ClassVar[bool] = False  # whether different noise often gives the very same LLRs

    @property
    def name(self) -> str:
        return str(self.given)

    @property
    def arguments(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)[2:]}

    @property
    def parameters(self) -> dict[str, object]:
        """What identifies it in results beside its name. Those that are None are not stored."""
        return self.arguments

    @property
    def paid_bits(self) -> float:
        """How many bits' worth of energy a frame takes."""
        return self.n

    def receiver(self, code: Code, options: Options) -> Decoder:
        return Decoder(code, options, payload_only=True)

    def receive(self, xp: Backend, x: Array, amplitude: Array, noise: Noise) -> Arrays:
        """The inputs of the receiver's `task`, from code bits `x` as ±1, which it may overwrite.
        The noise has the variance 1, and a bit arrives with the mean `amplitude`."""
        raise NotImplementedError


class Chain:
    """A code, a channel and the channel's receiver."""

    def __init__(self, code: Code, channel: Channel, options: Options) -> None:
        self.code, self.channel, self.decoder = code, channel, channel.receiver(code, options)
        self.dtype, self.gives_llrs = DTYPES[options.precision], channel.gives_llrs

    @property
    def noise_size(self) -> int:
        return self._sizes[0]

    def receive(
        self, xp: Backend, words: Array, ebno_db: Array, noise: Noise | Callable[[int], Array]
    ) -> Arrays:
        """The channel's output for these words. A function stands for a `Noise`'s `normal`."""
        rate = self.code.k / self.channel.paid_bits
        amplitude = (2 * rate * 10 ** (ebno_db / 10)) ** 0.5
        x = xp.cast(2 * xp.cast(words, "int8") - 1, self.dtype)
        return self.channel.receive(xp, x, amplitude, Noise(noise) if callable(noise) else noise)

    def decide(
        self, xp: Backend, run: Callable[..., Arrays], words: Array, ebno_db: Array, z: Array
    ) -> Arrays:
        """`(b_hat, log_ratio)` from normal numbers `z`, which may be overwritten."""

        def part(words: Array, z: Array) -> Arrays:
            return run(self.channel.task, *self.receive(xp, words, ebno_db, columns_of(z)))

        return part(words, z) if self.gives_llrs else xp.in_chunks(part, (words, z), self._sizes[1])

    @functools.cached_property
    def _sizes(self) -> tuple[int, int]:
        """Send one frame, and count the numbers that it takes and those of its largest output."""
        sizes = []

        def normal(size: int) -> Array:
            sizes.append(size)
            return np.ones((1, size), self.dtype)

        outputs = self.receive(NumpyBackend(), np.zeros((1, self.code.n)), 0.0, normal)
        return sum(sizes), max(map(np.size, outputs))
