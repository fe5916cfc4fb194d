"""What do hypotheses gain on an unknown channel, and what do they cost? Count, and time."""

import argparse
import math
import time
import warnings

import numpy as np

import sionna_gscl as gscl
from sionna_gscl.decoding.backend import NumpyBackend
from sionna_gscl.decoding.options import Options
from sionna_gscl.sim.link.chain import Chain
from sionna_gscl.sim.link.channels import Phase
from sionna_gscl.sim.link.randomness import columns_of

TOLERATED = [1e-2, 1e-3]
SHORT, LONG, NR = gscl.pac_code(16, 32), gscl.pac_code(64, 128), gscl.nr_code(64, 128)
ADAPTIVE = {"list_size": 128, "stop_ratio": 12}
SHORTER = ADAPTIVE | {"list_size": 32}
# Each case: its name, code, decoder, channel, Eb/N0, numbers of hypotheses, and share of --frames.
CASES = [
    ("PAC (128,64), list", LONG, ADAPTIVE, "phase", 3.5, [1, 32], 0.4),
    (
        "PAC (128,64), known phase",
        LONG,
        ADAPTIVE,
        "awgn",
        3.5 - 10 * math.log10(136 / 128),
        [None],
        1,
    ),
    ("PAC (32,16), exact", SHORT, {}, "phase", 4.0, [1, 4, 8, 32], 1),
    ("PAC (32,16), exact", SHORT, {}, "block-rayleigh", 6.0, [1, 8, 32], 2),
    ("PAC (128,64), list", LONG, ADAPTIVE, "phase", 2.0, [1, 32], 0.3),
    ("PAC (128,64), list", LONG, ADAPTIVE, "block-rayleigh", 6.0, [1, 32], 0.3),
    ("PAC (128,64), list of 32", LONG, SHORTER, "block-rayleigh", 6.0, [128], 0.6),
    ("NR UCI (128,64), list", NR, ADAPTIVE, "phase", 2.5, [1, 32], 0.1),
]


def count_errors(frames: int, cases: list[int]) -> None:
    print("| code, decoder | channel | Eb/N0 | M | frames | TEP at 1% | at 1% | at 0.1% |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name, code, decoder, channel, ebno_db, counts, share in (CASES[i] for i in cases):
        thresholds = [gscl.threshold_for(chance, code.n) for chance in TOLERATED]
        run = {"max_frames": round(share * frames), "seed": 1, "progress": False}
        for count in counts:
            link = gscl.sim.CodeLink(code, channel=channel, hypotheses=count, **decoder)
            results = gscl.sim.simulate(link, ebno_db, thresholds, **run)
            errors = " | ".join(f"{r.undetected} / {r.posterior_sum:.1f}" for r in results)
            setting = f"{name} | {channel} | {ebno_db:.3g} | {count or ''} | {results[0].frames:,}"
            print(f"| {setting} | {results[0].tep:.1e} | {errors} |", flush=True)


def time_ratio(frames: int) -> float:
    """The CPU time for 32 phases with an adaptive list of 32, in decodings with a fixed one."""
    rng = np.random.default_rng(1)
    words = LONG.encode(rng.integers(0, 2, (frames, 64)))
    chain = Chain(LONG, Phase("phase", LONG.n, pilots=4, hypotheses=32), Options(list_size=1))
    noise = columns_of(rng.standard_normal((frames, chain.noise_size), "float32"))
    inputs = chain.receive(NumpyBackend(), words, 3.5, noise)
    estimated = np.ascontiguousarray(inputs[0][:, 0])
    threshold = gscl.threshold_for(0.01, 128)
    adaptive = gscl.NumpyDecoder(LONG, 32, stop_ratio=12, threshold=threshold).over_hypotheses
    fixed = gscl.NumpyDecoder(LONG, 32, threshold=threshold)

    def seconds(function, *arguments):
        start = time.process_time()
        function(*arguments)
        return time.process_time() - start

    ratios = [seconds(adaptive, *inputs) / seconds(fixed, estimated) for _ in range(8)]
    return float(np.median(ratios[1:]))  # the first turn compiles


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--cases", type=int, nargs="*", default=range(len(CASES)))
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # simulate notices that a plain estimate's claim is false
    count_errors(options.frames, options.cases)
    ratio = time_ratio(min(options.frames, 4096))
    print(f"\n32 hypotheses take as long as {ratio:.1f} decodings with a fixed list of 32.")


if __name__ == "__main__":
    main()
