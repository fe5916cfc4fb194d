"""A precoder as short strings, for whatever stores one."""

from collections.abc import Sequence

import numpy as np

from sionna_gscl.codes.binary import Bits


def precoder_to_text(precoder: Bits) -> list[str]:
    """Each row in hexadecimal, from the diagonal on: bit j of row i is T[i, i + j]."""
    rows = np.packbits(precoder, axis=1, bitorder="little")
    return [hex(int.from_bytes(row.tobytes(), "little") >> i) for i, row in enumerate(rows)]


def precoder_from_text(rows: Sequence[str]) -> Bits:
    n = len(rows)
    words = [int(row, 16) << i for i, row in enumerate(rows)]
    if any(word >> n for word in words):
        raise ValueError(f"A row of the precoder runs past column {n - 1}; restore it.")
    packed = b"".join(word.to_bytes(-(-n // 8), "little") for word in words)
    matrix = np.frombuffer(packed, np.uint8).reshape(n, -1)
    return np.unpackbits(matrix, axis=1, count=n, bitorder="little")
