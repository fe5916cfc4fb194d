"""What a search's final words give: a decision, posterior LLRs, or a ranking of them all."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from sionna_gscl.engines.cpu import blocks
from sionna_gscl.engines.cpu.blocks import Frames, Readout
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.vectors.logdomain import doubt, total
from sionna_gscl.engines.cpu.vectors.packed import is_set
from sionna_gscl.engines.cpu.vectors.rows import Array, load, new_table, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, greater, where

_VALUES_AT_ONCE = 2**20


class FinalLists(NamedTuple):
    """Each path's `bits` and `costs`. The last column of `costs` is that of the pruned mass."""

    bits: Array
    costs: Array


class Words(NamedTuple):
    """A block's final words, packed, with a row for each path in each integer. `best` is the
    decision, and `spare` has a row for each position."""

    bits: Array
    costs: Array
    best: Array
    spare: Array

    @classmethod
    def empty(cls, n: int, paths: int, dtype: DTypeLike) -> "Words":
        bits, best = (new_table(rows * -(-n // 32), np.int32) for rows in (paths, 1))
        return cls(bits, new_table(paths + 1, dtype), best, new_table(n, dtype))


@helper
def write_outputs(
    frames: Frames,
    rows: Array,
    readout: Readout,
    words: Words,
    llr: Array,
    outcome: tuple[int, Vector, Vector, float],
    llr_app: Array | None,
    lists: FinalLists | None,
) -> None:
    paths, margin, pruned, unit = outcome
    blocks.write_ratio(frames.log_ratio, rows, margin, words.spare, unit)
    blocks.write_bits(frames.bits, rows, words.best, readout)
    if llr_app is not None:
        _estimate_posterior(words, paths, llr, pruned, unit)
        blocks.write_soft(llr_app, frames, rows, llr, unit)
    if lists is not None:
        _write_lists(lists, rows, paths, words, pruned, readout)


@helper
def _estimate_posterior(words: Words, paths: int, llr: Array, pruned: Vector, unit: float) -> None:
    """Turn the channel's `llr` into the words' estimate of the posterior LLRs."""
    zeros, ones = llr, words.spare
    for j in range(len(llr)):
        value = load(llr, j)
        shared = pruned + doubt(value, unit)
        store(zeros, j, shared + greater(0 - value, 0))
        store(ones, j, shared + greater(value, 0))
    for path in range(paths):
        cost = load(words.costs, path)
        for j in range(len(llr)):
            is_one = is_set(load(words.bits, (j >> 5) * paths + path), j)
            zero, one = load(zeros, j), load(ones, j)
            more = total(where(is_one, one, zero), cost, unit)
            store(zeros, j, where(is_one, zero, more))
            store(ones, j, where(is_one, more, one))
    for j in range(len(llr)):
        store(llr, j, load(ones, j) - load(zeros, j))


@helper
def _write_lists(
    lists: FinalLists, rows: Array, paths: int, words: Words, pruned: Vector, readout: Readout
) -> None:
    for path in range(paths):
        for i in range(len(words.best)):
            store(words.best, i, load(words.bits, i * paths + path))
        blocks.write_bits(lists.bits[:, path], rows, words.best, readout)
    store(words.costs, paths, pruned)
    for lane in range(len(rows)):
        for path in range(paths + 1):
            lists.costs[rows[lane], path] = words.costs[path, lane]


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
