"""SC list decoding of one block of frames."""

import math

from sionna_gscl.engines.cpu.blocks import fetch_ahead
from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.scl import nodes
from sionna_gscl.engines.cpu.scl.paths import (
    Paths,
    join,
    keep_left_result,
    remove_offset,
    right_llrs,
)
from sionna_gscl.engines.cpu.scl.selection import Dropped, prune
from sionna_gscl.engines.cpu.scl.steps import (
    CHECK,
    EVEN,
    FORK,
    FREE,
    FROZEN,
    JOIN,
    NARROW,
    VARIABLE,
    Program,
)
from sionna_gscl.engines.cpu.scl.tree import left_llrs, read_llr
from sionna_gscl.engines.cpu.vectors.floats import magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import Sum, cost_of, log, probability, with_term
from sionna_gscl.engines.cpu.vectors.packed import word_count
from sionna_gscl.engines.cpu.vectors.rows import Array, gather, load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, full, greater, lesser, where


@helper
def search(
    program: Program, state: Paths, llr_ch: Array, next_rows: Array, is_wary: bool
) -> tuple[Vector, Vector]:
    """Leave the final list in `bits` and `costs`, and return the cost of all that was pruned.
    If it `is_wary`, a second cost is the same without any evidence from later frozen bits.

    Meanwhile the next block's LLRs are fetched in parts, as a short list would wait for memory.
    """
    paths, unit, steps = program.paths, program.unit, program.steps
    pruned = wary = full(state.costs, math.inf), full(state.costs, 1)
    share = llr_ch.shape[1] // len(steps) + 1
    store(state.costs, 0, 0)
    for i in range(len(steps)):
        operation, level, before, alive = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
        argument = steps[i, 4]
        fetch_ahead(llr_ch, next_rows, i * share, share)
        if operation == CHECK:
            left_llrs(state.tree, paths << level, alive << level, unit)
        elif operation == VARIABLE:
            keep_left_result(state, paths, level, alive)
            right_llrs(state, paths, level, before, alive)
            if argument >= 0:
                remove_offset(state, program.matrices[argument:], paths, level, alive)
        elif operation == JOIN:
            join(state, paths, level, before, alive, argument >= 0)
        elif operation == NARROW:
            pruned = _keep_best(state, paths, level, alive, pruned, unit)
        else:
            if operation == FREE and alive == 2:
                dropped = nodes.keep_two_words(state, level, unit)
            elif operation == FREE:
                dropped = nodes.take_signs(state, paths, level, unit)
            elif operation == EVEN:
                dropped = nodes.take_even_word(state, level, unit)
            else:
                _extend(state, paths, level, alive, operation == FORK, unit)
                if operation == FROZEN or alive < paths:
                    _repeat_bit(state, paths, level, alive, operation == FORK)
                    continue
                dropped = prune(state.costs, state.origin, state.marks, unit)
                _repeat_bit(state, paths, level, alive, True)
            weight, credit = program.pruning_cost[argument], program.credit[argument]
            evidence = greater(credit - dropped[0], 0)
            pruned = _with_dropped(pruned, program.discount * evidence, dropped, weight, unit)
            if is_wary:
                wary = _with_dropped(wary, evidence, dropped, weight, unit)
    return cost_of(pruned, unit), cost_of(wary, unit)


@helper
def _with_dropped(
    pruned: Sum, ignored: Vector, dropped: Dropped, weight: float, unit: float
) -> Sum:
    floor, cost, factor = dropped
    return with_term((pruned[0] - ignored - floor, pruned[1]), cost + weight, factor, unit)


@helper
def _extend(state: Paths, paths: int, level: int, alive: int, forks: bool, unit: float) -> None:
    """Add the cost of a node whose code bits are all 0 or, if it forks, all 0 or all 1.

    The likelier stays in the path's row, and the other goes `alive` rows on. Each is tagged, in
    `origin`, with the path's row, plus `alive` for the ones.
    """
    for path in range(alive):
        zeros = ones = full(state.costs, 0)
        shared, scale = load(state.costs, path), zeros + 1
        for j in range(1 << level):
            llr = read_llr(state.tree, (paths << level) + j * alive + path, unit)
            scale *= 1 + probability(magnitude(llr), unit)
            zeros, ones = zeros + greater(0 - llr, 0), ones + greater(llr, 0)
            if j & 63 == 63:  # take the logarithm before the product can overflow
                shared, scale = shared + log(scale) * (1 / unit), full(state.costs, 1)
        tag = full(state.origin, path)
        if forks:
            tag = where(ones < zeros, tag + alive, tag)
            store(state.costs, alive + path, greater(zeros, ones))
            store(state.origin, alive + path, tag ^ alive)
        store(state.costs, path, shared)
        store(state.origin, path, tag)
        store(state.spare, path, scale)
        store(state.spare, alive + path, lesser(zeros, ones) if forks else zeros)
    for path in range(alive):  # a loop of its own, so that the CPU overlaps its turns
        shared = load(state.costs, path) + log(load(state.spare, path)) * (1 / unit)
        store(state.costs, path, shared + load(state.spare, alive + path))
        if forks:
            store(state.costs, alive + path, shared + load(state.costs, alive + path))


@helper
def _repeat_bit(state: Paths, paths: int, level: int, alive: int, has_forked: bool) -> None:
    """Split each row's tag from `_extend` into the path's origin and the node's code bits."""
    all_ones = (1 << min(1 << level, 32)) - 1
    for path in range(min(2 * alive, paths) if has_forked else alive):
        tag = load(state.origin, path)
        store(state.origin, path, tag & (alive - 1))
        for word in range(word_count(1 << level)):
            store(state.bits, word * paths + path, where(tag < alive, 0, full(tag, all_ones)))


@helper
def _keep_best(state: Paths, paths: int, level: int, alive: int, pruned: Sum, unit: float) -> Sum:
    """Move the best path to row 0, and return `pruned` with all the others added in full."""
    best, least = full(state.origin, 0), load(state.costs, 0)
    for path in range(1, alive):
        cost = load(state.costs, path)
        pruned = with_term(pruned, greater(cost, least), 1, unit)
        best, least = where(cost < least, path, best), lesser(cost, least)
    store(state.costs, 0, least)
    store(state.picks, 0, best)
    store(state.origin, 0, gather(state.origin, 0, state.picks, 0, alive))
    for word in range(word_count(1 << level)):
        store(state.bits, word * paths, gather(state.bits, word * paths, state.picks, 0, alive))
    return pruned
