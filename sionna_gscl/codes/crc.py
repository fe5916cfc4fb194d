"""CRCs as matrices, so that they are simply part of the code."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sionna_gscl.arguments import arg, warn
from sionna_gscl.codes.binary import Bits, Positions, from_integers, read_only

# Those of 3GPP TS 38.212. Any other is named by its polynomial, as in "CRC-0x1D5".
_POLYNOMIALS = {
    "CRC6": 0x61,
    "CRC11": 0xE21,
    "CRC16": 0x11021,
    "CRC24A": 0x1864CFB,
    "CRC24B": 0x1800063,
    "CRC24C": 0x1B2B117,
}
# Well-known polynomials by their width, as catalogues print them: without the leading one.
_CATALOGUE = {
    6: (0x21, 0x27),
    7: (0x45, 0x4F),
    8: (0x07, 0x1D, 0x2F, 0x31, 0x39, 0x49, 0x9B, 0xA7, 0xD5),
    10: (0x233, 0x3D9),
    11: (0x307, 0x385, 0x621),
    12: (0x80F, 0xD31, 0xF13),
    13: (0x1CF5,),
    14: (0x202D, 0x2757),
    15: (0x4599, 0x6815),
    16: (0x0589, 0x1021, 0x1DCF, 0x3D65, 0x5935, 0x6F63, 0x755B, 0x8005, 0x8BB7, 0xA097, 0xC867),
    24: (0x00065B, 0x328B63, 0x5D6DCB, 0x800063, 0x864CFB, 0xB2B117, 0xFFF409),
    32: (0x04C11DB7, 0x1EDC6F41, 0x741B8CD7, 0x814141AB, 0xA833982B, 0xF4ACFB13),
    64: (0x42F0E1EBA9EA3693,),
}
_TYPED = re.compile(
    r"(CRC-?)?((?P<width>\d{1,4})[-/:])?(?P<number>0x[0-9a-f]+|0o[0-7]+|0b[01]+)", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Crc:
    """An outer code: the information bits are `payload @ generator + constant`.

    The payload stands unchanged at `payload_at`. The rows of `checks` are the parity checks of
    the words without the constant. `degree` names the polynomial, as Sionna's `crc_degree` does.
    """

    degree: str
    generator: Bits
    checks: Bits
    constant: Bits
    payload_at: Positions

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = {name: read_only(value) for name, value in state.items() if name != "degree"}
        vars(self).update(state | arrays)

    @classmethod
    def of(cls, degree: str, k: int, ind_iil_inv: Any = None) -> "Crc":
        """The CRC that `bits[ind_iil_inv]` passes, where `bits` are k information bits."""
        length = crc_length(degree)
        if k < length:
            raise ValueError(f"{degree} needs {length} information positions, but k is {k}.")
        order = np.arange(k) if ind_iil_inv is None else np.asarray(ind_iil_inv)
        return cls.systematic(degree, parity_rows(degree, k - length), order)

    @classmethod
    def systematic(
        cls, degree: str, parities: Bits, order: Positions, constant: Bits | None = None
    ) -> "Crc":
        """The payload and then `payload @ parities` stand at the places that `order` lists."""
        (payload, length), interleave = parities.shape, np.argsort(order)
        if not np.array_equal(np.sort(order), np.arange(k := payload + length)):
            raise ValueError(
                f"ind_iil_inv must be a permutation of 0 to {k - 1}, CRC bits included."
            )
        return cls(
            degree,
            np.hstack([np.eye(payload, dtype=np.uint8), parities])[:, interleave],
            np.hstack([parities.T, np.eye(length, dtype=np.uint8)])[:, interleave],
            np.zeros(k, np.uint8) if constant is None else constant,
            order[:payload].astype(np.int64),
        )

    @property
    def parities(self) -> Bits:
        return self.checks[:, self.payload_at].T

    @property
    def order(self) -> Positions | None:
        """Where the payload and then the CRC bits stand, or None if they stand in that order."""
        in_crc = np.setdiff1d(np.arange(len(self.constant)), self.payload_at)
        order = np.append(self.payload_at, in_crc[self.checks[:, in_crc].argmax(1)])
        return None if np.array_equal(order, np.arange(len(order))) else order


def crc_name(crc: str | int, name: str = "crc") -> str:
    """The one name of the CRC that a user gave as the argument `name`."""
    polynomial, typed = _polynomial(crc, name), _TYPED.fullmatch(str(crc))
    length = polynomial.bit_length() - 1
    if not isinstance(crc, str) and polynomial == 11:
        warn(
            'crc=11 is the polynomial x³ + x + 1, which adds 3 bits. For 5G\'s CRC write "CRC11", '
            'and to keep this one without a warning write "0xB".'
        )
    for width, printed in _CATALOGUE.items():
        if polynomial in printed and not (typed and typed["width"]):
            meant, taken = (arg(name, f"CRC{bits}-0x{polynomial:X}") for bits in (width, length))
            warn(
                f"The polynomial 0x{polynomial:X} gives a CRC of {length} bits, but catalogues "
                f"print one of {width} bits this way, without its leading one. State the width: "
                f"{meant} for theirs, or {taken} to keep this one."
            )
    standard = (degree for degree, known in _POLYNOMIALS.items() if known == polynomial)
    return next(standard, f"CRC-0x{polynomial:X}")


def crc_length(degree: str) -> int:
    return _polynomial(degree).bit_length() - 1


def parity_rows(degree: str, count: int) -> Bits:
    """What each of `count` message bits adds to the CRC, [count, length]."""
    polynomial, length = _polynomial(degree), crc_length(degree)
    remainders, remainder = [], 1 << length
    for _ in range(count):
        remainders.append(remainder := min(remainder, remainder ^ polynomial))
        remainder <<= 1
    return from_integers(remainders, length)[::-1, ::-1]


def _polynomial(crc: Any, name: str = "crc_degree") -> int:
    if isinstance(crc, str) and crc in _POLYNOMIALS:
        return _POLYNOMIALS[crc]
    typed = _TYPED.fullmatch(str(crc))
    if not (typed or (name == "crc" and isinstance(crc, int | np.integer))):
        raise ValueError(
            f"{arg(name)} must be one of {', '.join(_POLYNOMIALS)}, a polynomial such as "
            f'"0x1D5", or a width and a polynomial such as "CRC16-0x1021"; got {crc!r}.'
        )
    polynomial = int(typed["number"], 0) if typed else int(crc)
    if typed and typed["width"]:
        if polynomial >> (width := int(typed["width"])) > 1:
            raise ValueError(f"{arg(name, crc)} has a polynomial of over {width} bits; correct it.")
        polynomial |= 1 << width
    if polynomial < 3 or polynomial % 2 == 0:
        raise ValueError(
            f"{arg(name)} must be a polynomial with both its leading term and its constant term, "
            f'as 0x1D5 is for 8 bits, or a name such as "CRC16"; got {polynomial} '
            f"({polynomial:#x})."
        )
    return polynomial
