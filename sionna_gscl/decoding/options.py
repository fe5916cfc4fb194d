"""A decoder's options, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sionna_gscl import frontend
from sionna_gscl.arguments import choice, flag, power_of_two, real_number

DEFAULT_MAX_WORK = 2**22
DTYPES = {"single": "float32", "double": "float64"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments that all decoders share, under their public names."""

    precision: str = "single"
    list_size: int | None = None
    max_work: float = DEFAULT_MAX_WORK
    stop_ratio: float | None = None
    threshold: float | None = None
    no_codeword_prior: float = 0.0
    return_crc_status: bool = False
    return_log_ratio: bool = False
    return_llr_app: bool = False

    @classmethod
    def among(cls, arguments: dict[str, Any]) -> "Options":
        """Pick the options out of a public constructor's arguments."""
        given = {name: arguments[name] for name in cls.__dataclass_fields__ if name in arguments}
        if "dec_type" in arguments:
            given["list_size"] = _list_size_5g(arguments["dec_type"], given["list_size"])
        given["precision"] = precision_or_default(given["precision"])
        return cls(**given)

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("return_crc_status", "return_log_ratio", "return_llr_app"):
            values[name] = flag(name, values[name])
        for name in ("max_work", "no_codeword_prior"):
            values[name] = real_number(name, values[name])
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
        if not 0 <= self.no_codeword_prior < 1:
            raise ValueError(
                f"no_codeword_prior must be at least 0 and below 1, got {self.no_codeword_prior}."
            )


def precision_or_default(precision: str | None) -> str:
    """None follows Sionna's `config.precision`."""
    if precision is None:
        return getattr(frontend.sionna_config(), "precision", "single")
    return choice("precision", precision, list(DTYPES))


def _list_size_5g(dec_type: str, list_size: int | None) -> int | None:
    """What the arguments of Sionna's 5G decoder mean here."""
    if dec_type not in ("SCL", "hybSCL", "SC"):
        remedy = (
            "BP decoding gives no likelihood ratio to test; for it, use Sionna's Polar5GDecoder."
            if dec_type == "BP"
            else "A list's size goes in list_size=."
        )
        raise ValueError(f'dec_type must be "SCL", "hybSCL" or "SC", got {dec_type!r}. {remedy}')
    return 1 if dec_type == "SC" else list_size
