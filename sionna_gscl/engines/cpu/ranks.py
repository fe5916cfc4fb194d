"""The rank of a binary matrix's columns in every set of its stretches."""

import numpy as np

from sionna_gscl.codes.binary import Bits
from sionna_gscl.engines.cpu.compiler import kernel
from sionna_gscl.engines.cpu.vectors.packed import pack
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.cpu.vectors.simd import trailing_zeros


def ranks_of_sets(matrix: Bits, stretches: int) -> Array:
    """Bit i of an index tells whether its set has the i-th of the equal stretches."""
    ranks = np.zeros(2**stretches, np.int64)
    _eliminate(np.tile(pack(matrix.T).T.copy(), (stretches + 1, 1, 1)), ranks)
    return ranks


@kernel
def _eliminate(columns: Array, ranks: Array) -> None:
    """Each set adds its first stretch to a set that came before. `columns[i]`, [words, n], holds
    the columns before stretch i, reduced by the latest set that begins there."""
    words, size = columns.shape[1], columns.shape[2] // (len(columns) - 1)
    for chosen in range(1, len(ranks)):
        first, rest = trailing_zeros(chosen), chosen & chosen - 1
        own, source = columns[first], columns[trailing_zeros(rest | len(ranks))]
        for word in range(words):
            for j in range((first + 1) * size):
                own[word, j] = source[word, j]
        ranks[chosen] = ranks[rest]
        for column in range((first + 1) * size - 1, first * size - 1, -1):
            top = 0
            while top < words and not own[top, column]:
                top += 1
            if top < words:
                ranks[chosen] += 1
                pivot = own[top, column] & -own[top, column]
                for word in range(words - 1, top - 1, -1):  # the pivot's own word changes last
                    bits = own[word, column]
                    for j in range(column):
                        own[word, j] ^= bits if own[top, j] & pivot else 0
