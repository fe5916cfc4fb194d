"""Checks on a call's input, whichever framework holds it."""

from collections.abc import Sequence
from typing import Any

Shape = Sequence[int | None]


def check_single_input(name: str, values: Any) -> None:
    """Sionna 0.x took several inputs as one list."""
    if isinstance(values, list | tuple):
        shapes = {str(tuple(getattr(x, "shape", ()))) for x in values}
        if len(shapes) > 1 and not any(isinstance(x, list | tuple) for x in values):
            raise TypeError(
                f"{name} must be one tensor, but is a list of {len(values)} things of different "
                "shapes. In place of decoder([llr, no]), write decoder(llr): the noise variance "
                "goes to the demapper."
            )


def check_frames(name: str, shape: Shape, is_complex: bool, length: int) -> None:
    if is_complex:
        raise TypeError(
            f"{name} must be real, but is complex. Channel outputs become LLRs through "
            "sionna.phy.mapping.Demapper."
        )
    if not shape or (shape[-1] is not None and shape[-1] != length):
        raise ValueError(
            f"The last dimension of {name} must be {length}, but its shape is {tuple(shape)}."
        )


def check_binary(bits: Any) -> None:
    if ((bits != 0) & (bits != 1)).any():
        raise ValueError("bits must be binary, but holds values other than 0 and 1.")


def unequal_batches(llr_ch: Any, bits: Any) -> ValueError:
    return ValueError(
        f"bits must hold one word for each frame of llr_ch, but their batch shapes are {bits} "
        f"and {llr_ch}."
    )
