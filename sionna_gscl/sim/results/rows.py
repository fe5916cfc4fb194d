"""One configuration's counts at one Eb/N0 and threshold, and the rates that follow."""

from dataclasses import dataclass
from typing import Any

from scipy.special import expit

from sionna_gscl.sim.results.counts import Counts
from sionna_gscl.sim.results.intervals import contradicts, count_interval, posterior_interval
from sionna_gscl.sim.results.names import name_of
from sionna_gscl.threshold import nats_per_threshold


@dataclass(frozen=True)
class Configuration:
    """What was simulated. Of a user's own link, only the first three are known."""

    label: str
    n: int
    is_exact: bool
    k: int | None = None
    frozen_mask: str = ""
    crc: str = ""
    decoder: str = ""
    precision: str = ""
    precoder: str = ""
    rate_matching: str = ""
    channel: str = ""
    stop_ratio: float | None = None
    pilots: int | None = None
    hypotheses: int | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from version 0.1 has no channel, as the built-in link had only one."""
        older: dict[str, Any] = {"channel": "awgn" if state["decoder"] else ""}
        vars(self).update(vars(Configuration(**older | state)))

    @property
    def name(self) -> str:
        """The label, or else a description that fits a legend."""
        return name_of(self)


@dataclass(frozen=True, kw_only=True)
class Result(Counts):
    """Counts and rates for one threshold at one Eb/N0. Intervals are two-sided, at 95%."""

    configuration: Configuration
    ebno_db: float
    threshold: float
    batches: int = 0
    seeds: tuple[int, ...] = ()

    @property
    def tep(self) -> float:
        """The share of frames that were erased, or accepted and wrong."""
        return (self.erasures + self.undetected) / self.frames

    @property
    def tep_interval(self) -> tuple[float, float]:
        return count_interval(self.erasures + self.undetected, self.frames)

    @property
    def uep(self) -> float:
        """The share of frames that were accepted and wrong."""
        return self.undetected / self.frames

    @property
    def uep_interval(self) -> tuple[float, float]:
        return count_interval(self.undetected, self.frames)

    @property
    def uep_posterior(self) -> float:
        """The UEP that the decoder's ratios imply; approximate unless the decoder is exact."""
        return self.posterior_sum / self.frames

    @property
    def uep_posterior_interval(self) -> tuple[float, float]:
        cap = float(expit(-self.threshold * nats_per_threshold(self.configuration.n)))
        return posterior_interval(self.posterior_sum, self.posterior_norm, self.frames, cap)

    @property
    def posterior_status(self) -> str:
        """Whether `uep_posterior` is "unbiased", "approximate" or "contradicted" by the count."""
        if contradicts(self.posterior_sum, self.undetected):
            return "contradicted"
        return "unbiased" if self.configuration.is_exact else "approximate"

    @property
    def ml_bound(self) -> float | None:
        """The share of frames that ML decoding too would get wrong, if the link tells."""
        return None if self.ml_errors is None else self.ml_errors / self.frames

    def as_dict(self) -> dict[str, Any]:
        """The configuration, counts, rates and intervals, flat: one row of a data frame."""
        values = {"name": self.configuration.name} | vars(self.configuration) | vars(self)
        del values["configuration"]
        for rate in ("tep", "uep", "uep_posterior"):
            values[rate] = getattr(self, rate)
            values[f"{rate}_low"], values[f"{rate}_high"] = getattr(self, f"{rate}_interval")
        return values | {"posterior_status": self.posterior_status, "ml_bound": self.ml_bound}


def row_key(result: Result) -> tuple[Configuration, float, float]:
    return result.configuration, result.ebno_db, result.threshold
