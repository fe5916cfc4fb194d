"""Codes of few payload bits, where a random precoder leaves some bits idle or ill spent."""

from dataclasses import replace

import numpy as np

from sionna_gscl.codes.binary import Bits, from_integers, product, to_integers
from sionna_gscl.codes.code import Code
from sionna_gscl.codes.linear import linear_code
from sionna_gscl.sim.search.design.forecast import Neighbours
from sionna_gscl.sim.search.design.rate_matching import Floats

MAX_PAYLOAD = 8  # for `best_columns`, whose steps each take 8^k operations


def without_idle_bits(code: Code) -> Code:
    """Each bit that is 0 in every word is shortened, and another is sent twice in its place."""
    if not (is_idle := ~code.generator.any(axis=0)).any():
        return code
    idle = np.flatnonzero(is_idle) if code.sent_pos is None else code.sent_pos[is_idle]
    code = code.sending(np.resize(np.flatnonzero(~is_idle), code.n))
    return replace(code, shortened_pos=tuple(sorted([*code.shortened_pos, *idle.tolist()])))


def best_columns(codes: list[Code], neighbours: Neighbours) -> Code:
    """Choose the generator's columns freely, from those of each code and from all in turn."""
    k, n = codes[0].generator.shape
    vectors = from_integers(range(1, 2**k), k)  # both the payloads and the columns
    table, harms = product(vectors, vectors.T), neighbours.harms(np.zeros(n + 1))
    starts = [np.array(to_integers(code.generator.T)) - 1 for code in codes]
    starts.append(np.resize(np.arange(len(vectors))[::-1], n))
    found = [_exchanged(table, columns, harms) for columns in starts]
    best = min(found, key=lambda columns: harms[table[:, columns].sum(1)].sum())
    return linear_code(generator=vectors[np.sort(best)].T)


def _exchanged(table: Bits, columns: np.ndarray, harms: Floats) -> np.ndarray:
    """Exchange a column for another while that helps. `table` has each payload's bit in each."""
    columns, weights = columns.copy(), table[:, columns].sum(1, dtype=int)
    shares = harms / harms[weights].sum()
    harms = np.ceil(shares.clip(0, 1) * 1e12)  # whole numbers add up exactly in any order
    while True:
        used = np.unique(columns)
        without = weights - table[used]
        totals = (harms[without + 1] - harms[without]) @ table + harms[without].sum(1)[:, None]
        if totals.min() >= harms[weights].sum():
            return columns
        old, new = divmod(int(totals.argmin()), len(table))
        columns[np.argmax(columns == used[old])] = new
        weights = without[old] + table[new]
