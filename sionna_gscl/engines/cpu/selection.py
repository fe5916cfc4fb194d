"""Choosing the cheaper half of a list in every lane at once, without a branch."""

import numpy as np

from sionna_gscl.engines.cpu.compiler import helper
from sionna_gscl.engines.cpu.simd import Array, load, store, where


def selection_network(keep: int) -> Array:
    """Pairs to put in order, in turn, so that the least `keep` of 2 * keep values come first.

    Batcher's odd-even merge sort orders each half. Pairing one half with the other, reversed,
    then separates the lesser values from the greater.
    """
    wires = np.arange(2 * keep)
    stages = []
    for log_run in range(keep.bit_length() - 1):
        run = 1 << log_run
        for gap in (run >> shift for shift in range(log_run + 1)):
            same_merge = wires // (2 * run) == (wires + gap) // (2 * run)
            low = wires[same_merge & ((wires & gap == 0) == (gap == run))]
            stages.append(np.stack([low, low + gap], axis=1))
    stages.append(np.stack([wires[:keep], wires[: keep - 1 : -1]], axis=1))
    return np.concatenate(stages, dtype=np.int32)


@helper
def select(network: Array, costs: Array, tags: Array) -> None:
    """Run the network on the rows of `costs`; each row's tag moves with it."""
    for pair in range(len(network)):
        i, j = network[pair, 0], network[pair, 1]
        a, b, tag_a, tag_b = load(costs, i), load(costs, j), load(tags, i), load(tags, j)
        swap = b < a
        store(costs, i, where(swap, b, a))
        store(costs, j, where(swap, a, b))
        store(tags, i, where(swap, tag_b, tag_a))
        store(tags, j, where(swap, tag_a, tag_b))
