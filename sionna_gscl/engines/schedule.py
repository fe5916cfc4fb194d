"""What the list engine needs to know of a code, whichever back end runs it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.arguments import arg
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.guard import GUARD_VERSION, NO_GUARD, SHORTEST_GUARDED, Guard, guard_of
from sionna_gscl.engines.method import Method, Task

# Both back ends hold several values for each bit of each path.
MAX_PATH_BITS = 2**20
# How the early stages of an adaptive list lower their ratios; docs/engines.md says why.
_FIRST_MARGIN_UP_TO_128, _FIRST_MARGIN = 2.5, 4.0
_FIRST_DISCOUNT, _PLAIN_DISCOUNT = 0.25, 0.5
_LEAST_CRC_TRUSTED = 11


@dataclass(frozen=True, eq=False)
class Schedule(Method):
    """SC list decoding of `code` with a list.

    An early stage of an adaptive list may use faster arithmetic. It may also lower its ratio in
    two ways, which change no decision. It weighs all that it prunes `margin` nats more. And of the
    evidence that later frozen bits give against pruned paths, it ignores the share `discount`.
    """

    code: Code
    list_size: int
    is_early: bool = False
    margin: float = 0.0
    discount: float = 0.0

    engine = "list"
    tasks = {Task.DECODE, Task.OVER_HYPOTHESES, Task.CANDIDATES}

    def __post_init__(self) -> None:
        if self.paths * (n := self.code.n_polar) > MAX_PATH_BITS:
            raise ValueError(
                f"{arg('list_size')} = {self.list_size} is too large: at n = {n} the limit is "
                f"{MAX_PATH_BITS // n}. Use a shorter list, or {arg('list_size', None)}, which is "
                "exact for many codes with a large γ."
            )

    @property
    def paths(self) -> int:
        return min(self.list_size, 2**self.code.k_polar)

    @property
    def is_exact(self) -> bool:
        """Whether every prefix that may be pruned continues in codewords only."""
        code = self.code
        return self.paths >= 2 ** (code.k_polar if code.crc else code.mixing_factor)

    @property
    def is_guarded(self) -> bool:
        return not self.is_exact and self.code.n_polar >= SHORTEST_GUARDED

    @property
    def parameters(self) -> dict[str, int]:
        return {"guard": GUARD_VERSION} if self.is_guarded else {}

    def guard(self) -> Guard:
        return guard_of(self.code, self.paths) if self.is_guarded else NO_GUARD

    def early_stages(self) -> list[Method]:
        """Lists of 1, 2, 8, 32, ... A change to them needs new `Decoder.parameters`."""
        if self.paths == 1:
            return []
        code = self.code
        discount = _PLAIN_DISCOUNT if _is_plain(code) else 0.0
        sizes = itertools.takewhile(self.paths.__gt__, (2 * 4**i for i in itertools.count()))
        margin = _FIRST_MARGIN_UP_TO_128 if code.n_polar <= 128 else _FIRST_MARGIN
        first = Schedule(code, 1, True, margin, max(discount, _FIRST_DISCOUNT))
        return [first, *(Schedule(code, size, True, discount=discount) for size in sizes)]

    def pruning_cost(self) -> NDArray[np.float64]:
        """-log of the share of codewords among the continuations of a prefix that ends at i.

        Each frozen bit or CRC bit that is still to come halves the share. Shortened bits do not
        count: the receiver knows them, so every possible continuation passes them.
        """
        is_check = self.code.is_frozen.copy()
        is_check[self.code.fixed_by_shortening] = False
        checks_after = is_check.sum() - np.cumsum(is_check)
        return (checks_after + self.code.crc_length) * math.log(2) - self.margin

    def credit(self) -> NDArray[np.float64]:
        """At each information bit, how far `pruning_cost` has fallen since the one before it.

        If the best path's cost has risen by less, the difference is evidence against all that
        was pruned earlier. A `discount` and the guard need this.
        """
        credit, info_pos = np.zeros(self.code.n_polar), self.code.info_pos
        credit[info_pos[1:]] = -np.diff(self.pruning_cost()[info_pos])
        return credit


def _is_plain(code: Code) -> bool:
    """Whether neither a CRC nor a precoder keeps the nearest neighbours of a word out."""
    checks = code.frozen_pos[code.frozen_pos > code.info_pos.min(initial=code.n_polar)]
    dynamic = 0 if code.precoder is None else code.precoder[code.info_pos][:, checks].any(0).sum()
    return code.crc_length < _LEAST_CRC_TRUSTED and 2 * dynamic <= len(checks)
