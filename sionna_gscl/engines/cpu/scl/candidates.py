"""A list's final words in order, each with its ratio against all the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu.vectors.rows import Array

_VALUES_AT_ONCE = 2**20


class FinalLists(NamedTuple):
    """Each path's `bits` and `costs`. The last column of `costs` is that of the pruned mass."""

    bits: Array
    costs: Array


def ranked(lists: FinalLists, bits: Array, log_ratio: Array, unit: float) -> tuple[Array, Array]:
    """Sort the words in place. The first of each list is the decision, `bits` and `log_ratio`."""
    frames, paths, k = lists.bits.shape
    ratios = np.empty((frames, paths), log_ratio.dtype)
    size = max(1, _VALUES_AT_ONCE // (paths * (k + 1)))
    for part in (slice(start, start + size) for start in range(0, frames, size)):
        costs, pruned = np.split(lists.costs[part].astype(np.float64), [paths], axis=1)
        order = np.argsort(costs, axis=1, kind="stable")
        lists.bits[part] = lists.bits[part][np.arange(len(order))[:, None], order]
        ratios[part] = _ratios(np.take_along_axis(costs, order, 1), pruned, unit, ratios.dtype)
    lists.bits[:, 0], ratios[:, 0] = bits, log_ratio
    ratios[log_ratio == -np.inf] = -np.inf
    return lists.bits, ratios


def _ratios(costs: Array, pruned: Array, unit: float, dtype: DTypeLike) -> Array:
    """Each word's competitors are those before it, those after it, and the pruned."""
    with np.errstate(invalid="ignore", over="ignore"):
        words, pruned = ((costs[:, :1] - each) * unit for each in (costs, pruned))
        nothing = np.full_like(pruned, -np.inf)
        before = np.logaddexp.accumulate(np.hstack([nothing, words[:, :-1]]), axis=1)
        after = np.logaddexp.accumulate(np.hstack([pruned, words[:, :0:-1]]), axis=1)[:, ::-1]
        ratios = np.fmax(words - np.logaddexp(before, after), np.finfo(dtype).min)
        return np.where(costs < np.inf, ratios, -np.inf).astype(dtype)
