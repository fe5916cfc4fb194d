"""The exact-decoding work of codes that come as a matrix, and how the other engines do."""

import warnings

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


def main():
    print("| code (n,k) | work | Eb/N0 | wrong frames, list of 8 | list of 128 | ordered |")
    print("|---|--:|--:|--:|--:|--:|")
    warnings.simplefilter("ignore")  # of lists on codes that they do not suit
    for name, generator, ebno_db in CASES:
        code, cells = gscl.linear_code(generator=generator), [""] * 4
        if ebno_db is not None:
            cells = [f"{ebno_db} dB"]
            for options in {"list_size": 8}, {"list_size": 128}, {"engine": "ordered"}:
                link = gscl.sim.CodeLink(code, **options)
                (result,) = gscl.sim.simulate(
                    link, ebno_db, max_frames=FRAMES, seed=0, progress=False
                )
                cells.append(f"{result.errors / result.frames:.2%}")
        print(f"| {name} ({code.n},{code.k}) | {make_plan(code).work:.2g} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
