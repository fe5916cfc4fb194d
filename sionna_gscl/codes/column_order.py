"""Where the columns of a linear code should stand in its mother code, for the decoders' sake.

The merge engine halves the bit-reversed codeword again and again. Its work is low if many words
of the code, and of its dual, lie inside one such section. A list does well if the information
positions are reliable.
"""

from collections.abc import Iterator

import numpy as np

from sionna_gscl.codes.binary import (
    Bits,
    Positions,
    bit_reversal,
    echelon_basis,
    minimal_span_basis,
    null_space,
    polar_transform,
    to_integers,
)

_LONGEST_CYCLIC = 256
_LONGEST_SEARCHED = 128
_WORTH_SEARCHING = range(2**11, 2**34)  # less work is quick anyway, and more stays too much
_WITHIN_REACH = 2**26
_SHEARS, _SWAPS = 600, 1500


def mother_positions(generator: Bits, n: int) -> Positions:
    """The position of each column. Those after the first n only pad to a power of two.

    We take the order that suits a list best, unless another makes exact decoding practical and
    needs at most a third of the work.
    """
    matrices, length = (generator, null_space(generator)), generator.shape[1]
    orders = [np.arange(length), bit_reversal(length), *_cyclic_orders(n, length)]
    for_list = min(orders, key=lambda positions: _guesses(generator, n, positions))
    for_merging = min(orders, key=lambda positions: work(*matrices, positions))
    if length <= _LONGEST_SEARCHED and work(*matrices, for_merging) in _WORTH_SEARCHING:
        for_merging = _improved(matrices, for_merging)
    most = min(work(*matrices, for_list) // 3, _WITHIN_REACH)
    return for_merging if work(*matrices, for_merging) <= most else for_list


def work(generator: Bits, checks: Bits, positions: Positions) -> int:
    """The merge engine's work with the columns at these positions, found without a plan."""
    length = len(positions)
    columns = np.argsort(positions)[bit_reversal(length)]
    inside, dual_inside = (_words_inside(matrix[:, columns]) for matrix in (generator, checks))
    total = 0
    for level in range(1, length.bit_length()):
        halves = inside[level - 1]
        for section, dual in enumerate(dual_inside[level]):
            total += 1 << (2**level - dual - halves[2 * section] - halves[2 * section + 1])
    return total


def _words_inside(matrix: Bits) -> list[list[int]]:
    """For sections of 1, 2, 4, ... columns, how many independent words lie inside each."""
    length = matrix.shape[1]
    counts = [[0] * (length >> level) for level in range(length.bit_length())]
    for word in minimal_span_basis(to_integers(matrix)):
        first, last = (word & -word).bit_length() - 1, word.bit_length() - 1
        for level in range((first ^ last).bit_length(), len(counts)):
            counts[level][first >> level] += 1
    return counts


def _guesses(generator: Bits, n: int, positions: Positions) -> float:
    """How many information bits a list must guess, on average, on a suitable erasure channel."""
    columns = np.argsort(positions)
    erased = np.where(columns < n, 0.8 * (1 - len(generator) / n), 0.0)[None]
    while erased.shape[1] > 1:
        a, b = np.hsplit(erased, 2)
        erased = np.hstack([a + b - a * b, a * b]).reshape(2 * len(a), -1)
    rows = echelon_basis(to_integers(polar_transform(generator[:, columns])[:, ::-1]))
    return round(sum(erased[-row.bit_length(), 0] for row in rows), 6)


def _cyclic_orders(n: int, length: int) -> Iterator[Positions]:
    """Column i stands at α^i, for each primitive element α, and the column left over at 0.

    In the right one of these orders, an extended BCH code lies inside a Reed-Muller code.
    """
    for polynomial in range(length + 1, 2 * length, 2) if 4 <= length <= _LONGEST_CYCLIC else ():
        powers = [1]
        while (power := min(2 * powers[-1], 2 * powers[-1] ^ polynomial)) != 1:
            powers.append(power)
        if len(powers) == length - 1:
            yield np.array([*powers, 0])
            if n == length:  # an extended code may have its parity bit first
                yield np.array([0, *powers])


def _improved(matrices: tuple[Bits, Bits], start: Positions) -> Positions:
    """Try random changes, and keep each that adds no work.

    The early changes are shears: they add one bit of each position's index to another bit, which
    keeps a code's algebraic structure. The later changes swap two columns.
    """
    best, least = start, work(*matrices, start)
    random = np.random.RandomState(0)  # its numbers are the same in every release of NumPy
    for step in range(_SHEARS + _SWAPS):
        positions = best.copy()
        if step < _SHEARS:
            for _ in range(1 + step % 8):
                source, target = random.permutation(len(start).bit_length() - 1)[:2]
                positions ^= (positions >> source & 1) << target
        else:
            pair = random.randint(len(start), size=2)
            positions[pair] = best[pair[::-1]]
        if (needed := work(*matrices, positions)) <= least:
            best, least = positions, needed
    return best
