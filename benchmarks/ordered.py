"""The ordered engine: its `speed` beside Sionna's OSDecoder, or how far to `trust` its claim."""

import argparse
import json
import math
import time
from pathlib import Path
from unittest import mock

import numpy as np
from linear_codes import cyclic

import sionna_gscl as gscl
from sionna_gscl.engines.ordered import Ordered

CCSDS = Path(__file__).parent.parent / "tests/data/ccsds_128_64.alist"
BCH_127_57, CRC_12 = 0o335265252505705053517721, 0x180F
MOST_ORDER = 3  # of Sionna's decoder, which beyond it takes gigabytes for each frame
CHANNELS = {"AWGN": {}, "four gains": {"channel": "rayleigh", "gains": 4}}
# Each code, with its Eb/N0 on AWGN and with four gains a word.
CASES = {
    "CCSDS LDPC (128,64)": (lambda: gscl.read_code(CCSDS), 3, 8),
    "BCH (127,57)": (lambda: gscl.linear_code(generator=cyclic(127, BCH_127_57)), 2.5, 8),
    "CRC (128,116)": (lambda: gscl.linear_code(generator=cyclic(128, CRC_12)), 5, 18),
    "NR UCI (128,64)": (lambda: gscl.nr_code(64, 128), 2.5, 8),
}


def frames_a_second(decode, llr):
    decode(llr)
    start = time.process_time()
    decode(llr)
    return len(llr) / (time.process_time() - start)


def wrong_at_order(code, order, bits, llr):
    """With equal weights our engine tries just the words of that order, far faster than Sionna."""
    words = sum(math.comb(code.k, flips) for flips in range(order + 1))
    with mock.patch.object(Ordered, "weights", np.ones(code.k, np.int32)):
        decoder = gscl.NumpyDecoder(code, 2 ** words.bit_length(), engine="ordered", stop_ratio=20)
        return (decoder(llr) != bits).any(1).mean()


def speed(options):
    import tensorflow as tf
    from sionna.phy.fec.linear import OSDecoder

    rows, rng = [], np.random.default_rng(0)
    for name, (make, ebno_db, _) in CASES.items():
        code = make()
        bits, mean = rng.integers(0, 2, (options.frames, code.k)), 4 * code.k / code.n
        mean *= 10 ** (ebno_db / 10)
        llr = np.float32(rng.normal((2.0 * code.encode(bits) - 1) * mean, (2 * mean) ** 0.5))
        ours = gscl.NumpyDecoder(code, engine="ordered", stop_ratio=12)
        wrong, our_speed = (ours(llr) != bits).any(1).mean(), frames_a_second(ours, llr[:32768])
        for order in range(1, MOST_ORDER + 1):
            if (theirs_wrong := wrong_at_order(code, order, bits, llr)) <= 1.5 * wrong:
                break
        theirs = OSDecoder(np.float32(code.generator), t=order)
        ways = theirs, tf.function(theirs, jit_compile=True)
        batch = tf.constant(llr[: 16 if order > 2 else 256])
        their_speed = max(frames_a_second(lambda x, f=way: f(x).numpy(), batch) for way in ways)
        cells = f"{wrong:.1e}", our_speed, order, f"{theirs_wrong:.1e}", their_speed
        rows.append([f"{name}, {ebno_db} dB", *cells, our_speed / their_speed])
    print(json.dumps(rows))


def trust(options):
    print("| code | channel | 4.6 nats | 9 nats | 16 nats |\n|---|---|--:|--:|--:|")
    for name in options.codes:
        make, *ebno_dbs = CASES[name]
        for title in options.channels:
            code, ebno_db = make(), ebno_dbs[list(CHANNELS).index(title)]
            link = gscl.sim.CodeLink(code, engine="ordered", stop_ratio=21, **CHANNELS[title])
            thresholds = np.array([4.6, 9, 16]) / (code.n * math.log(2))
            run = {
                "max_frames": options.frames,
                "rare": options.runs or False,
                "seed": 2,  # the first chose the weight of the skipped words
                "progress": False,
            }
            cells = map(cell, gscl.sim.simulate(link, ebno_db, thresholds, **run))
            print(f"| {name} | {title}, {ebno_db} dB | {' | '.join(cells)} |", flush=True)


def cell(result):
    """The claimed UEP and the counted one, with the factor of its interval or the errors seen."""
    counted = f"{result.uep:.1e} ({result.undetected} errors)"
    if result.uep_rare:
        counted = f"{result.uep_rare:.1e} ({result.uep_rare_interval[1] / result.uep_rare:.2f})"
    elif result.rare_runs:
        counted = "no estimate"
    return f"{result.uep_posterior:.1e} / {counted}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["speed", "trust"])
    parser.add_argument("--codes", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--channels", nargs="+", choices=CHANNELS, default=list(CHANNELS))
    parser.add_argument("--frames", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=8, help="0 counts plain frames only")
    options = parser.parse_args()
    {"speed": speed, "trust": trust}[options.table](options)
