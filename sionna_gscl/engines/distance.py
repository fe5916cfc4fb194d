"""The minimum distance of a code as it is sent, with its CRC, precoder and rate matching.

Decode the noiseless zero word with min-sum. A path's metric is then the least weight of any word
that begins with it, so keeping every path up to some weight finds every word up to that weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, Positions, polar_transform
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.plan import Plan
from sionna_gscl.engines.weights import sent_weights, times_sent

# Each is about a second.
_MAX_STEPS = 4e8
_MAX_COUNTING_COST = 1e9
_MAX_PATH_BITS = 2**26


class Distance(NamedTuple):
    """`weight` is only a lower bound unless `is_exact`. `multiplicity` words have it, if known."""

    weight: int
    is_exact: bool
    multiplicity: int | None = None


def minimum_distance(code: Code, plan: Plan) -> Distance:
    """As much as a second or two can tell, for a code with at least one payload bit."""
    search, weight = _Search(code), 0
    try:
        while not (count := search.count_up_to(weight)):
            weight = search.lightest_dropped
        return Distance(weight, True, count)
    except _TooMuchWork:
        if counts := sent_weights(code, plan, _MAX_COUNTING_COST):
            weight = next(w for w in range(1, len(counts)) if counts[w])
            return Distance(weight, True, counts[weight])
    # A plain code has a word of the first weight tried: its lightest row.
    is_plain = code.crc is None and code.precoder is None and code.sent_pos is None
    return Distance(weight, is_plain and weight > 0)


class _TooMuchWork(Exception):
    pass


class _Search:
    """Paths lie along the last axis. Each has a weight, and the u of a codeword that it begins."""

    def __init__(self, code: Code) -> None:
        self.llr = times_sent(code).astype(np.int16)[:, None]
        self.rows = _rows_by_first_one(polar_transform(code.mother_generator()))
        self.steps = 0

    def count_up_to(self, limit: int) -> int:
        """The number of words other than zero whose weight is at most `limit`."""
        self.limit, self.lightest_dropped = limit, int(self.llr.sum())
        self.weights = np.zeros(1, np.int16)
        self.u = np.zeros((-(-len(self.llr) // 64), 1), np.uint64)
        self._descend(self.llr, 0)
        return len(self.weights) - 1

    def _descend(self, llr: NDArray[np.int16], first: int) -> tuple[Bits, Positions]:
        """A node's code bits for each path that survives it, and the path that each came from."""
        self.steps += llr.size + 4 * llr.shape[1] + 4000  # NumPy's calls cost too
        if self.steps > _MAX_STEPS or len(self.weights) * len(self.llr) > _MAX_PATH_BITS:
            raise _TooMuchWork
        if len(llr) == 1:
            return self._decide(llr[0], first)
        a, b = np.split(llr, 2)
        min_sum = np.maximum(np.minimum(a, b), -np.maximum(a, b))
        left, origin = self._descend(min_sum, first)
        signs = 1 - 2 * left.view(np.int8)
        right, kept = self._descend(b.take(origin, 1) + signs * a.take(origin, 1), first + len(a))
        return np.vstack([left.take(kept, 1) ^ right, right]), origin[kept]

    def _decide(self, llr: NDArray[np.int16], position: int) -> tuple[Bits, Positions]:
        paths, (word, bit) = len(llr), divmod(position, 64)
        bits = (self.u[word] >> np.uint64(bit)).astype(np.uint8) & 1
        if is_free := position in self.rows:
            bits = np.append(bits, bits ^ 1)
        signs = 1 - 2 * bits.view(np.int8).reshape(-1, paths)
        weights = (self.weights + np.maximum(-signs * llr, 0)).ravel()
        is_kept = weights <= self.limit
        self.lightest_dropped = int(weights[~is_kept].min(initial=self.lightest_dropped))
        kept = np.flatnonzero(is_kept)
        origin = kept - paths * (kept >= paths)
        self.weights, self.u = weights[kept], self.u.take(origin, 1)
        if is_free:
            self.u[:, np.searchsorted(kept, paths) :] ^= self.rows[position]
        self.steps += self.u.size
        return bits[None, kept], origin


def _rows_by_first_one(matrix: Bits) -> dict[int, NDArray[np.uint64]]:
    """A basis in which no two rows begin together. At other positions, u has no choice."""
    rows: dict[int, int] = {}
    for packed in np.packbits(matrix, axis=1, bitorder="little"):
        row = int.from_bytes(packed.tobytes(), "little")
        while (first := (row & -row).bit_length() - 1) in rows:
            row ^= rows[first]
        rows[first] = row
    size = -(-matrix.shape[1] // 64) * 8
    return {
        i: np.frombuffer(row.to_bytes(size, "little"), "<u8")[:, None] for i, row in rows.items()
    }
