"""SC list decoding of one block of frames."""

import math

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.scl.paths import (
    Paths,
    join,
    keep_left_result,
    left_llrs,
    remove_offset,
    right_llrs,
)
from sionna_gscl.engines.cpu.scl.selection import prune
from sionna_gscl.engines.cpu.scl.steps import CHECK, FORK, JOIN, VARIABLE, Program
from sionna_gscl.engines.cpu.vectors.floats import magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import log, probability
from sionna_gscl.engines.cpu.vectors.packed import word_count
from sionna_gscl.engines.cpu.vectors.rows import load, store
from sionna_gscl.engines.cpu.vectors.simd import Vector, full, greater, lesser, where


@helper
def search(program: Program, state: Paths) -> Vector:
    """Leave the final list in `bits` and `costs`, and return the cost of all that was pruned."""
    paths, unit, steps = program.paths, program.unit, program.steps
    pruned = full(state.costs, math.inf)
    store(state.costs, 0, 0)
    for i in range(len(steps)):
        operation, level, before, alive = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
        argument = steps[i, 4]
        if operation == CHECK:
            left_llrs(state.llr, paths << level, alive << level, unit)
        elif operation == VARIABLE:
            keep_left_result(state, paths, level, alive)
            right_llrs(state, paths, level, before, alive)
            if argument >= 0:
                remove_offset(state, program.matrices[argument:], paths, level, alive)
        elif operation == JOIN:
            join(state, paths, level, before, alive, argument >= 0)
        else:
            _extend(state, paths, level, alive, operation == FORK, unit)
            if operation == FORK and alive == paths:
                weight = program.pruning_cost[argument]
                pruned = prune(state.costs, state.origin, state.marks, pruned, weight, unit)
            _repeat_bit(state, paths, level, alive, operation == FORK)
    return pruned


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
            llr = load(state.llr, (paths << level) + j * alive + path)
            scale *= 1 + probability(magnitude(llr), unit)
            zeros, ones = zeros + greater(0 - llr, 0), ones + greater(llr, 0)
            if j & 63 == 63:  # take the logarithm before the product can overflow
                shared, scale = shared + log(scale) * (1 / unit), full(state.costs, 1)
        shared += log(scale) * (1 / unit)
        tag = full(state.origin, path)
        if forks:
            tag = where(ones < zeros, tag + alive, tag)
            store(state.costs, alive + path, shared + greater(zeros, ones))
            store(state.origin, alive + path, tag ^ alive)
        store(state.costs, path, shared + (lesser(zeros, ones) if forks else zeros))
        store(state.origin, path, tag)


@helper
def _repeat_bit(state: Paths, paths: int, level: int, alive: int, has_forked: bool) -> None:
    """Split each row's tag from `_extend` into the path's origin and the node's code bits."""
    all_ones = (1 << min(1 << level, 32)) - 1
    for path in range(min(2 * alive, paths) if has_forked else alive):
        tag = load(state.origin, path)
        store(state.origin, path, tag & (alive - 1))
        for word in range(word_count(1 << level)):
            store(state.bits, word * paths + path, where(tag < alive, 0, full(tag, all_ones)))
