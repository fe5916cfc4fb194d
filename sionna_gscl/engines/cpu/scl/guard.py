"""The list's `Guard` against uneven channels, for one block of frames."""

import math

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.scl.paths import Paths
from sionna_gscl.engines.cpu.vectors.floats import magnitude
from sionna_gscl.engines.cpu.vectors.logdomain import doubt
from sionna_gscl.engines.cpu.vectors.packed import against
from sionna_gscl.engines.cpu.vectors.rows import Array, load, store
from sionna_gscl.engines.cpu.vectors.simd import LANES, Vector, full, greater, lesser, where
from sionna_gscl.engines.guard import SORTING_TILT, TILTS, Guard


@helper
def are_uneven(guard: Guard, llr: Array) -> Vector:
    size = len(llr) // max(1, len(guard.shares))
    overall = squares = of_means = full(llr, 0)
    for stretch in range(len(guard.shares)):
        own = own_squares = full(llr, 0)
        for j in range(stretch * size, (stretch + 1) * size):
            value = lesser(magnitude(load(llr, j)), guard.limits[j])
            own, own_squares = own + value, own_squares + value * value
        overall, squares = overall + own, squares + own_squares
        of_means += own * own * guard.shares[stretch]
    between = of_means - overall * overall * guard.overall_share
    return between > guard.critical * greater(squares - of_means, 0)


@helper
def floor(guard: Guard, llr: Array, state: Paths, unit: float) -> Vector:
    """The cost, relative to `state.word`, of the words that differ in the weakest stretches."""
    count, sums = len(guard.shares), state.sums
    size, looked_up = len(llr) // count, len(sums) - 1
    for tilt in range(len(TILTS)):
        for stretch in range(count):
            own = full(llr, 0)
            for j in range(stretch * size, (stretch + 1) * size):
                flip = against(state.word, llr, j) + TILTS[tilt] / unit
                own += greater(flip, 0) + doubt(flip, unit)
            store(sums, tilt * count + stretch, own)

    least, keys = full(llr, math.inf), SORTING_TILT * count
    for last in range(count):  # the set of this stretch and all weaker ones
        chosen, bound = full(state.picks, 0), full(llr, -math.inf)
        for tilt in range(len(TILTS)):
            cost = full(llr, guard.tilt_costs[tilt])
            for stretch in range(count):
                is_stronger = load(sums, keys + stretch) < load(sums, keys + last)
                cost = where(is_stronger, cost, cost - load(sums, tilt * count + stretch))
                chosen = where(is_stronger, chosen, chosen | 1 << stretch)
            bound = greater(cost, bound)
        store(state.picks, 0, chosen)
        for lane in range(LANES):
            sums[looked_up, lane] = guard.set_costs[state.picks[0, lane]]
        least = lesser(bound + load(sums, looked_up), least)
    return least
