"""The exact-decoding work of codes that come as a matrix, and what a list is worth for them."""

import numpy as np

import sionna_gscl as gscl
from sionna_gscl.engines.plan import make_plan

FRAMES = 20_000


def cyclic(n, polynomial):
    taps = np.array([int(bit) for bit in f"{polynomial:b}".ljust(n, "0")])
    return [np.roll(taps, shift) for shift in range(n + 1 - polynomial.bit_length())]


RANDOM = np.hstack([np.eye(64), np.random.default_rng(0).integers(0, 2, (64, 64))])
CASES = [
    ("Golay", cyclic(23, 0o5343), None),
    ("BCH", cyclic(31, 0o3551), None),
    ("Hamming", cyclic(127, 0o211), None),
    ("BCH", cyclic(63, 0o1701317), None),
    ("BCH", cyclic(63, 0o1033500423), None),
    ("BCH", cyclic(63, 0o166623567), 3.5),
    ("BCH", cyclic(127, 0o11554743), 4.5),
    ("BCH", cyclic(127, 0o1206534025570773100045), 3.0),
    ("random", RANDOM, 3.0),
    ("PAC", gscl.pac_code(64, 128).generator, 3.0),
]

for name, generator, ebno_db in CASES:
    code = gscl.linear_code(generator=generator)
    print(f"{name} ({code.n},{code.k}): work {make_plan(code).work:.2g}")
    if ebno_db is None:
        continue
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (FRAMES, code.k))
    variance = code.n / (2 * code.k * 10 ** (ebno_db / 10))
    y = 2.0 * code.encode(bits) - 1 + variance**0.5 * rng.standard_normal((FRAMES, code.n))
    for list_size in (8, 128):
        decoder = gscl.NumpyDecoder(code, list_size, return_log_ratio=True)
        b_hat, log_ratio = decoder(2 * y / variance)
        is_wrong, is_accepted = (b_hat != bits).any(axis=1), log_ratio > np.log(99)
        claimed = np.exp(-np.logaddexp(0, log_ratio[is_accepted])).sum()
        print(
            f"  {ebno_db} dB, list {list_size}: {is_wrong.mean():.2%} wrong; erasing above 1%, "
            f"{np.sum(is_wrong & is_accepted)} undetected where {claimed:.1f} are claimed"
        )
