"""The decoders' options. A new one goes into `Options` and `Keywords`, and nowhere else."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypedDict, TypeVar

import numpy as np
from typing_extensions import Unpack as Unpack

from sionna_gscl import frontend
from sionna_gscl.arguments import arg, choice, flag, power_of_two, real_number

DEFAULT_MAX_WORK = 2**22
ENGINES = ("auto", "merge", "list", "ordered")
DTYPES = {"single": "float32", "double": "float64"}
Class = TypeVar("Class", bound=type)


@dataclass(frozen=True, kw_only=True)
class Options:
    """
    engine : "auto", "merge", "list" or "ordered"
        "merge" finds the most likely codeword and the exact ratio. "list" is list decoding, for
        codes that resemble polar codes, and "ordered" is ordered-statistics decoding, for any
        short code. Both estimate the ratio. "auto" is a list if `list_size` is given, and else
        the merge engine. With a CRC it is a list of 8 if `crc_status` is asked for, or if no
        output needs the ratio.
    list_size : int or None
        A power of two: the length of the list, 8 by default, or the most words that the ordered
        engine tries, 65,536 by default.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision` if Sionna is imported, and is else "single".
    max_work : int
        If the merge engine needs more steps a frame than this, "auto" warns, and takes the
        list or the ordered engine, whichever suits the code.
    stop_ratio : float or None
        Makes the decoder adaptive. A frame goes through ever larger sizes, up to `list_size`,
        until its `log_ratio` reaches this many nats and passes the threshold.
    threshold : float or None
        The T of the erasure test; see `threshold_for`. If it is given, `erased` is returned too.
        At -inf only frames without a valid decision are erased.
    no_codeword_prior : float
        The probability, below 1, that a frame holds random bits instead of a codeword.
    other_user_prior : float
        For a DCI, the probability, below 1, that it was sent to another RNTI than the code's.
        It costs a second decoding. Each prior p gives its case the odds p / (1 - p) against a
        codeword. The priors act through `log_ratio`, so give a threshold or ask for the ratio.
    return_crc_status, return_log_ratio, return_llr_app : bool
        Whether to return the output of that name.
    """

    # These defaults also fill in what an older pickle lacks.
    engine: str = "auto"
    list_size: int | None = None
    precision: Any = None  # "single" or "double" once it is checked
    max_work: float = DEFAULT_MAX_WORK
    stop_ratio: float | None = None
    threshold: float | None = None
    no_codeword_prior: float = 0.0
    other_user_prior: float = 0.0
    return_crc_status: bool = False
    return_log_ratio: bool = False
    return_llr_app: bool = False

    def __post_init__(self) -> None:
        values = vars(self)
        choice("engine", self.engine, ENGINES)
        values["precision"] = precision_or_default(self.precision)
        for name in ("return_crc_status", "return_log_ratio", "return_llr_app"):
            values[name] = flag(name, values[name])
        for name in ("no_codeword_prior", "other_user_prior"):
            values[name] = real_number(name, values[name])
            if not 0 <= values[name] < 1:
                raise ValueError(f"{arg(name)} must be at least 0 and below 1, got {values[name]}.")
        values["max_work"] = real_number("max_work", self.max_work)
        for name in ("threshold", "stop_ratio"):
            values[name] = None if values[name] is None else real_number(name, values[name])
        if np.ndim(values["list_size"]) == 2:
            raise TypeError("list_size is a matrix. Give a precoder by name, as precoder=.")
        if self.list_size is not None:
            values["list_size"] = power_of_two("list_size", self.list_size)
        if self.max_work < 0:
            raise ValueError(f"{arg('max_work')} must be at least 0, got {self.max_work:g}.")

    @property
    def needs_ratio(self) -> bool:
        return self.threshold is not None or self.return_log_ratio or self.return_llr_app

    def arguments(self) -> dict[str, Any]:
        return asdict(self)


# What constructors take as `**options`; links take only the engine's. The options that Sionna
# takes by position are spelled out in each signature.
class EngineKeywords(TypedDict, total=False):
    engine: str
    max_work: float
    stop_ratio: float | None


class Keywords(EngineKeywords, total=False):
    threshold: float | None
    no_codeword_prior: float
    other_user_prior: float
    return_log_ratio: bool
    return_llr_app: bool


def check_keywords(owner: object, given: Mapping[str, Any], keywords: type) -> None:
    """Refuse in a constructor's `**options` what is not among its `keywords`."""
    if unknown := sorted(given.keys() - keywords.__annotations__.keys()):
        raise TypeError(f"{type(owner).__name__} has no argument named {unknown[0]}.")


def documents(keywords: type) -> Callable[[Class], Class]:
    """Fill in a class's docstring: {defaults} lists `keywords`, and {options} explains them all."""
    listed = ", ".join(f"`{name}={getattr(Options, name)!r}`" for name in keywords.__annotations__)
    defaults = f"The `**options`, with their defaults, are\n{textwrap.fill(listed, 96)}."

    def fill(kind: Class) -> Class:
        text = (inspect.getdoc(kind) or "").replace("{defaults}", defaults)
        kind.__doc__ = text.replace("{options}", inspect.getdoc(Options) or "")
        return kind

    return fill


def precision_or_default(precision: str | None) -> str:
    """None follows Sionna's `config.precision`."""
    if precision is None:
        return getattr(frontend.sionna_config(), "precision", "single")
    return choice("precision", precision, list(DTYPES))
