"""What a design is for, and the one number by which codes are compared."""

import math
from dataclasses import dataclass

TARGET_TEP = 1e-3
TARGET_RISK = 1.6 * TARGET_TEP


@dataclass(frozen=True)
class Goal:
    """A code's *risk* is TEP + price · UEP, where the price is that of an undetected error.

    Forney's test gives the least risk when it erases below a ratio of `price`. That price is
    chosen so that a code at `TARGET_RISK` has about the target TEP and the target UEP.
    """

    k: int
    n: int
    list_size: int
    target_uep: float

    @property
    def price(self) -> float:
        """On AWGN, the UEP at a threshold r is close to 0.6 · TEP / r."""
        return max(1.0, 0.6 * TARGET_TEP / self.target_uep)

    @property
    def nats(self) -> float:
        return math.log(self.price)

    def noise_deviation(self, ebno_db: float) -> float:
        """For symbols of ±1."""
        return math.sqrt(self.n / (2 * self.k) / 10 ** (ebno_db / 10))
