"""What the list engine needs to know of a code, whichever back end runs it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.code import Code

# Both back ends hold several values for each bit of each path.
MAX_PATH_BITS = 2**20


@dataclass(frozen=True, eq=False)
class Schedule:
    """SC list decoding of `code` with a list of `paths`.

    An early stage of an adaptive list may use faster arithmetic. It may also lower its ratio in
    two ways, which change no decision. It weighs all that it prunes `margin` nats more. And of the
    evidence that later frozen bits give against pruned paths, it ignores the share `discount`.
    """

    code: Code
    paths: int
    is_early: bool = False
    margin: float = 0.0
    discount: float = 0.0

    @classmethod
    def of(cls, code: Code, list_size: int) -> "Schedule":
        paths = min(list_size, 2**code.k_polar)
        if paths * code.n_polar > MAX_PATH_BITS:
            raise ValueError(
                f"list_size = {list_size} is too large: at n = {code.n_polar} the limit is "
                f"{MAX_PATH_BITS // code.n_polar} (list_size * n <= {MAX_PATH_BITS}). Use a "
                "shorter list, or list_size=None, which is exact for many codes with a large γ."
            )
        return cls(code, paths)

    @property
    def is_exact(self) -> bool:
        """Whether every prefix that may be pruned continues in codewords only."""
        code = self.code
        return self.paths >= 2 ** (code.k_polar if code.crc else code.mixing_factor)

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
        was pruned earlier. Only a `discount` needs this, so without one it is all zeros.
        """
        credit, info_pos = np.zeros(self.code.n_polar), self.code.info_pos
        credit[info_pos[1:]] = -np.diff(self.pruning_cost()[info_pos]) * bool(self.discount)
        return credit
