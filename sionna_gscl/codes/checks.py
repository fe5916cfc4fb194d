"""Checks on a user's description of a code."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.arguments import arg, power_of_two, whole_number
from sionna_gscl.codes.binary import Bits, Positions

MAX_LENGTH = 4096


def checked_length(n: Any) -> int:
    length = power_of_two("n", n)
    if length > MAX_LENGTH:
        raise ValueError(f"{arg('n')} = {length} is too large: the limit is {MAX_LENGTH}.")
    return length


def checked_size(k: Any, n: Any) -> tuple[int, int]:
    n, k = checked_length(n), whole_number("k", k)
    if k > n:
        raise ValueError(
            f"{arg('k')} = {k} exceeds n = {n}; a code has at most n information bits."
        )
    return k, n


def looks_like_mask(values: NDArray[Any]) -> bool:
    """Whether `values` are all 0 or 1 and, since some repeat, cannot be positions."""
    return bool(np.isin(values, (0, 1)).all() and len(np.unique(values)) < len(values))


def checked_positions(positions: ArrayLike, n: int, name: str = "frozen_pos") -> Positions:
    is_nested = isinstance(positions, list | tuple) and any(map(np.ndim, positions[:2]))
    if is_nested or (values := np.asarray(positions)).ndim != 1:
        raise ValueError(
            f"{name} must be a flat list of positions. If it came from a function such as "
            "generate_5g_ranking or generate_pac_code, pass its first output."
        )
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers, got values of type {values.dtype}.")
    if values.dtype.kind == "b" or (len(values) == n and looks_like_mask(values)):
        raise ValueError(
            f"{name} looks like a 0/1 mask, but must list positions. Convert it with "
            "np.flatnonzero(mask) if 1 means frozen, or np.flatnonzero(mask == 0) if 0 does."
        )
    if (fractions := values[values != np.round(values)]).size:
        raise TypeError(f"{arg(name)} must hold integers, but holds {fractions[0]}.")
    if (outside := values[(values < 0) | (values >= n)]).size:
        raise ValueError(
            f"{arg(name)} holds {outside[0]}, which is out of range: positions are 0-based and "
            f"run from 0 to {n - 1}."
        )
    distinct, counts = np.unique(values.astype(np.int64), return_counts=True)
    if (repeated := distinct[counts > 1]).size:
        raise ValueError(f"Position {repeated[0]} is repeated in {arg(name)}; list each once.")
    return distinct


def checked_order(order: ArrayLike, n: int) -> Positions:
    if (shape := np.shape(order)) != (n,):
        raise ValueError(
            f"order must be a permutation of 0 to {n - 1}, one position for each bit that the code "
            f"sends, but has the shape {list(shape)}."
        )
    if (values := np.asarray(order)).dtype.kind not in "iuf":
        raise TypeError(f"order must hold integers, got values of type {values.dtype}.")
    if (missing := np.setdiff1d(np.arange(n), values)).size:
        is_from_one = (values.min(), values.max()) == (1, n)
        raise ValueError(
            f"order must be a permutation of 0 to {n - 1}, but lacks {missing[0]}. "
            + ("It counts from 1, so subtract 1." if is_from_one else "List each position once.")
        )
    return values.astype(np.int64)


def checked_bits(name: str, bits: ArrayLike, length: int | None = None) -> Bits:
    """A copy of an array of zeros and ones, with `length` of them on its last axis."""
    values = np.asarray(bits.toarray() if hasattr(bits, "toarray") else bits)  # SciPy's sparse
    if length is not None and values.shape[-1:] != (length,):
        raise ValueError(f"{name} must have the shape [..., {length}], not {list(values.shape)}.")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be binary, but holds values of type {values.dtype}.")
    if (others := values[(values != 0) & (values != 1)]).size:
        raise ValueError(f"{name} must be binary, but holds {others[0]}; use only 0 and 1.")
    return values.astype(np.uint8, order="C")


def checked_precoder(precoder: ArrayLike, n: int) -> Bits:
    if isinstance(precoder, list | tuple) and len(set(map(np.shape, precoder))) > 1:
        raise ValueError(
            f"precoder must be a matrix of shape ({n}, {n}), but its rows differ in length. If "
            "it came from generate_pac_code, pass its second output."
        )
    if (shape := np.shape(precoder)) != (n, n):
        remedy = "Give each position a row and a column, the frozen ones too."
        remedy = remedy if len(shape) == 2 else "For a polynomial, use generate_pac_code."
        raise ValueError(f"precoder must have the shape ({n}, {n}), not {shape}. {remedy}")
    bits = checked_bits("precoder", precoder)
    if (below := np.tril(bits, -1)).any():
        row, column = divmod(int(below.argmax()), n)
        remedy = "It is lower-triangular, so pass its transpose."
        if np.triu(bits, 1).any():
            remedy = "In u = vT, each bit of u may depend on earlier bits of v only."
        raise ValueError(
            f"precoder must be upper-triangular, but has a 1 in row {row}, column {column}. "
            + remedy
        )
    if not bits.diagonal().all():
        raise ValueError(
            f"precoder must have a unit diagonal, but has a 0 in row {bits.diagonal().argmin()}. "
            "Set it to 1, at frozen positions too."
        )
    return bits
