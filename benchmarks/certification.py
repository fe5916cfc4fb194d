"""How often does `calibrate` certify a UEP that does not hold, and how often refuse a true link?

PAC (64,22) is sent in QPSK, with one Rayleigh gain a frame. The receiver either knows the gain,
which gives true LLRs, or estimates it from four pilots and adds the error to the noise.
"""

import argparse
import functools
import warnings

import numpy as np
from sionna.phy import config

from sionna_gscl import NumpyDecoder, pac_code, sim

CODE = pac_code(22, 64)
DECODER = NumpyDecoder(CODE, return_log_ratio=True)
RUN = {"n": 64, "is_exact": True, "progress": False}
TARGETS = {10: 1e-4, 20: 1e-5}


def link(batch_size, ebno_db, is_estimated):
    rng, no = config.np_rng, 32 / 22 / 10 ** (float(ebno_db) / 10)

    def normal(size):
        return rng.normal(0, 0.5**0.5, (batch_size, 2 * size)).view(complex)

    b, h = rng.integers(0, 2, (batch_size, 22)), normal(1)
    y = h * ((2.0 * CODE.encode(b) - 1) / 2**0.5).view(complex) + no**0.5 * normal(32)
    if is_estimated:
        h, no = h + (no / 4) ** 0.5 * normal(1), 1.25 * no
    return b, *DECODER(np.float32(8**0.5 / no * (y * h.conj()).view(float)))


def threshold_and_outcome(mc_fun, ebno_db, frames, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answer = sim.calibrate(
                mc_fun, ebno_db, TARGETS[ebno_db], max_frames=frames, seed=seed, **RUN
            )
        except ValueError:
            return None, "refused"
    return answer.threshold, "warned" if caught else "certified"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--check-frames", type=int, default=2_000_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("| receiver | Eb/N0, target | refused | warned | certified | certified and false |")
    print("|---|---|--:|--:|--:|--:|")
    for ebno_db, target in TARGETS.items():
        for name, is_estimated in (("known gain", False), ("estimated gain", True)):
            mc_fun = functools.partial(link, is_estimated=is_estimated)
            runs = [
                threshold_and_outcome(mc_fun, ebno_db, options.frames, seed)
                for seed in range(options.seeds)
            ]
            certified, false = [t for t, outcome in runs if outcome == "certified"], 0
            if certified:
                other_noise = {"max_frames": options.check_frames, "seed": options.seeds}
                checks = sim.simulate(mc_fun, ebno_db, certified, **other_noise, **RUN)
                ueps = {check.threshold: check.uep for check in checks}
                false = sum(ueps[threshold] > target for threshold in certified)
            outcomes = [outcome for _, outcome in runs]
            counts = [*map(outcomes.count, ("refused", "warned", "certified")), false]
            print(f"| {name} | {ebno_db} dB, {target:g} |", " | ".join(map(str, counts)), "|")


if __name__ == "__main__":
    main()
