"""One batch of a link, as a job that gives the same frames wherever it runs."""

import itertools
import struct
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.sim.link.interface import Link
from sionna_gscl.sim.link.outputs import refuse_flags
from sionna_gscl.sim.results.counts import Counts, Outcomes
from sionna_gscl.sim.run.stops import heard_stops

Done = TypeVar("Done", covariant=True)


class Job(Protocol[Done]):
    def run(self, link: Link) -> Done: ...


@dataclass(frozen=True)
class Batch:
    seed: int
    ebno_db: float
    number: int
    size: int
    limits: NDArray[np.float64]

    def run(self, link: Link) -> tuple[Outcomes, Counts, set[float]]:
        """The frames, their counts, and where the adaptive lists that decoded them stop."""
        seed = stream(self.seed, self.ebno_db, self.number)
        with heard_stops() as stops:
            outcomes = link.draw(self.size, self.ebno_db, seed)
        if not link.is_built_in:
            more = (
                link.draw(self.size, self.ebno_db, stream(seed, 0, i)) for i in itertools.count(1)
            )
            refuse_flags(itertools.chain([outcomes], more))
        return outcomes, Counts.of(outcomes, self.limits), stops


def stream(seed: int, ebno_db: float, *numbers: int) -> int:
    """A job's own seed. It has 192 bits, to fill TensorFlow's key: a shorter one would only
    shift a single stream."""
    point = struct.unpack("<2I", struct.pack("<d", ebno_db))
    words = np.random.SeedSequence(seed, spawn_key=(*point, *numbers)).generate_state(6)
    return int.from_bytes(words.astype("<u4").tobytes(), "little")
