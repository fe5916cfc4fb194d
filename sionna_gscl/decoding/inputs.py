"""Checks on what a user hands to an encoder or a decoder, whichever framework holds it."""

from collections.abc import Sequence
from typing import Any

from sionna_gscl.codes.code import Code

Shape = Sequence[int | None]  # None is a length that only the running graph knows
_MOST_LLRS_PER_FRAME = 2**24


def checked_code(code: object) -> Code:
    if not isinstance(code, Code):
        raise TypeError(
            f"code must be a Code, but its type is {type(code).__name__}. Make one with "
            "polar_code(frozen_pos, n), pac_code, nr_code or read_code, or take the .code of one "
            "of our blocks. Sionna's Polar5GEncoder goes with Polar5GGSCLDecoder."
        )
    return code


def check_single_input(name: str, values: Any) -> None:
    """Sionna 0.x took several inputs as one list."""
    if isinstance(values, (list, tuple)):  # PyTorch 2.9 cannot compile `list | tuple`
        shapes = {str(tuple(getattr(x, "shape", ()))) for x in values}
        if len(shapes) > 1 and not any(isinstance(x, (list, tuple)) for x in values):
            raise TypeError(
                f"{name} must be one tensor, but is a list of {len(values)} things of different "
                "shapes. In place of decoder([llr, no]), write decoder(llr): the noise variance "
                "goes to the demapper."
            )


def check_frames(name: str, shape: Shape, dtype: str, length: int) -> None:
    if "complex" in dtype:
        raise TypeError(
            f"{name} must be real, but is complex. Channel outputs become LLRs through "
            "sionna.phy.mapping.Demapper."
        )
    if not any(kind in dtype for kind in ("float", "int", "bool")):
        raise TypeError(f"{name} must hold numbers, but its type is {dtype}.")
    if name == "llr_ch" and ("uint" in dtype or "bool" in dtype):
        raise TypeError(
            f"llr_ch has the unsigned type {dtype}, so no LLR is negative and every bit would be "
            "read as a 1. Convert it to float, subtract its offset (such as 127.5 for soft bits "
            "from 0 to 255), and scale it to log p(1)/p(0)."
        )
    if not shape or (shape[-1] is not None and shape[-1] != length):
        raise ValueError(
            f"The last dimension of {name} must be {length}, but its shape is {tuple(shape)}."
        )


def check_binary(bits: Any) -> None:
    if ((bits != 0) & (bits != 1)).any():
        raise ValueError("bits must be binary, but holds values other than 0 and 1.")


def hypotheses_in(batch: Shape, n: int) -> int:
    """M, from all dimensions of `llr_ch` but the last."""
    if not batch or not batch[-1]:
        raise ValueError(
            f"llr_ch must have the shape [..., M, {n}], with M hypotheses for each frame, but its "
            f"shape is {(*batch, n)}. M must be at least 1, and known when a graph is traced."
        )
    most = _MOST_LLRS_PER_FRAME // max(n, 32)
    if batch[-1] > most:
        raise ValueError(
            f"{batch[-1]:,} hypotheses are too many: at n = {n} the limit is {most:,}."
        )
    return batch[-1]


def check_paired(name: str, each: str, batch: Shape, llr_ch: Shape) -> None:
    """The input `name`, of this `batch` shape, must have `each` for every frame of `llr_ch`."""
    if len(batch) != len(llr_ch) or not all(
        a is None or b in (None, a) for a, b in zip(batch, llr_ch, strict=True)
    ):
        raise ValueError(
            f"{name} must hold {each} for each frame of llr_ch, but their batch shapes are "
            f"{batch} and {llr_ch}."
        )
