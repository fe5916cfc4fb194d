"""The decoders' options. A new one is declared here alone, and every constructor then takes it."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, TypedDict, TypeVar, cast, get_args

import numpy as np
from typing_extensions import Unpack as Unpack

from sionna_gscl import frontend
from sionna_gscl.arguments import choice, flag, power_of_two, real_number

DEFAULT_MAX_WORK = 2**22
DTYPES = {"single": "float32", "double": "float64"}
Constructor = TypeVar("Constructor", bound=Callable[..., None])


@dataclass(frozen=True, kw_only=True)
class Options:
    """
    list_size : int or None
        None runs the merge engine, which finds the most likely codeword and the exact ratio. A
        power of two runs list decoding, which estimates the ratio. With a CRC, None means a list
        of 8 if `crc_status` is asked for, or if no output needs the ratio.
    precision : None, "single" or "double"
        None follows `sionna.phy.config.precision` if Sionna is imported, and is else "single".
    max_work : int
        If the merge engine needs more steps a frame than this, a list of 8 runs, with a warning.
    stop_ratio : float or None
        Makes the list adaptive. A frame goes through ever longer lists, up to `list_size`, until
        its `log_ratio` reaches this many nats and passes the threshold.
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
        values["precision"] = precision_or_default(self.precision)
        for name in ("return_crc_status", "return_log_ratio", "return_llr_app"):
            values[name] = flag(name, values[name])
        for name in ("no_codeword_prior", "other_user_prior"):
            values[name] = real_number(name, values[name])
            if not 0 <= values[name] < 1:
                raise ValueError(f"{name} must be at least 0 and below 1, got {values[name]}.")
        values["max_work"] = real_number("max_work", self.max_work)
        for name in ("threshold", "stop_ratio"):
            values[name] = None if values[name] is None else real_number(name, values[name])
        if np.ndim(values["list_size"]) == 2:
            raise TypeError("list_size is a matrix. Give a precoder by name, as precoder=.")
        if self.list_size is not None:
            values["list_size"] = power_of_two("list_size", self.list_size)
        elif self.stop_ratio is not None:
            raise ValueError("stop_ratio makes a list adaptive; give its longest list_size too.")
        if self.max_work < 0:
            raise ValueError(f"max_work must be at least 0, got {self.max_work:g}.")

    def arguments(self) -> dict[str, Any]:
        return asdict(self)


# What editors show for `**options`. The options that Sionna takes by position are spelled out.
class EngineKeywords(TypedDict, total=False):
    max_work: float
    stop_ratio: float | None


class Keywords(EngineKeywords, total=False):
    threshold: float | None
    no_codeword_prior: float
    other_user_prior: float
    return_log_ratio: bool
    return_llr_app: bool


def shows_options(constructor: Constructor) -> Constructor:
    """Spell out `**options: Unpack[...]` in the signature, with the defaults, for `help()`.

    Other keywords are refused, unless the annotation has keys for a framework, which checks them.
    """
    *named, rest = inspect.signature(constructor).parameters.values()
    keys = get_args(rest.annotation)[0].__annotations__
    shown = [
        inspect.Parameter(key, rest.KEYWORD_ONLY, default=getattr(Options, key), annotation=kind)
        for key, kind in keys.items()
        if hasattr(Options, key)
    ]
    others = [inspect.Parameter("kwargs", rest.VAR_KEYWORD)] if len(shown) < len(keys) else []
    signature = inspect.Signature([*named, *shown, *others])

    @functools.wraps(constructor)
    def checked(self: Any, *args: Any, **kwargs: Any) -> None:
        if not others and (unknown := sorted(kwargs.keys() - signature.parameters.keys())):
            raise TypeError(f"{type(self).__name__} has no argument named {unknown[0]}.")
        constructor(self, *args, **kwargs)

    vars(checked)["__signature__"] = signature
    return cast(Constructor, checked)


def precision_or_default(precision: str | None) -> str:
    """None follows Sionna's `config.precision`."""
    if precision is None:
        return getattr(frontend.sionna_config(), "precision", "single")
    return choice("precision", precision, list(DTYPES))
