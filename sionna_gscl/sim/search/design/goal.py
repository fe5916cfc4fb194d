"""What a design is for, and the one number by which codes are compared: their risk."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sionna_gscl.codes.code import Code
from sionna_gscl.decoding.numpy_decoder import NumpyDecoder
from sionna_gscl.sim.search.design.rate_matching import Floats, Mask

TARGET_TEP = 1e-3
TARGET_RISK = 1.6 * TARGET_TEP

_BATCH = 2**14
_STOP_MARGIN = 8  # nats above the threshold
_DOUBT = 0.02  # the chance that one comparison of counts and claims wrongs an honest list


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


def decoded(
    goal: Goal, codes: list[Code], ebno_db: float, rng: np.random.Generator
) -> list[tuple[Mask, Floats]]:
    """One batch for each code: which frames are wrong, and their ratios.

    The same noise pushes every code's bits towards their wrong values, so luck favours none.
    """
    sigma = goal.noise_deviation(ebno_db)
    payload = rng.integers(0, 2, (_BATCH, goal.k), np.uint8)
    towards_sent = 2 / sigma**2 * (1 + sigma * rng.standard_normal((_BATCH, goal.n), np.float32))
    outcomes = []
    for code in codes:
        decoder = NumpyDecoder(
            code,
            goal.list_size,
            stop_ratio=goal.nats + _STOP_MARGIN,
            return_log_ratio=True,
            precision="single",
        )
        signs = 2 * code.encode_unchecked(payload).view(np.int8) - 1
        b_hat, log_ratio = decoder(signs * towards_sent)
        outcomes.append(((b_hat != payload).any(axis=1), log_ratio))
    return outcomes


def measured_risk(goal: Goal, is_wrong: Mask, log_ratio: Floats) -> float:
    """Erasures are counted. Undetected errors are too rare for that, so the claims stand in.

    The claims are first held against the counted errors above three thresholds, and are
    multiplied by the largest factor by which the counts prove them too low.
    """
    claims = special.expit(-log_ratio.astype(float))
    understatement = 1.0
    for nats in (0, goal.nats / 2, goal.nats):
        is_accepted = log_ratio >= nats
        if errors := np.sum(is_wrong & is_accepted):
            fewest = special.gammaincinv(errors, _DOUBT)
            understatement = max(understatement, fewest / max(claims[is_accepted].sum(), 1e-300))
    undetected = understatement * claims[is_accepted].sum()
    return (np.sum(~is_accepted) + goal.price * undetected) / len(log_ratio)
