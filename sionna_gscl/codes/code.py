"""The one description of a code, from the payload to the transmitted bits."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.codes import binary
from sionna_gscl.codes.binary import Bits, Positions, polar_transform, product, read_only
from sionna_gscl.codes.checks import checked_bits, checked_order
from sionna_gscl.codes.crc import Crc
from sionna_gscl.codes.precoders import polynomial_of


@dataclass(frozen=True, eq=False, repr=False)
class Code:
    """A code that sends a payload of `k` bits as `n` bits.

    Make one with a function such as `pac_code`, `polar_code` or `read_code`. It cannot be changed.
    Two codes are equal if they are built of the same parts, and then they send the same words.

    Examples
    --------
    >>> from sionna_gscl import pac_code
    >>> code = pac_code(k=4, n=8)
    >>> code, code.encode([0, 0, 1, 0]).tolist()
    (<Code k=4, n=8, PAC 133>, [1, 0, 1, 0, 1, 0, 1, 0])
    """

    # The payload is multiplied by `basis`, and `crc` extends it. The result fills the information
    # positions of v, or those of x if `is_systematic`. v is 0 at `frozen_pos`, and its other bits
    # are the information bits. Then u = v @ `precoder` and x = uG, and x[`sent_pos`] is sent, plus
    # `scrambling`. None skips a step. The receiver knows that x is 0 at `shortened_pos`. The
    # engines decode the mother code, which is the words x without the CRC's constant.
    n_polar: int
    frozen_pos: Positions
    crc: Crc | None = None
    precoder: Bits | None = None
    sent_pos: Positions | None = None
    shortened_pos: tuple[int, ...] = ()
    basis: Bits | None = None
    is_systematic: bool = False
    scrambling: Bits | None = None

    def __post_init__(self) -> None:
        state = vars(self)
        state.update({name: read_only(a) for name, a in state.items() if isinstance(a, np.ndarray)})
        if np.array_equal(state["sent_pos"], np.arange(self.n_polar)):
            state["sent_pos"] = None
        if self.precoder is not None and np.count_nonzero(self.precoder) == self.n_polar:
            state["precoder"] = None  # the identity
        if self.scrambling is not None and not self.scrambling.any():
            state["scrambling"] = None

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 0.2 called the mother code's length n, and stored derived values too."""
        stored = {"n_polar": state.get("n")} | state
        vars(self).update({f.name: stored.get(f.name, f.default) for f in fields(self)})
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._value == other._value

    def __hash__(self) -> int:
        return hash(self._value)

    def __repr__(self) -> str:
        parts = [f"k={self.k}", f"n={self.n}"]
        if self.precoder is not None:
            polynomial = polynomial_of(self.precoder)
            parts.append(f"PAC {polynomial:o}" if polynomial else "precoded")
        parts += [self.crc.degree] if self.crc else []
        parts += ["systematic"] * self.is_systematic
        if self.sent_pos is not None:
            is_whole = np.array_equal(np.sort(self.sent_pos), np.arange(self.n_polar))
            parts.append("interleaved" if is_whole else f"mother length {self.n_polar}")
        parts += [] if self.scrambling is None else ["scrambled"]
        return f"<Code {', '.join(parts)}>"

    @property
    def k(self) -> int:
        """The number of payload bits, without any CRC."""
        return self.k_polar - self.crc_length

    @property
    def n(self) -> int:
        """The number of transmitted bits."""
        return self.n_polar if self.sent_pos is None else len(self.sent_pos)

    @cached_property
    def generator(self) -> Bits:
        """The [k, n] generator matrix. A DCI or a scrambled code adds a constant to every word."""
        return read_only(self._sent(self.mother_generator()))

    @cached_property
    def parity_checks(self) -> Bits:
        """The [n - k, n] matrix whose rows are orthogonal to those of `generator`."""
        return read_only(binary.null_space(self.generator))

    def encode(self, bits: ArrayLike) -> Bits:
        """The transmitted words, [..., n] of uint8, for payloads of shape [..., k]."""
        return self.encode_unchecked(checked_bits("bits", bits, self.k))

    def interleaved(self, order: ArrayLike) -> "Code":
        """The code that sends position `order[i]` of this one's word as its bit i.

        Examples
        --------
        >>> from sionna_gscl import polar_code
        >>> polar_code([0, 2], 4).interleaved([0, 2, 1, 3]).encode([1, 0]).tolist()
        [1, 0, 1, 0]
        """
        return self.sending(checked_order(order, self.n))

    def scrambled(self, bits: ArrayLike) -> "Code":
        """The code that adds these n bits to every word of this one.

        Examples
        --------
        >>> from sionna_gscl import polar_code
        >>> polar_code([0, 2], 4).scrambled([0, 1, 1, 0]).encode([1, 0]).tolist()
        [1, 0, 1, 0]
        """
        if (added := checked_bits("bits", bits)).shape != (self.n,):
            raise ValueError(
                f"bits must be a flat list with one bit for each of the {self.n} that the code "
                f"sends, but has the shape {list(added.shape)}."
            )
        if self.scrambling is not None:
            added ^= self.scrambling
        return replace(self, scrambling=added)

    def sending(self, positions: Positions) -> "Code":
        """The code that sends these positions of this one's word. They may repeat."""
        return replace(
            self,
            sent_pos=positions if self.sent_pos is None else self.sent_pos[positions],
            scrambling=None if self.scrambling is None else self.scrambling[positions],
        )

    def encode_unchecked(self, payload: Bits) -> Bits:
        words = product(payload, self.generator)
        return words ^ self.sent_constant if self.sent_constant.any() else words

    @cached_property
    def is_frozen(self) -> NDArray[np.bool_]:
        return read_only(np.isin(np.arange(self.n_polar), self.frozen_pos))

    @cached_property
    def info_pos(self) -> Positions:
        return read_only(np.flatnonzero(~self.is_frozen))

    @property
    def k_polar(self) -> int:
        """The number of information positions, CRC bits included."""
        return self.n_polar - len(self.frozen_pos)

    @property
    def crc_length(self) -> int:
        return 0 if self.crc is None else len(self.crc.checks)

    @property
    def mixing_factor(self) -> int:
        return int(np.sum(self.info_pos < self.frozen_pos.max(initial=0)))

    @cached_property
    def fixed_by_shortening(self) -> Positions:
        """The frozen positions whose values follow from earlier ones and the shortened bits."""
        positions = np.arange(self.n_polar)[::-1]
        shortened = np.array(self.shortened_pos, np.int64)[:, None]
        columns_of_g = (positions & shortened == shortened).astype(np.uint8)
        return read_only(positions[binary.row_reduced(columns_of_g)[1]])

    @property
    def payload_at(self) -> Positions:
        """Where the payload, times any `basis`, stands among the bits that the CRC gives."""
        return np.arange(self.k_polar) if self.crc is None else self.crc.payload_at

    @cached_property
    def basis_inverse(self) -> Bits | None:
        return None if self.basis is None else binary.inverse(self.basis)

    @cached_property
    def to_systematic(self) -> Bits | None:
        """If the code is systematic, from the information bits to x at their positions."""
        if not self.is_systematic:
            return None
        return read_only(self._words(np.eye(self.k_polar, dtype=np.uint8))[:, self.info_pos])

    @cached_property
    def from_systematic(self) -> Bits | None:
        if self.to_systematic is None:
            return None
        if (matrix := binary.inverse(self.to_systematic)) is None:
            raise ValueError(
                "With this precoder, two codewords agree at all information positions, so the "
                "payload cannot stand there. Drop systematic=True. For a payload at other "
                "positions, give your transmitter's generator to linear_code."
            )
        return matrix

    @cached_property
    def precoder_inverse(self) -> Bits | None:
        precoder = self.precoder
        return None if precoder is None else read_only(binary.triangular_inverse(precoder))

    @cached_property
    def sent_constant(self) -> Bits:
        """The word of the zero payload. Whatever adds a constant, receivers undo only this."""
        constant = np.zeros(self.k_polar, np.uint8) if self.crc is None else self.crc.constant
        word = self._sent(self._words(self._information(constant[None])))[0]
        return read_only(word if self.scrambling is None else word ^ self.scrambling)

    def outer_generator(self) -> Bits:
        """The information bits for each payload bit, [k, k_polar]."""
        # Column-major, the order in which `_spread` copies it.
        rows = self.crc.generator if self.crc else np.eye(self.k_polar, dtype=np.uint8, order="F")
        return self._information(rows if self.basis is None else product(self.basis, rows))

    def mother_generator(self) -> Bits:
        """The mother code's word for each payload bit, [k, n_polar]."""
        return self._words(self.outer_generator())

    def inverse(self) -> Bits:
        """The matrix that takes a word of the mother code to its information bits."""
        return self._on_codeword(np.eye(self.k_polar, dtype=np.uint8)).T

    def crc_checks(self) -> Bits:
        """The CRC's parity checks as checks on the mother code's words, [crc_length, n_polar]."""
        if self.crc is None:
            return np.zeros((0, self.n_polar), np.uint8)
        return (self._spread if self.is_systematic else self._on_codeword)(self.crc.checks)

    @cached_property
    def _value(self) -> tuple[Any, ...]:
        """What equality compares. The precoder's rows at frozen positions have no effect."""
        rows = np.eye(self.n_polar, dtype=np.uint8) if self.precoder is None else self.precoder
        crc = (self.crc.generator, self.crc.constant) if self.crc else ()
        arrays = self.is_frozen, rows[self.info_pos], self.basis, self.scrambling, *crc
        packed = (None if bits is None else np.packbits(bits).tobytes() for bits in arrays)
        sent = None if self.sent_pos is None else tuple(self.sent_pos.tolist())
        return self.n_polar, self.k, sent, self.shortened_pos, self.is_systematic, *packed

    def _information(self, with_crc: Bits) -> Bits:
        matrix = self.from_systematic
        return with_crc if matrix is None else product(with_crc, matrix)

    def _words(self, information: Bits) -> Bits:
        v = self._spread(information)
        return polar_transform(v if self.precoder is None else product(v, self.precoder))

    def _sent(self, words: Bits) -> Bits:
        return words if self.sent_pos is None else words[:, self.sent_pos]

    def _on_codeword(self, rows: Bits) -> Bits:
        """Each row marks information bits. The result marks code bits that have the same sum."""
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
