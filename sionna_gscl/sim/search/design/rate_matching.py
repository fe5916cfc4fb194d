"""The ways to send n bits of a longer mother code, and the codes that each way allows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sionna_gscl.codes.binary import Bits, Positions
from sionna_gscl.codes.code import Code

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]

# Positions are ordered by their binary digits, read in these bases. Base 2 gives the natural
# order, base 1/2 the bit-reversed one, and the fourth root of 2 nearly the order of 5G.
_BASES = (2, 1.5, 2**0.25, 2**-0.25, 1 / 1.5, 0.5)


@dataclass(frozen=True)
class RateMatching:
    """Only the `sent` positions of u can carry information.

    A punctured position of u has no capacity, and a shortened one must be zero.
    """

    length: int
    punctured: tuple[int, ...] = ()
    shortened: tuple[int, ...] = ()

    @cached_property
    def sent(self) -> Positions:
        return np.setdiff1d(np.arange(self.length), self.punctured + self.shortened)

    @cached_property
    def pass_chance(self) -> Floats:
        """The chance that a wrong path passes the check at each position, if that is frozen."""
        return np.where(np.isin(np.arange(self.length), self.shortened), 1.0, 0.5)

    @cached_property
    def spectra(self) -> Floats:
        """[i, w] counts the words of weight w whose u has its first 1 at position i.

        This is SC decoding of the zero word, with polynomials in place of likelihoods.
        """
        bits = np.zeros((self.length, 2, 2))  # a position, its value, the weight that it adds
        bits[:, 0, 0] = bits[self.sent, 1, 1] = bits[list(self.punctured), 1, 0] = 1
        return through_tree(bits, _split_polynomials)[:, 1, : len(self.sent) + 1]

    def checks(self, is_info: Mask) -> Positions:
        """The frozen positions that may depend on earlier information bits."""
        return np.flatnonzero(~is_info & (self.pass_chance < 1) & (is_info.cumsum() > 0))

    def code(self, is_info: Mask, precoder: Bits) -> Code:
        frozen = np.flatnonzero(~is_info)
        return Code(self.length, frozen, None, precoder.copy(), self.sent, self.shortened)


def rate_matchings(n: int) -> list[RateMatching]:
    """Puncture the first positions of an order, or shorten its last.

    Repetition needs no entry: it is puncturing with no information in the first half.
    """
    levels = (n - 1).bit_length()
    length, found = 1 << levels, []
    digits = np.arange(length)[:, None] >> np.arange(levels) & 1
    for base in _BASES:
        order = np.argsort((digits * base ** np.arange(levels)).sum(1), kind="stable").tolist()
        found.append(RateMatching(length, punctured=tuple(sorted(order[: length - n]))))
        found.append(RateMatching(length, shortened=tuple(sorted(order[n:]))))
    return list(dict.fromkeys(found))


def through_tree(
    values: Floats, split: Callable[[Floats, Floats], tuple[Floats, Floats]]
) -> Floats:
    """From the positions of x, on the first axis, to those of u, along the zero word's path.

    `split` takes the two halves of the nodes of a level, and gives their two children.
    """
    nodes = values[None]
    while nodes.shape[1] > 1:
        children = np.stack(split(*np.split(nodes, 2, axis=1)), axis=1)
        nodes = children.reshape(-1, *children.shape[2:])
    return nodes[:, 0]


def _split_polynomials(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    equal, unequal = _multiplied(a, b), _multiplied(a, b[..., ::-1, :])
    return np.stack([equal.sum(-2), unequal.sum(-2)], axis=-2), equal


def _multiplied(a: Floats, b: Floats) -> Floats:
    terms = a.shape[-1]
    product = np.zeros((*a.shape[:-1], 2 * terms - 1))
    for power in range(terms):
        product[..., power : power + terms] += a[..., power, None] * b
    return product
