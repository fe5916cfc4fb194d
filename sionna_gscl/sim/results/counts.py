"""From decoded frames to raw counts that add up."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit


class Outcomes(NamedTuple):
    """One value per frame. `is_ml_error` is None if the link does not tell."""

    log_ratio: NDArray[np.floating]
    is_wrong: NDArray[np.bool_]
    is_ml_error: NDArray[np.bool_] | None

    def first(self, frames: int) -> "Outcomes":
        is_ml_error = None if self.is_ml_error is None else self.is_ml_error[:frames]
        return Outcomes(self.log_ratio[:frames], self.is_wrong[:frames], is_ml_error)


@dataclass(frozen=True)
class Counts:
    """The last four are numbers for one threshold, or arrays for several.

    `posterior_sum` adds the claimed error probabilities of the accepted frames, and
    `posterior_norm` is the root of the sum of their squares, which themselves may underflow.
    """

    frames: int = 0
    errors: int = 0
    ml_errors: int | None = 0
    erasures: Any = 0
    undetected: Any = 0
    posterior_sum: Any = 0.0
    posterior_norm: Any = 0.0

    @staticmethod
    def side_by_side(rows: Sequence["Counts"]) -> "Counts":
        """Join the counts of several thresholds on the same frames."""
        names = ("erasures", "undetected", "posterior_sum", "posterior_norm")
        arrays = {name: np.array([getattr(row, name) for row in rows]) for name in names}
        return Counts(rows[0].frames, rows[0].errors, rows[0].ml_errors, **arrays)

    def plus(self, other: "Counts") -> "Counts":
        mine, theirs = self.ml_errors, other.ml_errors
        return Counts(
            self.frames + other.frames,
            self.errors + other.errors,
            None if mine is None or theirs is None else mine + theirs,
            self.erasures + other.erasures,
            self.undetected + other.undetected,
            self.posterior_sum + other.posterior_sum,
            np.hypot(self.posterior_norm, other.posterior_norm),
        )

    def at(self, index: int) -> dict[str, Any]:
        """The fields for one of the thresholds, as plain numbers."""
        values = {field.name: getattr(self, field.name) for field in fields(Counts)}
        return {name: v[index].item() if np.ndim(v) else v for name, v in values.items()}


def count(outcomes: Outcomes, limits: NDArray[np.float64]) -> Counts:
    """Apply each limit on the log-ratio to the same frames."""
    log_ratio = np.fmax(outcomes.log_ratio.astype(np.float64), -np.inf)  # NaN is erased
    lowest_accepted = np.maximum(limits, np.finfo(float).min)  # and so is -inf, at every T

    def accepted(ascending: NDArray[np.float64]) -> NDArray[np.int64]:
        return len(ascending) - np.searchsorted(ascending, lowest_accepted)

    ascending = np.sort(log_ratio)
    kept = accepted(ascending)
    claims = np.append(0.0, expit(-ascending[::-1]))
    return Counts(
        frames=len(log_ratio),
        errors=int(outcomes.is_wrong.sum()),
        ml_errors=None if outcomes.is_ml_error is None else int(outcomes.is_ml_error.sum()),
        erasures=len(log_ratio) - kept,
        undetected=accepted(np.sort(log_ratio[outcomes.is_wrong])),
        posterior_sum=np.cumsum(claims)[kept],
        posterior_norm=np.hypot.accumulate(claims)[kept],
    )
