"""What the numbers in a file may mean, and what the user says that they mean."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Positions
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.crc import crc_length
from sionna_gscl.codes.storage.order import Disorder, bit_reversed, is_power_of_two

SETS = ("frozen", "info")
MERITS = ("higher-better", "lower-better")
_RANKINGS = {
    "worst-first": "a ranking, least reliable first",
    "best-first": "a ranking, most reliable first",
    "higher-better": "a value for each position, higher if more reliable",
    "lower-better": "a value for each position, lower if more reliable",
}
MATRICES = ("generator", "parity-checks")
KINDS = (*SETS, *_RANKINGS, *MATRICES)


def either(name: str, *values: str) -> str:
    return " or ".join(arg(name, value) for value in values)


def not_understood(sign: str) -> ValueError:
    """For a file that is damaged, or in a format that we do not know. We cannot tell which."""
    return ValueError(
        f"it was not understood: {sign}. docs/code-files.md lists the formats that are read. Load "
        "any other in Python, and give its matrix to linear_code(parity_checks=H), or its mask of "
        "frozen bits to polar_code(np.flatnonzero(mask), len(mask))."
    )


class Result(NamedTuple):
    """A file's code, a few words on how it was read, and the warnings to give."""

    code: Code
    how: str
    remarks: list[str]


@dataclass(frozen=True)
class Hints:
    """What the user says about a code file: the arguments of `read_code`."""

    n: int | None = None
    k: int | None = None
    crc: str | None = None
    polynomial: int | None = None
    read_as: str | None = None
    mask_ones: str | None = None
    one_based: bool = False
    zero_based: bool = False
    bit_reversed: bool = False
    array: str | None = None

    def refuse(self, cause: str, *names: str) -> None:
        """An error if any of these hints is given."""
        if given := [arg(f"{name}=") for name in names if getattr(self, name)]:
            raise ValueError(f"{cause}; drop {' and '.join(given)}.")

    @property
    def kind(self) -> str | None:
        return self.mask_ones or self.read_as

    @property
    def first(self) -> int | None:
        return 1 if self.one_based else 0 if self.zero_based else None

    @property
    def crc_length(self) -> int:
        return 0 if self.crc is None else crc_length(self.crc)

    @property
    def k_polar(self) -> int | None:
        return None if self.k is None else self.k + self.crc_length


@dataclass(frozen=True, eq=False)
class Reading:
    """One meaning of an array of numbers, as a merit for each position.

    `merits` rise with reliability. In a set they are 0 for a frozen position and 1 for any other.
    `first` is 0 or 1, whichever a list of positions counts from. `counts` are any numbers that
    stand before the list, such as N and K.
    """

    kind: str
    merits: Positions
    first: int | None = None
    counts: tuple[float, ...] = ()

    @property
    def is_mask(self) -> bool:
        return self.kind in SETS and self.first is None

    @cached_property
    def disorder(self) -> Disorder:
        """The disorder in whichever bit order gives less. The bit order is settled later."""
        if not is_power_of_two(len(self.merits)):
            return Disorder.of(self.merits)
        return min(Disorder.of(self.merits), Disorder.of(bit_reversed(self.merits)))

    @property
    def starts_low(self) -> bool:
        """Whether position 0 is in the worse half, as it is in every useful code."""
        return bool(self.merits[0] <= self.merits.mean())

    @property
    def is_close(self) -> bool:
        return self.starts_low and self.disorder.is_small

    @property
    def oddness(self) -> tuple[bool, Disorder]:
        """A key that sorts the likeliest reading first."""
        return not self.starts_low, self.disorder

    def beats(self, other: "Reading") -> bool:
        if self.starts_low != other.starts_low:
            return self.starts_low
        return self.disorder.is_far_below(other.disorder)

    def has_size(self, k: int | None) -> bool:
        return self.kind not in SETS or k in (None, self.merits.sum())

    def merits_for(self, hints: Hints) -> Positions:
        """The merits in our bit order. A ranking that is longer than n is cut to n."""
        merits = bit_reversed(self.merits) if hints.bit_reversed else self.merits
        return merits if self.kind in SETS else merits[: hints.n]

    def frozen_pos(self, hints: Hints) -> Positions:
        merits = self.merits_for(hints)
        if self.kind in SETS:
            return np.flatnonzero(merits == 0)
        return np.sort(np.argsort(merits, kind="stable")[: len(merits) - (hints.k_polar or 0)])

    def __str__(self) -> str:
        role = "frozen" if self.kind == "frozen" else "information"
        as_set = f"a mask with 1 for {role}" if self.is_mask else f"{role} positions"
        meaning = _RANKINGS.get(self.kind, as_set)
        if self.first is not None:
            meaning += f", counted from {self.first}"
        if self.counts:
            meaning += f", after the leading {' and '.join(f'{count:g}' for count in self.counts)}"
        return meaning
