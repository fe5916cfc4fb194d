"""Counted against claimed errors when stretches of a word fade apart, and the guard's cost."""

import argparse
import math
import warnings
from unittest import mock

import numpy as np
from linear_codes import cyclic

import sionna_gscl as gscl
from sionna_gscl.codes.families.rankings import ranked_5g, reed_muller
from sionna_gscl.engines.schedule import Schedule

NATS = (4.6, 9)
CODES = {
    "PAC (64,32)": lambda: gscl.pac_code(32, 64),
    "PAC (128,64)": lambda: gscl.pac_code(64, 128),
    "PAC (256,93)": lambda: gscl.pac_code(93, 256),
    "Reed-Muller (128,64)": lambda: gscl.polar_code(reed_muller(64, 128), 128),
    "the paper's (128,96)": lambda: gscl.constrained_code(96, 128),
    "5G (128,64) with CRC11": lambda: gscl.polar_code(ranked_5g(75, 128), 128, crc="CRC11"),
    "5G (256,128)": lambda: gscl.polar_code(ranked_5g(128, 256), 256),
    "NR UCI (150,64)": lambda: gscl.nr_code(64, 150),
    "NR DCI (216,40)": lambda: gscl.nr_code(40, 216, "dci"),
    "BCH (127,106)": lambda: gscl.linear_code(generator=cyclic(127, 0o11554743)),
    "designed (48,24)": lambda: gscl.design_code(24, 48, list_size=8, progress=False),
    "5G (1024,512)": lambda: gscl.polar_code(ranked_5g(512, 1024), 1024),
    "5G (1024,512) with CRC11": lambda: gscl.polar_code(ranked_5g(523, 1024), 1024, crc="CRC11"),
}
DECODERS = [{"list_size": 8}, {"list_size": 32}, {"list_size": 32, "stop_ratio": 14}]


def counts(code, decoder, channel, ebno_db, frames, seed=1):
    """One result for each of NATS. The adaptive list's stop lies above both."""
    link, thresholds = gscl.sim.CodeLink(code, **decoder, **channel), np.divide(NATS, code.n)
    run = {"max_frames": frames, "seed": seed, "progress": False}
    return gscl.sim.simulate(link, ebno_db, thresholds / math.log(2), **run)


def where_4_percent_are_lost(code, decoder, channel):
    low, high = 0, 26
    for _ in range(6):
        ebno_db = (low + high) / 2
        is_too_low = counts(code, decoder, channel, ebno_db, 1000, seed=0)[0].tep > 0.04
        low, high = (ebno_db, high) if is_too_low else (low, ebno_db)
    return (low + high) / 2


def compared(code, decoder, channel, frames):
    """The results with the guard and without it, at an Eb/N0 where few frames are lost without."""
    with mock.patch.object(Schedule, "is_guarded", False):
        ebno_db = where_4_percent_are_lost(code, decoder, channel)
        before = counts(code, decoder, channel, ebno_db, frames)
    return counts(code, decoder, channel, ebno_db, frames), before


def share_of_allowance(result):
    allowed = (2 * result.posterior_sum + 5) * (1 if result.configuration.n <= 256 else 2)
    return result.undetected / allowed


def worst(results):
    result = max(results, key=share_of_allowance)
    excess = " (too many)" * (share_of_allowance(result) > 1)
    return f"{result.undetected:,} / {result.posterior_sum:.2g}{excess}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--codes", nargs="+", choices=CODES, default=list(CODES))
    parser.add_argument("--gains", nargs="+", type=int, default=[2, 4, 7, 16])
    parser.add_argument("--frames", type=int, default=20_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # of false claims, which are what we measure
    print("| code | without the guard | with it | frames lost: fixed | adaptive | on AWGN |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in options.codes:
        code, guarded, plain, losses = CODES[name](), [], [], ([], [])
        for decoder in DECODERS:
            for gains in options.gains:
                channel = {"channel": "rayleigh", "gains": gains}
                after, before = compared(code, decoder, channel, options.frames)
                guarded, plain = guarded + after, plain + before
                losses["stop_ratio" in decoder].append(after[0].tep / before[0].tep)
        on_awgn = (compared(code, decoder, {}, options.frames) for decoder in DECODERS[::2])
        rise = max(after[0].tep / before[0].tep for after, before in on_awgn)
        spans = " | ".join(f"{min(loss):.2f} to {max(loss):.2f}" for loss in losses)
        print(f"| {name} | {worst(plain)} | {worst(guarded)} | {spans} | {rise:.3f} |", flush=True)


if __name__ == "__main__":
    main()
