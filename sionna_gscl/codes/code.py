"""The one description of a code, from the payload to the transmitted bits."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.codes.binary import Bits, Positions, polar_transform, product, triangular_inverse
from sionna_gscl.codes.checks import checked_length, checked_positions, checked_precoder
from sionna_gscl.codes.crc import Crc


@dataclass(frozen=True, eq=False)
class Code:
    """payload → `crc` → v → u = v @ `precoder` → x = uG → x[`sent_pos`]. None skips a step.

    v holds the k information bits, and zeros at `frozen_pos`. The bits of x at `shortened_pos`
    are always zero, and the receiver knows it. The engines decode the mother code: the words x
    of length n, without the CRC's constant.
    """

    n_polar: int
    frozen_pos: Positions
    crc: Crc | None = None
    precoder: Bits | None = None
    sent_pos: Positions | None = None
    shortened_pos: tuple[int, ...] = ()

    @classmethod
    def checked(
        cls,
        frozen_pos: ArrayLike,
        n: int,
        crc_degree: str | None = None,
        precoder: ArrayLike | None = None,
        ind_iil_inv: ArrayLike | None = None,
    ) -> "Code":
        """Make a code from a user's arguments."""
        n = checked_length(n)
        frozen = checked_positions(frozen_pos, n)
        crc = None if crc_degree is None else Crc.of(crc_degree, n - len(frozen), ind_iil_inv)
        return cls(n, frozen, crc, None if precoder is None else checked_precoder(precoder, n))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.2 called the mother code's length n, and stored derived values too."""
        stored = {"n_polar": state.get("n")} | state
        vars(self).update({f.name: stored.get(f.name, f.default) for f in fields(self)})

    @cached_property
    def is_frozen(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.n_polar), self.frozen_pos)

    @cached_property
    def info_pos(self) -> Positions:
        return np.flatnonzero(~self.is_frozen)

    @property
    def k_polar(self) -> int:
        """The number of information positions, CRC bits included."""
        return self.n_polar - len(self.frozen_pos)

    @property
    def crc_length(self) -> int:
        return 0 if self.crc is None else len(self.crc.checks)

    @property
    def k(self) -> int:
        return self.k_polar - self.crc_length

    @property
    def payload_at(self) -> Positions:
        """Where the payload stands among the information bits."""
        return np.arange(self.k_polar) if self.crc is None else self.crc.payload_at

    @property
    def n(self) -> int:
        return self.n_polar if self.sent_pos is None else len(self.sent_pos)

    @property
    def mixing_factor(self) -> int:
        return int(np.sum(self.info_pos < self.frozen_pos.max(initial=0)))

    @cached_property
    def precoder_inverse(self) -> Bits | None:
        return None if self.precoder is None else triangular_inverse(self.precoder)

    @cached_property
    def generator(self) -> Bits:
        """The transmitted word is `payload @ generator + sent_constant`."""
        return self._sent(self.mother_generator())

    @cached_property
    def sent_constant(self) -> Bits:
        constant = np.zeros(self.k_polar, np.uint8) if self.crc is None else self.crc.constant
        return self._sent(self._words(constant[None]))[0]

    def encode(self, payload: Bits) -> Bits:
        words = product(payload, self.generator)
        return words ^ self.sent_constant if self.sent_constant.any() else words

    def mother_generator(self) -> Bits:
        """The mother code's word for each payload bit, one per row."""
        # Column-major, the order in which `_spread` copies it.
        rows = self.crc.generator if self.crc else np.eye(self.k_polar, dtype=np.uint8, order="F")
        return self._words(rows)

    def inverse(self) -> Bits:
        """The [n, k] matrix that takes a word of the mother code to its information bits."""
        return self._on_codeword(np.eye(self.k_polar, dtype=np.uint8)).T

    def crc_checks(self) -> Bits:
        """The CRC's parity checks as checks on the mother code's words, [crc_length, n]."""
        if self.crc is None:
            return np.zeros((0, self.n_polar), np.uint8)
        return self._on_codeword(self.crc.checks)

    def _words(self, information: Bits) -> Bits:
        v = self._spread(information)
        return polar_transform(v if self.precoder is None else product(v, self.precoder))

    def _sent(self, words: Bits) -> Bits:
        return words if self.sent_pos is None else words[:, self.sent_pos]

    def _on_codeword(self, rows: Bits) -> Bits:
        """Sums of information bits as sums of code bits."""
        sums = self._spread(rows)
        if self.precoder_inverse is not None:
            sums = product(sums, self.precoder_inverse.T)
        # G is its own inverse, and reversing both its axes transposes it.
        return polar_transform(sums[:, ::-1])[:, ::-1]

    def _spread(self, rows: Bits) -> Bits:
        # Stored position by position, which is how the transform and the plan go through it.
        v = np.zeros((self.n_polar, len(rows)), np.uint8)
        v[self.info_pos] = rows.T
        return v.T
