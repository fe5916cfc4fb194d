"""Generators of textbook codes, written without the package."""

import numpy as np

# Generator polynomials by (n, k), in octal as the tables give them.
CYCLIC = {
    (7, 4): 0o13,
    (15, 11): 0o23,
    (15, 7): 0o721,
    (23, 12): 0o5343,
    (31, 21): 0o3551,
    (31, 16): 0o107657,
    (47, 24): 0o43073357,
    (63, 51): 0o12471,
    (63, 45): 0o1701317,
    (63, 39): 0o166623567,
    (63, 36): 0o1033500423,
    (63, 30): 0o157464165547,
    (63, 24): 0o17323260404441,
    (63, 18): 0o1363026512351725,
    (127, 120): 0o211,
    (127, 113): 0o41567,
    (127, 106): 0o11554743,
    (127, 99): 0o3447023271,
    (127, 64): 0o1206534025570773100045,
    (255, 239): 0o267543,
}


def cyclic(n, k):
    """The shifts of the generator polynomial, which are not systematic."""
    taps = np.pad([int(bit) for bit in f"{CYCLIC[n, k]:b}"], (0, k - 1))
    return np.array([np.roll(taps, shift) for shift in range(k)])


def extended(generator):
    return np.column_stack([generator, generator.sum(1) % 2])


def random_systematic(n, k, seed=0):
    parities = np.random.default_rng(seed).integers(0, 2, (k, n - k))
    return np.hstack([np.eye(k, dtype=int), parities])
