"""A schedule as the flat list of steps that the list kernel runs."""

from typing import NamedTuple

import numpy as np

from sionna_gscl.codes.binary import Bits, polar_transform, product
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.vectors.packed import pack
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

CHECK, VARIABLE, JOIN, FROZEN, FORK = range(5)


class Program(NamedTuple):
    """`steps` has rows of (operation, level, paths at the node's start, paths now, argument).

    A fork's argument is its position. For the other steps it is where the node's offset matrix
    starts in `matrices`, or -1 if it has none.
    """

    steps: Array
    paths: int
    pruning_cost: Array
    crc_checks: Array
    matrices: Array
    unit: float

    @classmethod
    def of(cls, schedule: Schedule) -> "Program":
        code, paths, unit = schedule.code, schedule.paths, nats_per_unit(schedule.code.n_polar)
        info_before = schedule.info_before().tolist()
        alive = [min(paths, 1 << count) for count in info_before]
        steps = []
        matrices: list[int] = []

        def walk(level: int, start: int) -> None:
            """A node takes a single step if all its bits, or all but the last, are frozen."""
            middle, end, before = start + (1 << level) // 2, start + (1 << level), alive[start]
            if info_before[end - 1] == info_before[start]:
                operation = FROZEN if code.is_frozen[end - 1] else FORK
                steps.append((operation, level, before, before, end - 1))
                return
            matrix = -1
            if (offsets := _offset_matrix(code, start, middle, end)) is not None:
                matrix = len(matrices)
                matrices.extend(pack(offsets).T.ravel().tolist())
            steps.append((CHECK, level - 1, before, before, matrix))
            walk(level - 1, start)
            steps.append((VARIABLE, level - 1, before, alive[middle], matrix))
            walk(level - 1, middle)
            steps.append((JOIN, level - 1, alive[middle], alive[end], matrix))

        walk(code.n_polar.bit_length() - 1, 0)
        costs, checks = schedule.pruning_cost() / unit, pack(code.crc_checks())
        return cls(np.array(steps), paths, costs, checks, np.array(matrices, np.int32), unit)


def _offset_matrix(code: Code, start: int, middle: int, end: int) -> Bits | None:
    """What each code bit of a node's left half adds, through the precoder, to its right half.

    None if that does not matter: the left half is zero, or any word is valid on the right.
    """
    left, right = slice(start, middle), slice(middle, end)
    if code.precoder is None or code.precoder_inverse is None:
        return None
    if code.is_frozen[left].all() or not code.is_frozen[right].any():
        return None
    added = product(code.precoder_inverse[left, left], code.precoder[left, right])
    # G · added · G, where reversing both axes of G transposes it.
    return polar_transform(polar_transform(added)[::-1].T).T[::-1] if added.any() else None
