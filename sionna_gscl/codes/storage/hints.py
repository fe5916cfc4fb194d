"""What the user says about a code file."""

from dataclasses import dataclass

SETS = ("frozen", "info")
MERITS = ("higher-better", "lower-better")
KINDS = (*SETS, "worst-first", "best-first", *MERITS)


@dataclass(frozen=True)
class Hints:
    """`k` counts the CRC too. `first` is 0 or 1, `mask_ones` in SETS, and `read_as` in KINDS."""

    n: int | None = None
    k: int | None = None
    first: int | None = None
    mask_ones: str | None = None
    read_as: str | None = None
    bit_reversed: bool = False
    array: str | None = None
    crc_length: int = 0

    @property
    def kind(self) -> str | None:
        return self.mask_ones or self.read_as
