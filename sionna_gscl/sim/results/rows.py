"""One row of results: a configuration's counts at one Eb/N0 and threshold, and their rates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from sionna_gscl.sim.results import names
from sionna_gscl.sim.results.claims import BAND_EDGES, is_contradicted
from sionna_gscl.sim.results.counts import Counts
from sionna_gscl.sim.results.intervals import (
    count_interval,
    is_refuted,
    posterior_interval,
    runs_interval,
)
from sionna_gscl.sim.results.parameters import Parameters
from sionna_gscl.threshold import nats_per_threshold


@dataclass(frozen=True)
class Configuration:
    """What was simulated. Of a user's own link, the code, decoder and channel are not known.

    `parameters` takes a dict of all that has no field. An option that is left at what earlier
    releases did must stay out of it, or their saved rows are no longer found.
    """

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
    parameters: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self)["parameters"] = Parameters(self.parameters)
        if self.decoder and not self.channel:  # the built-in link of version 0.1 had only AWGN
            vars(self)["channel"] = "awgn"

    def __setstate__(self, state: dict) -> None:
        Configuration.__init__(self, **state)  # so that an older pickle gets the newer fields

    @property
    def has_ratio(self) -> bool:
        """False for a link that gives only a verdict, and so has no threshold and no claim."""
        return "verdict" not in self.parameters

    @property
    def name(self) -> str:
        """The label, or else a description that tells the scheme from any other."""
        return self.label or ", ".join(self.words)

    @property
    def words(self) -> list[str]:
        """The size, code, decoder and channel, as far as they are known, and then the details."""
        given = {"pilots": self.pilots, "hypotheses": self.hypotheses, **self.parameters}
        given.pop("guard", None)  # a version, which only a legend may need
        words = [
            f"({self.n},{self.k})" if self.k else f"n = {self.n}",
            *names.of_code(self.n, self.frozen_mask, self.crc, self.precoder, self.rate_matching),
            *names.of_decoder(self.decoder, self.is_exact, self.stop_ratio),
            names.of_channel(self.channel),
            *(names.of_parameter(key, value) for key, value in given.items() if value is not None),
            names.Detail("double precision" if self.precision == "double" else ""),
        ]
        return sorted(filter(None, words), key=lambda word: isinstance(word, names.Detail))


@dataclass(frozen=True, kw_only=True)
class Result(Counts):
    """Counts and rates for one threshold at one Eb/N0. Intervals are two-sided, at 95%."""

    configuration: Configuration
    ebno_db: float
    threshold: float
    rare_runs: tuple[float, ...] = ()  # the UEP by each run of splitting

    def __post_init__(self) -> None:
        if self.frames and not self.claims_by_band:  # older rows hold only their totals
            band = np.searchsorted(BAND_EDGES, self.nats, "right") - 1
            is_own = [int(i == band) for i in range(len(BAND_EDGES))]
            vars(self)["claims_by_band"] = tuple(float(self.posterior_sum * x) for x in is_own)
            vars(self)["errors_by_band"] = tuple(self.undetected * x for x in is_own)

    def __setstate__(self, state: dict) -> None:
        Result.__init__(self, **state)

    @property
    def nats(self) -> float:
        """The threshold as the least log-ratio that is accepted."""
        return self.threshold * nats_per_threshold(self.configuration.n)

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
    def uep_posterior(self) -> float | None:
        """The UEP that the decoder's ratios imply, if any; approximate unless it is exact."""
        return self.posterior_sum / self.frames if self.configuration.has_ratio else None

    @property
    def uep_posterior_interval(self) -> tuple[float, float] | None:
        if not self.configuration.has_ratio:
            return None
        cap = float(expit(-self.nats))
        return posterior_interval(self.posterior_sum, self.posterior_norm, self.frames, cap)

    @property
    def uep_rare(self) -> float | None:
        """The UEP as counted with `rare=True`, or None if that was not done or has failed."""
        return sum(self.rare_runs) / len(self.rare_runs) if self.uep_rare_interval else None

    @property
    def uep_rare_interval(self) -> tuple[float, float] | None:
        ends = runs_interval(self.rare_runs)
        return None if ends is None or is_refuted(ends[1], self.undetected, self.frames) else ends

    @property
    def posterior_status(self) -> str:
        """At this Eb/N0: "unbiased", "approximate", "contradicted" or "no claim"."""
        if not self.configuration.has_ratio:
            return "no claim"
        if is_contradicted(self.claims_by_band, self.errors_by_band):
            return "contradicted"
        return "unbiased" if self.configuration.is_exact else "approximate"

    @property
    def ml_bound(self) -> float | None:
        """The share of frames that ML decoding too would get wrong, if the link tells."""
        return None if self.ml_errors is None else self.ml_errors / self.frames

    def as_dict(self) -> dict:
        """The configuration, counts, rates and intervals, flat: one row of a data frame."""
        values = {"name": self.configuration.name} | vars(self.configuration) | vars(self)
        del values["configuration"]
        values["parameters"] = str(values["parameters"])
        for rate in "tep", "uep", "uep_posterior", "uep_rare":
            low, high = getattr(self, f"{rate}_interval") or (None, None)
            values |= {rate: getattr(self, rate), f"{rate}_low": low, f"{rate}_high": high}
        return values | {"posterior_status": self.posterior_status, "ml_bound": self.ml_bound}


def longest(results: Iterable[Result]) -> list[Result]:
    """Of two rows for one point, the counts of more frames stay, and the longer list of rare runs.
    They are never added, since both may have drawn the same noise."""
    rows: dict[object, Result] = {}
    for new in results:
        old = rows.setdefault(point := (new.configuration, new.ebno_db, new.threshold), new)
        row = new if new.frames > old.frames else old
        runs = max(row.rare_runs, old.rare_runs, new.rare_runs, key=len)
        rows[point] = row if runs == row.rare_runs else replace(row, rare_runs=runs)
    return list(rows.values())
