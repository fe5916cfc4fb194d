"""A polar code, optionally with an outer CRC, and the checks on its description."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.arguments import power_of_two

MAX_LENGTH = 4096

Positions = NDArray[np.int64]
Bits = NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Crc:
    """An outer code on the k information bits of a polar code.

    `generator` is [k - length, k] and spans the words that pass; `checks` is [length, k].
    """

    generator: Bits
    checks: Bits


@dataclass(frozen=True, eq=False)
class PolarCode:
    """The words x = uG whose u is zero at `frozen_pos` and, if there is one, passes `crc`.

    `shortened_pos` are frozen positions whose code bits the receiver knows to be zero.
    """

    n: int
    frozen_pos: Positions
    crc: Crc | None = None
    shortened_pos: tuple[int, ...] = ()

    @classmethod
    def checked(cls, frozen_pos: ArrayLike, n: int) -> "PolarCode":
        """Make a code from a user's arguments."""
        n = checked_length(n)
        return cls(n, _checked_positions(frozen_pos, n))

    @cached_property
    def is_frozen(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.n), self.frozen_pos)

    @cached_property
    def info_pos(self) -> Positions:
        return np.flatnonzero(~self.is_frozen)

    @property
    def k(self) -> int:
        """The number of information positions, CRC bits included."""
        return self.n - len(self.frozen_pos)

    @property
    def crc_length(self) -> int:
        return 0 if self.crc is None else len(self.crc.checks)

    @property
    def mixing_factor(self) -> int:
        return int(np.sum(self.info_pos < self.frozen_pos.max(initial=0)))

    @property
    def minimum_distance(self) -> int | None:
        """That of the code without its CRC: the weight of its lightest row of G."""
        return min((1 << int(i).bit_count() for i in self.info_pos), default=None)

    def generator(self) -> Bits:
        """A basis of the codewords, one per row."""
        # Column-major, the order in which `_spread` copies it.
        messages = self.crc.generator if self.crc else np.eye(self.k, dtype=np.uint8, order="F")
        return _polar_transform(self._spread(messages))

    def inverse(self) -> Bits:
        """The [n, k] matrix that takes a codeword to its information bits."""
        return self._on_codeword(np.eye(self.k, dtype=np.uint8)).T

    def crc_checks(self) -> Bits:
        """The CRC's parity checks as checks on the codeword, [crc_length, n]."""
        if self.crc is None:
            return np.zeros((0, self.n), np.uint8)
        return self._on_codeword(self.crc.checks)

    def _on_codeword(self, rows: Bits) -> Bits:
        """Sums of information bits as sums of code bits."""
        # G is its own inverse, and reversing both its axes transposes it.
        return _polar_transform(self._spread(rows)[:, ::-1])[:, ::-1]

    def _spread(self, rows: Bits) -> Bits:
        # Stored position by position, which is how the transform and the plan go through it.
        u = np.zeros((self.n, len(rows)), np.uint8)
        u[self.info_pos] = rows.T
        return u.T


def _polar_transform(u: Bits) -> Bits:
    """Multiply each row by G."""
    x = np.array(u.T, order="C")
    n, rows = x.shape
    for stage in range(n.bit_length() - 1):
        pairs = x.reshape(n >> (stage + 1), 2, rows << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return x.T


def mixing_factor(frozen_pos: ArrayLike, n: int) -> int:
    """The mixing factor γ: how many information bits come before the last frozen bit.

    Parameters
    ----------
    frozen_pos : array of int
        The frozen positions, 0-based, in any order.
    n : int
        The code length, a power of two.

    Examples
    --------
    >>> mixing_factor([0, 1, 2, 4], n=8)
    1
    """
    return PolarCode.checked(frozen_pos, n).mixing_factor


def checked_length(n: Any) -> int:
    length = power_of_two("n", n)
    if length > MAX_LENGTH:
        raise ValueError(f"n = {length} is too large: the limit is {MAX_LENGTH}.")
    return length


def looks_like_mask(values: NDArray[Any]) -> bool:
    """Whether `values` are all 0 or 1 and, since some repeat, cannot be positions."""
    return bool(np.isin(values, (0, 1)).all() and len(np.unique(values)) < len(values))


def _checked_positions(frozen_pos: ArrayLike, n: int) -> Positions:
    is_nested = isinstance(frozen_pos, list | tuple) and any(map(np.ndim, frozen_pos[:2]))
    if is_nested or (values := np.asarray(frozen_pos)).ndim != 1:
        raise ValueError(
            "frozen_pos must be a flat list of positions. If it came from generate_5g_ranking "
            "or generate_constrained_code, pass their first output."
        )
    if values.dtype.kind not in "biuf":
        raise TypeError(f"frozen_pos must hold integers, got values of type {values.dtype}.")
    if values.dtype.kind == "b" or (len(values) == n and looks_like_mask(values)):
        raise ValueError(
            "frozen_pos looks like a 0/1 mask, but must list positions. Convert it with "
            "np.flatnonzero(mask) if 1 means frozen, or np.flatnonzero(mask == 0) if 0 does."
        )
    if (fractions := values[values != np.round(values)]).size:
        raise TypeError(f"frozen_pos must hold integers, but holds {fractions[0]}.")
    if (outside := values[(values < 0) | (values >= n)]).size:
        raise ValueError(
            f"frozen_pos holds {outside[0]}, which is out of range: positions are 0-based and "
            f"run from 0 to {n - 1}."
        )
    positions, counts = np.unique(values.astype(np.int64), return_counts=True)
    if (repeated := positions[counts > 1]).size:
        raise ValueError(f"Position {repeated[0]} is repeated in frozen_pos; list each once.")
    return positions
