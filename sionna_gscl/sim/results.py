"""One configuration's counts at one Eb/N0 and threshold, and the rates that follow."""

from dataclasses import dataclass

from scipy.special import expit

from sionna_gscl.sim.counts import Counts
from sionna_gscl.sim.intervals import contradicts, count_interval, posterior_interval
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

    @property
    def name(self) -> str:
        if self.label or not self.frozen_mask.startswith("0x"):
            return self.label or f"n = {self.n}"
        mask = int(self.frozen_mask, 16)
        gamma = mask.bit_length() - mask.bit_count()
        parts = [f"({self.n},{self.k})", f"γ = {gamma}", self.crc, self.decoder]
        return ", ".join(filter(None, parts))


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


def row_key(result: Result) -> tuple[Configuration, float, float]:
    return result.configuration, result.ebno_db, result.threshold
