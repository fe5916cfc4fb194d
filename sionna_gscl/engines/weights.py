"""A code's weight distribution: the merge engine's plan, run over polynomials.

Each table entry is the weight enumerator of a coset. Its coefficients lie side by side in one
Python integer, in slots too wide to overflow, so that multiplying integers multiplies polynomials.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sionna_gscl.arguments import whole_number
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.polar import code_of_sionna_arguments
from sionna_gscl.engines.plan import Plan, Section, make_plan

MAX_COST = 6e10  # about a minute
_MAX_TABLE_BYTES = 2**28


class _Size(NamedTuple):
    """Each coset of a section has 2**dimension words, none heavier than `degree`."""

    dimension: int
    degree: int

    @property
    def slot_bytes(self) -> int:
        return self.dimension // 8 + 1

    @property
    def entry_bytes(self) -> int:
        return (self.degree + 1) * self.slot_bytes


def weight_distribution(
    frozen_pos: Code | ArrayLike,
    n: int | None = None,
    *,
    precoder: ArrayLike | None = None,
    crc_degree: str | None = None,
) -> list[int]:
    """How many codewords have each weight, exactly.

    A code that would take more than about a minute is refused at once, with a `ValueError`.

    Parameters
    ----------
    frozen_pos : Code, or array of int
        Any code, given alone. Or the frozen positions of a polar code, 0-based, in any order.
    n : int
        The code length, a power of two, if frozen positions are given.
    precoder : [n, n] array of 0 and 1, or None
        The upper-triangular matrix T in u = vT.
    crc_degree : str or None
        A CRC, such as "CRC11", in the last information bits. Only the words that pass it count.

    Output
    ------
    counts : list of n + 1 int
        `counts[w]` words have the weight w.

    Examples
    --------
    >>> weight_distribution([0, 1, 2, 4], n=8)
    [1, 0, 0, 0, 14, 0, 0, 0, 1]
    """
    if not isinstance(code := frozen_pos, Code):
        code = code_of_sionna_arguments(code, whole_number("n", n), crc_degree, precoder)
    elif not (n is precoder is crc_degree is None):
        raise ValueError("A Code knows its length, precoder and CRC; give it alone.")
    if (counts := sent_weights(code, make_plan(code), MAX_COST)) is None:
        raise ValueError(
            f"The weight distribution of this ({code.n},{code.k}) code is too much "
            "work to count exactly. Take a shorter code, or one without a CRC or precoder; "
            "`sionna-gscl design` may still find the minimum distance and its multiplicity."
        )
    return counts


def sent_weights(code: Code, plan: Plan, max_cost: float) -> list[int] | None:
    """The counts for the transmitted words less their constant, or None if they cost too much."""
    sent = zip(plan.is_free, times_sent(code)[plan.positions].tolist(), strict=True)
    sizes = [[_Size(int(is_free), times) for is_free, times in sent]]
    for level in plan.levels:
        halves = zip(level, sizes[-1][::2], sizes[-1][1::2], strict=True)
        sizes.append(
            [
                _Size(s.term_bits + a.dimension + b.dimension, a.degree + b.degree)
                for s, a, b in halves
            ]
        )
    if not plan.fits_in_memory or _cost(plan, sizes[1:]) > max_cost:
        return None

    tables = list(map(_leaf, sizes[0]))
    for level, level_sizes in zip(plan.levels, sizes[1:], strict=True):
        tables = list(map(_merged, level, level_sizes, tables[::2], tables[1::2]))
    return [int.from_bytes(slot.tobytes(), "little") for slot in tables[0][0]]


def times_sent(code: Code) -> NDArray[np.int64]:
    """What each position of the mother code adds to a word's weight."""
    sent_pos = np.arange(code.n_polar) if code.sent_pos is None else code.sent_pos
    return np.bincount(sent_pos, minlength=code.n_polar)


def _cost(plan: Plan, sizes: list[list[_Size]]) -> float:
    """Roughly in nanoseconds. Python multiplies long integers by Karatsuba's method."""
    cost = 0.0
    for level, level_sizes in zip(plan.levels, sizes, strict=True):
        sections = list(zip(level, level_sizes, strict=True))
        if sum(s.entries * size.entry_bytes for s, size in sections) > _MAX_TABLE_BYTES:
            return math.inf
        for section, size in sections:
            product = 100 + 0.25 * size.entry_bytes ** math.log2(3)
            cost += 20_000 + section.entries * (3000 + product * 2**section.term_bits)
    return cost


def _leaf(size: _Size) -> NDArray[np.uint8]:
    """A table is bytes, [entries, degree + 1, slot_bytes]."""
    table = np.zeros((2, size.degree + 1, 1), np.uint8)
    table[0, 0] = table[1, -1] = 1
    return table.sum(axis=0, dtype=np.uint8, keepdims=True) if size.dimension else table


def _merged(
    section: Section, size: _Size, left: NDArray[np.uint8], right: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    lefts, rights = _integers(left, size.slot_bytes), _integers(right, size.slot_bytes)
    terms = np.arange(1 << section.term_bits)
    entries = [
        np.dot(lefts[a : a + len(terms)], rights[b ^ terms]).to_bytes(size.entry_bytes, "little")
        for a, b in zip(*section.first_terms(), strict=True)
    ]
    return np.frombuffer(b"".join(entries), np.uint8).reshape(len(entries), -1, size.slot_bytes)


def _integers(table: NDArray[np.uint8], slot_bytes: int) -> NDArray[np.object_]:
    widened = np.zeros((*table.shape[:2], slot_bytes), np.uint8)
    widened[..., : table.shape[2]] = table
    return np.array([int.from_bytes(entry.tobytes(), "little") for entry in widened], object)
