"""From decoded frames to raw counts that add up."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from sionna_gscl.sim.results.claims import BAND_EDGES

_PER_THRESHOLD = ("erasures", "undetected", "posterior_sum", "posterior_norm")


class Outcomes(NamedTuple):
    """One value per frame. `is_ml_error` is None if the link does not tell."""

    log_ratio: NDArray[np.floating]
    is_wrong: NDArray[np.bool_]
    is_ml_error: NDArray[np.bool_] | None

    def first(self, frames: int) -> "Outcomes":
        is_ml_error = None if self.is_ml_error is None else self.is_ml_error[:frames]
        return Outcomes(self.log_ratio[:frames], self.is_wrong[:frames], is_ml_error)


class Stretch(NamedTuple):
    """Batches of one seed and size, up to a total number of frames."""

    seed: int
    batch_size: int
    frames: int


@dataclass(frozen=True)
class Counts:
    """The counts of one Eb/N0. Those that depend on the threshold may be arrays, for several.

    `posterior_sum` adds the claimed error probabilities of the accepted frames, and
    `posterior_norm` is the root of the sum of their squares, which themselves may underflow.
    `history` holds the numbers of each `Stretch` in turn, so that the frames can be drawn again.
    """

    frames: int = 0
    errors: int = 0
    ml_errors: int | None = 0
    erasures: int | Any = 0
    undetected: int | Any = 0
    posterior_sum: float | Any = 0.0
    posterior_norm: float | Any = 0.0
    batches: int = 0
    seeds: tuple[int, ...] = ()
    history: tuple[int, ...] = ()
    claims_by_band: tuple[float, ...] = ()
    errors_by_band: tuple[int, ...] = ()

    @staticmethod
    def side_by_side(rows: Sequence["Counts"]) -> "Counts":
        """Join the counts of several thresholds on the same frames."""
        joined = {name: np.array([getattr(row, name) for row in rows]) for name in _PER_THRESHOLD}
        values: dict[str, Any] = rows[0].at(0) | joined
        return Counts(**values)

    def at(self, index: int) -> dict[str, Any]:
        """The fields for one of the thresholds, as plain numbers."""
        values = {f.name: getattr(self, f.name) for f in fields(Counts)}
        return {k: v[index].item() if isinstance(v, np.ndarray) else v for k, v in values.items()}

    @property
    def stretches(self) -> list[Stretch]:
        return [Stretch(*self.history[i : i + 3]) for i in range(0, len(self.history), 3)]

    def about_to_run(self, stretch: Stretch) -> "Counts":
        """Open a new stretch in the history, unless the last one simply goes on."""
        starts = [0, *(earlier.frames for earlier in self.stretches)]
        is_same = self.history[-3:-1] == stretch[:2]
        if is_same and (self.frames - starts[-2]) % stretch.batch_size == 0:
            return self
        seeds = self.seeds if self.seeds[-1:] == (stretch.seed,) else (*self.seeds, stretch.seed)
        return replace(self, seeds=seeds, history=(*self.history, *stretch[:2], self.frames))

    @staticmethod
    def of(outcomes: Outcomes, limits: NDArray[np.float64]) -> "Counts":
        """One batch, with each limit on the log-ratio applied to the same frames."""
        log_ratio = np.fmax(outcomes.log_ratio.astype(np.float64), -np.inf)  # NaN is erased
        ascending, wrong = np.sort(log_ratio), np.sort(log_ratio[outcomes.is_wrong])
        claims = np.append(0.0, expit(-ascending[::-1]))
        sums, kept = np.cumsum(claims), accepted(ascending, limits)
        return Counts(
            frames=len(log_ratio),
            errors=len(wrong),
            ml_errors=None if outcomes.is_ml_error is None else int(outcomes.is_ml_error.sum()),
            erasures=len(log_ratio) - kept,
            undetected=accepted(wrong, limits),
            posterior_sum=sums[kept],
            posterior_norm=np.hypot.accumulate(claims)[kept],
            claims_by_band=_by_band(sums[accepted(ascending, BAND_EDGES)]),
            errors_by_band=_by_band(accepted(wrong, BAND_EDGES)),
        )

    def plus(self, batch: "Counts") -> "Counts":
        frames, ml_errors = self.frames + batch.frames, None
        if self.ml_errors is not None and batch.ml_errors is not None:
            ml_errors = self.ml_errors + batch.ml_errors
        return Counts(
            frames=frames,
            errors=self.errors + batch.errors,
            ml_errors=ml_errors,
            erasures=self.erasures + batch.erasures,
            undetected=self.undetected + batch.undetected,
            posterior_sum=self.posterior_sum + batch.posterior_sum,
            posterior_norm=np.hypot(self.posterior_norm, batch.posterior_norm),
            batches=self.batches + 1,
            seeds=self.seeds,
            history=(*self.history[:-1], frames),
            claims_by_band=_added(self.claims_by_band, batch.claims_by_band),
            errors_by_band=_added(self.errors_by_band, batch.errors_by_band),
        )


def accepted(ascending: NDArray[Any], limits: ArrayLike) -> NDArray[np.int64]:
    """How many of the sorted ratios pass each limit. A ratio of -inf passes none."""
    return len(ascending) - np.searchsorted(ascending, np.maximum(limits, np.finfo(float).min))


def _by_band(above_edges: NDArray[Any]) -> tuple[Any, ...]:
    return tuple((above_edges - np.append(above_edges[1:], 0)).tolist())


def _added(earlier: tuple[Any, ...], new: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(operator.add, earlier, new)) if earlier else new
