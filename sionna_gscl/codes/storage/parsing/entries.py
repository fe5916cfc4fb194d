"""A file's named values, and what the name and the shape of each suggest."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from sionna_gscl.arguments import arg
from sionna_gscl.codes.binary import Bits
from sionna_gscl.codes.storage.order import is_power_of_two
from sionna_gscl.codes.storage.parsing.arrays import number

PRECODER_WORDS = r"poly|conv(?!er)|precod|dynamic|constraint|(?<![a-z])(pac|taps?)(?![a-z])"
RATE_MATCHING_WORDS = "punctur|shorten"
OTHER_PART = re.compile(f"crc|{PRECODER_WORDS}|{RATE_MATCHING_WORDS}", re.IGNORECASE)
POLYNOMIAL = re.compile(r"poly|gen|^[cgtw]$", re.IGNORECASE)  # a convolution's or a CRC's
_SIZE = re.compile("k|n|((code|block)(word)?_?)?len(gth)?", re.IGNORECASE)
_SETTING = re.compile(
    r"snr|e[bs]_?n|db$|sigma|list_?size|seed|frames|errors|iter|version|date|year", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A key, a variable or a column. One inside a struct has a name such as "code.frozen"."""

    name: str
    value: Any

    @property
    def struct(self) -> str:
        return self.name.rpartition(".")[0]

    @property
    def own_name(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    @property
    def is_size(self) -> bool:
        return not self.is_list and bool(_SIZE.fullmatch(self.own_name))

    @property
    def is_setting(self) -> bool:
        """Whether it is named as a simulation's setting, which does not change the code."""
        return bool(_SETTING.search(self.own_name)) and not OTHER_PART.search(self.name)

    @property
    def integer(self) -> int | None:
        match = None if self.is_list else re.fullmatch(r"(\d{1,9})(\.0*)?", str(self.value))
        return match and int(match[1])

    @cached_property
    def cells(self) -> list[list[Any]]:
        """The value as rows. A single value, or a flat list, is one column."""
        rows = self.value if self.is_list else [self.value]
        return [row if isinstance(row, list) else [row] for row in rows]

    @cached_property
    def numbers(self) -> dict[Any, float]:
        """The number in each distinct cell of a list, or nothing if any cell holds no number."""
        try:
            return {cell: number(cell, "") for cell in set(chain(*self.cells)) if self.is_list}
        except (ValueError, TypeError):
            return {}

    @cached_property
    def rows(self) -> list[list[int]]:
        """A list of whole numbers as rows, of which a flat list has one. Otherwise no rows."""
        if not self.numbers or any(value % 1 for value in self.numbers.values()):
            return []
        rows = self.cells if list in map(type, self.value) else [self.value]
        return [[int(self.numbers[cell]) for cell in row] for row in rows]

    @cached_property
    def bits(self) -> Bits | None:
        """The rows, if they are equally long and hold only zeros and ones."""
        is_table = len(set(map(len, self.rows))) == 1 and set(self.numbers.values()) <= {0, 1}
        return np.array(self.rows, np.uint8) if is_table else None

    @property
    def matrix(self) -> Bits | None:
        return self.bits if self.bits is not None and min(self.bits.shape) > 1 else None

    @property
    def taps(self) -> int | None:
        """The polynomial of a row or a column of bits that begins with a 1 and has another."""
        if self.bits is None or self.matrix is not None:
            return None
        taps = "".join(map(str, self.bits.flat))
        return int(taps, 2) if re.fullmatch("10*1[01]*", taps) else None


def stated_size(entries: list[Entry], beside: list[Entry]) -> tuple[int | None, int | None]:
    """The n and the k stated for the code in the entries `beside`. A file may have N = 2^n."""
    sizes = [entry for entry in entries if entry.is_size and entry.value is not None]
    ks = _nearest([entry for entry in sizes if entry.own_name in ("k", "K")], beside)
    ns = _nearest([entry for entry in sizes if entry.own_name not in ("k", "K")], beside)
    k = ks.get("k", ks.get("K"))
    lengths = [e.integer for e in ns.values() if e.integer and is_power_of_two(e.integer)]
    n = max(lengths, default=None)
    is_exponent = "n" in ns and ns["n"].integer in [N.bit_length() - 1 for N in lengths]
    if "n" in ns and not is_exponent and (n := ns["n"].integer) is None:
        raise ValueError(f'"n" holds {ns["n"].value!r:.40}, which is not a length; correct it.')
    return n, None if k is None else k.integer


def _nearest(sizes: list[Entry], beside: list[Entry]) -> dict[str, Entry]:
    """The sizes by name. If some stand in the same struct as the code, only those count."""
    structs, named = {entry.struct for entry in beside}, dict[str, Entry]()
    for size in [size for size in sizes if size.struct in structs] or sizes:
        if (first := named.setdefault(size.own_name, size)).integer != size.integer:
            raise ValueError(
                f"{first.name} and {size.name} differ. Keep one code in a file, or choose one "
                f"with {arg('array=')}."
            )
    return named
