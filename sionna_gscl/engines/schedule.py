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
    """SC list decoding of `code` with a list of `paths`."""

    code: Code
    paths: int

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

    def info_before(self) -> NDArray[np.int32]:
        """For i from 0 to n, the number of information bits before position i."""
        return np.append(0, np.cumsum(~self.code.is_frozen)).astype(np.int32)

    def pruning_cost(self) -> NDArray[np.float64]:
        """-log of the share of codewords among the continuations of a prefix that ends at i.

        Each frozen bit or CRC bit that is still to come halves the share. Shortened bits do not
        count: the receiver knows them, so every possible continuation passes them.
        """
        is_check = self.code.is_frozen.copy()
        is_check[self.code.fixed_by_shortening] = False
        checks_after = is_check.sum() - np.cumsum(is_check)
        return (checks_after + self.code.crc_length) * math.log(2)
