"""The measurements of docs/rare-errors.md: how often the interval of splitting holds the truth,
how far a list's own claim can be trusted, and what the adaptive list's first stage costs."""

import argparse
import time
import warnings
from unittest import mock

from sionna_gscl import nr_code, pac_code, polar_code, sim
from sionna_gscl.codes.families.rankings import ranked_5g
from sionna_gscl.engines.schedule import Schedule
from sionna_gscl.threshold import nats_per_threshold

QUIET = {"progress": False}
PAC, CRC11 = pac_code(64, 128), polar_code(ranked_5g(75, 128), 128, crc="CRC11")

# The link, Eb/N0, the threshold in nats, and what gives the truth from how many plain frames.
COVERAGE = {
    "PAC (32,16), exact": (sim.CodeLink(pac_code(16, 32)), 5, 17, "uep_posterior", 1e7),
    "NR UCI (40,12), list of 2": (sim.CodeLink(nr_code(12, 40), 2), 4, 9, "uep", 2e8),
}
TRUST = {
    "PAC, fixed list of 32": sim.CodeLink(PAC, 32),
    "PAC, adaptive, stop at 25": sim.CodeLink(PAC, 32, stop_ratio=25),
    "PAC, adaptive, stop at 20": sim.CodeLink(PAC, 32, stop_ratio=20),
    "PAC, adaptive, stop at 12": sim.CodeLink(PAC, 32, stop_ratio=12),
    "CRC11, fixed list of 8": sim.CodeLink(CRC11, 8),
    "CRC11, adaptive, stop at 20": sim.CodeLink(CRC11, 32, stop_ratio=20),
}
LONG = polar_code(ranked_5g(523, 1024), 1024, crc="CRC11")
STAGES = [("CRC11", CRC11, 3), ("CRC11", CRC11, 4.5), ("PAC", PAC, 4.75), ("CRC11", LONG, 2.5)]


def coverage(options):
    print("| link | truth | from | intervals that hold it | mean estimate / truth |")
    print("|---|--:|---|--:|--:|")
    for name, (link, ebno_db, nats, rate, frames) in COVERAGE.items():
        point = link, ebno_db, nats / nats_per_threshold(link.code.n)
        (plain,) = sim.simulate(*point, max_frames=frames, seed=options.seeds, **QUIET)
        truth, (low, high) = getattr(plain, rate), getattr(plain, f"{rate}_interval")
        results = [
            sim.simulate(*point, max_frames=1, rare=options.runs, seed=seed, **QUIET)[0]
            for seed in range(options.seeds)
        ]
        ends = [result.uep_rare_interval for result in results if result.uep_rare]
        held = sum(lower <= truth <= upper for lower, upper in ends)
        mean = sum(sum(result.rare_runs) for result in results) / options.runs / options.seeds
        print(
            f"| {name} | {truth:.2e} ± {(high - low) / 2 / truth:.0%} | `{rate}` | "
            f"{held} of {options.seeds} | {mean / truth:.2f} |",
            flush=True,
        )


def trust(options):
    print("| decoder |", " | ".join(f"{nats:g} nats" for nats in options.nats), "| CPU seconds |")
    print("|---|" + "--:|" * (len(options.nats) + 1))
    thresholds = [nats / nats_per_threshold(128) for nats in options.nats]
    for name, link in TRUST.items():
        start = time.process_time()
        results = sim.simulate(
            link, 3, thresholds, max_frames=1e6, rare=options.runs, seed=1, **QUIET
        )
        cells = [*map(claimed_and_counted, results), f"{time.process_time() - start:.0f}"]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def stages(options):
    """Today's adaptive list against plain lists of 2, 8 and 32, which are those of version 0.2."""

    def plain_lists(last, early_stages=Schedule.early_stages):
        return [Schedule(last.code, stage.paths) for stage in early_stages(last)[1:]]

    def measured(code, ebno_db):
        link, threshold = sim.CodeLink(code, 32, stop_ratio=12), 7 / nats_per_threshold(code.n)
        run = {"max_frames": 2**29 // code.n, "rare": options.runs, "seed": 1}
        (r,) = sim.simulate(link, ebno_db, threshold, **run, **QUIET)
        return f"{r.erasures + r.undetected:,}", claimed_and_counted(r).split(" / ")[1]

    print("| code | Eb/N0 | frames lost | with plain lists | UEP | with plain lists |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, code, ebno_db in (STAGES[i] for i in options.cases):
        now = measured(code, ebno_db)
        with mock.patch.object(Schedule, "early_stages", plain_lists):
            cells = [
                cell for pair in zip(now, measured(code, ebno_db), strict=True) for cell in pair
            ]
        print(f"| {name} ({code.n},{code.k}) | {ebno_db} dB |", " | ".join(cells), "|", flush=True)


def claimed_and_counted(result):
    if result.uep_rare is None:
        return f"{result.uep_posterior:.1e} / no estimate"
    factor = result.uep_rare_interval[1] / result.uep_rare
    return f"{result.uep_posterior:.1e} / {result.uep_rare:.1e} ({factor:.2f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["coverage", "trust", "stages"])
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--nats", type=float, nargs="+", default=[8, 12, 16, 20])
    parser.add_argument("--cases", type=int, nargs="+", default=range(len(STAGES)))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*contradict")  # which is what we measure
    {"coverage": coverage, "trust": trust, "stages": stages}[arguments.table](arguments)
