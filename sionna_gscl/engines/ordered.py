"""What the ordered engine needs to know of a code, whichever back end runs it.

The weakest independent positions of a frame are its pivots. The other k, ranked from the weakest
up, are its basis. A pattern is a set of ranks to flip, and gives one codeword. Every frame tries
the same patterns: those whose ranks' weights add up to a bound at most. They are numbered depth
first, each before the patterns that add higher ranks to it.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Bits, Positions, null_space, row_reduced
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.method import Method, Task
from sionna_gscl.engines.weights import times_sent

POSITION_BITS = 10  # the last bits of a position's sorting key, which say which position it is
MAX_POSITIONS = 2**POSITION_BITS
MAX_BUDGET = 2**22
MOST_CANDIDATES = 256
# A frame is settled once what it has skipped weighs under 5% of its competitors.
SETTLED_NATS = math.log(19)
# Skipped words weigh so much more than in a random code, since real codes have more near
# neighbours. Counts of errors chose it.
SKIPPED_NATS = 0.6

_FIRST_BUDGET, _GROWTH = 256, 8
_WEIGHTS_PER_SIGMA = 64


@dataclass(frozen=True, eq=False)
class Ordered(Method):
    """Ordered-statistics decoding of `code`, which tries `list_size` words at most."""

    code: Code
    list_size: int

    engine = "ordered"
    tasks = {Task.DECODE, Task.OVER_HYPOTHESES, Task.CANDIDATES}

    def __post_init__(self) -> None:
        if len(self.positions) > MAX_POSITIONS:
            raise ValueError(
                f"This code sends {len(self.positions)} different bits, which is too large for the "
                f"ordered engine: the limit is {MAX_POSITIONS}. Use {arg('engine', 'list')}."
            )
        if min(self.list_size, 2**self.code.k) > MAX_BUDGET:
            raise ValueError(
                f"{arg('list_size')} = {self.list_size} is too large: the ordered engine tries "
                f"{MAX_BUDGET} words at most. Lower it."
            )

    @property
    def is_exact(self) -> bool:
        return self.list_size >= 2**self.code.k

    @property
    def candidates(self) -> int:
        return min(self.list_size, MOST_CANDIDATES)

    def early_stages(self) -> list[Method]:
        return [Ordered(self.code, budget) for budget in self._smaller_budgets()]

    @cached_property
    def positions(self) -> Positions:
        """Those of the mother code that are sent. The engine works on these alone."""
        return np.flatnonzero(times_sent(self.code))

    def checks(self) -> Bits:
        return null_space(self.code.mother_generator()[:, self.positions])

    def expansion(self) -> Bits:
        """The matrix from a word's bits at `positions` to the whole word of the mother code."""
        generator, n = self.code.mother_generator(), len(self.positions)
        rows, pivots = row_reduced(np.hstack([generator[:, self.positions], generator]))
        matrix = np.zeros((n, self.code.n_polar), np.uint8)
        matrix[pivots] = rows[:, n:]
        return matrix

    @cached_property
    def weights(self) -> NDArray[np.int32]:
        sizes = usual_sizes(len(self.positions), self.code.k)
        return np.rint(_WEIGHTS_PER_SIGMA * sizes).clip(1).astype(np.int32)

    @cached_property
    def counts(self) -> NDArray[np.int32]:
        """At [rank, bound], how many patterns of this rank and higher ones are within the bound."""
        ample = int(self.weights[: self.list_size.bit_length()].sum())
        rows = [np.ones(ample + 1, np.int32)]
        for weight in self.weights[::-1]:
            rows.append(row := rows[-1].copy())
            row[weight:] = np.minimum(row[weight:] + row[:-weight], 2 * MAX_BUDGET)
        counts = np.array(rows[::-1])
        return np.ascontiguousarray(counts[:, counts[0] <= self.list_size])

    def bounds(self) -> list[int]:
        """One for each round. A frame goes on to the next until it is settled."""
        budgets = [] if self.is_exact else self._smaller_budgets()
        return [int(np.sum(self.counts[0] <= size)) - 1 for size in (*budgets, self.list_size)]

    @property
    def most_flips(self) -> int:
        return int(np.sum(np.cumsum(self.weights) < self.counts.shape[1]))

    def _smaller_budgets(self) -> list[int]:
        budgets = (_FIRST_BUDGET * _GROWTH**i for i in itertools.count())
        most = min(self.list_size, 2**self.code.k) // 4
        return list(itertools.takewhile(most.__ge__, budgets))


def usual_amplitude(n: int, k: int) -> float:
    """The signal, in units of the noise's σ, at which a good short code loses few frames."""
    return math.sqrt(1.8 * (4 ** (k / n) - 1))


def usual_sizes(n: int, k: int) -> NDArray[np.float64]:
    """About the k largest of n received values at that signal, the least first."""
    received = NormalDist(usual_amplitude(n, k))
    return np.array([received.inv_cdf((place + 0.5) / n) for place in range(n - k, n)])
