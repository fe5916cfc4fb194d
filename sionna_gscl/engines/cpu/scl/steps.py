"""A schedule as the flat list of steps that the list kernel runs."""

from typing import NamedTuple

import numpy as np

from sionna_gscl.codes.binary import Bits, polar_transform, product
from sionna_gscl.codes.code import Code
from sionna_gscl.engines.cpu.vectors.packed import pack
from sionna_gscl.engines.cpu.vectors.rows import Array
from sionna_gscl.engines.guard import Guard
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.engines.units import nats_per_unit

CHECK, VARIABLE, JOIN, FROZEN, FORK, FREE, NARROW, EVEN = range(8)

# The bits of a FREE or EVEN step fit one integer.
_MOST_FREE_LEVEL = 5


class Program(NamedTuple):
    """`steps` has rows of (operation, level, paths at the node's start, paths now, argument).

    The argument of FORK, FREE and EVEN is the node's first information bit. For the other steps it
    is where the node's offset matrix starts in `matrices`, or -1 if it has none.
    """

    steps: Array
    paths: int
    survivors: int
    pruning_cost: Array
    credit: Array
    crc_checks: Array
    matrices: Array
    is_early: bool
    discount: float
    narrows: bool
    guard: Guard
    unit: float

    @classmethod
    def of(cls, schedule: Schedule, narrows: bool = False, is_coarse: bool = False) -> "Program":
        """If it `narrows`, only the best path goes on after the node with the last frozen bit. If
        it `is_coarse`, a short list may keep other words than it would bit by bit."""
        code, paths, unit = schedule.code, schedule.paths, nats_per_unit(schedule.code.n_polar)
        is_frozen, last_frozen = code.is_frozen, code.frozen_pos.max(initial=-1)
        costs, credit = schedule.pruning_cost() / unit, schedule.credit() * (not narrows) / unit
        steps = []
        matrices: list[int] = []

        def walk(level: int, start: int, before: int) -> int:
            """Add the steps of a node, and return the number of paths after it."""
            middle, end = start + (1 << level) // 2, start + (1 << level)
            # FREE breaks ties differently from FORK, so only results that are tested may use it.
            is_alone = (paths == 1 and schedule.is_early) or (narrows and start > last_frozen)
            is_pair = is_coarse and before == paths == 2 and level > 0
            if level <= _MOST_FREE_LEVEL and not is_frozen[start + 1 : end].any():
                if (is_alone or is_pair) and not (is_frozen[start] or credit[start]):
                    steps.append((FREE, level, before, before, start))
                    return before
                if is_coarse and paths == 1 and is_frozen[start] and level > 1:
                    steps.append((EVEN, level, 1, 1, start + 1))
                    return 1
            if is_frozen[start : end - 1].all():
                operation = FROZEN if is_frozen[end - 1] else FORK
                steps.append((operation, level, before, before, end - 1))
                alive = before if is_frozen[end - 1] else min(2 * before, paths)
                if narrows and start <= last_frozen < end:
                    steps.append((NARROW, level, before, alive, -1))
                    return 1
                return alive
            matrix = -1
            if (offsets := _offset_matrix(code, start, middle, end)) is not None:
                matrix = len(matrices)
                matrices.extend(pack(offsets).T.ravel().tolist())
            steps.append((CHECK, level - 1, before, before, matrix))
            halfway = walk(level - 1, start, before)
            steps.append((VARIABLE, level - 1, before, halfway, matrix))
            alive = walk(level - 1, middle, halfway)
            steps.append((JOIN, level - 1, halfway, alive, matrix))
            return alive

        survivors = walk(code.n_polar.bit_length() - 1, 0, 1)
        tables = costs, credit, pack(code.crc_checks()), np.array(matrices, np.int32)
        stage = schedule.is_early, schedule.discount, narrows
        return cls(np.array(steps, int), paths, survivors, *tables, *stage, schedule.guard(), unit)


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
