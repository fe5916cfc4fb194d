"""Designed codes against the uplink code of 5G: the table and the figure of docs/choosing.md.

Usage: python benchmarks/designed.py [--frames 4e6] [--out figures/designed]

It takes about an hour on one core. The folder keeps every code and count, so the same
command continues after an interruption, and more frames are added to those already there.
"""

import argparse
import itertools
import math
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import sionna_gscl as gscl

SIZES = [(40, 20), (60, 12), (72, 56), (96, 32), (128, 64), (144, 120)]
SIZES += [(180, 24), (216, 108), (256, 192), (300, 60), (420, 350), (512, 256)]
TEP, UEP, LIST_SIZE, STOP_RATIO = 1e-3, 1e-5, 32, 12
NATS = np.arange(-10, STOP_RATIO, 0.1)


class Reading(NamedTuple):
    """The TEP where the counted UEP is 1e-5, its 95% interval, and the UEP claimed there."""

    tep: float
    low: float
    high: float
    claim: float

    def __str__(self) -> str:
        return f"{1e3 * self.tep:.2f} ({1e3 * self.low:.2f} to {1e3 * self.high:.2f})"


def designed(n, k, list_size, folder):
    path = folder / f"code_{n}_{k}_list_{list_size}.json"
    if not path.exists():
        start = time.process_time()
        gscl.write_code(path, gscl.design_code(k, n, list_size=list_size, target_uep=UEP))
        print(f"designed ({n},{k}) in {time.process_time() - start:.0f} s of CPU time", flush=True)
    return gscl.read_code(path)


def simulated(code, list_size, ebno_db, frames, out, seed=1):
    link = gscl.sim.CodeLink(code, list_size, stop_ratio=STOP_RATIO, device="cpu")
    thresholds = NATS / (code.n * math.log(2))
    return gscl.sim.simulate(link, ebno_db, thresholds, max_frames=frames, seed=seed, out=out)


def first(results, uep_of):
    return next((result for result in results if uep_of(result) <= UEP), None)


def reading(results):
    """The interval covers every threshold at which the UEP's interval holds the target."""
    at = first(results, lambda result: result.uep) or results[-1]
    earliest = first(results, lambda result: result.uep_interval[0]) or results[-1]
    latest = first(results, lambda result: result.uep_interval[1])
    high = latest.tep_interval[1] if latest else 1.0
    return Reading(at.tep, earliest.tep_interval[0], high, at.uep_posterior)


def operating_point(code, frames, out):
    """The Eb/N0 at which the TEP is near its target, from short runs and the claimed UEP."""

    def tep(ebno_db, frames):
        results = simulated(code, LIST_SIZE, ebno_db, frames, out, seed=2)
        return max((first(results, lambda r: r.uep_posterior) or results[-1]).tep, 0.5 / frames)

    start = next(db for db in itertools.count(1.0, 0.5) if tep(db, 2000) < 0.2)
    below, above = (start - 0.25, 1.0), (start, tep(start, frames))
    while above[1] > TEP:
        below, above = above, (above[0] + 0.25, tep(above[0] + 0.25, frames))
    share = math.log(below[1] / TEP) / math.log(below[1] / above[1])
    return round((below[0] + 0.25 * share) * 20) / 20


def compare(n, k, frames, folder):
    standard = gscl.nr_code(k, n)
    ebno_db = operating_point(standard, min(frames, 100_000), folder / f"pilot_{n}_{k}.csv")
    out, codes = folder / f"counts_{n}_{k}.csv", (standard, designed(n, k, LIST_SIZE, folder))
    return ebno_db, *(reading(simulated(code, LIST_SIZE, ebno_db, frames, out)) for code in codes)


def gain(pairs):
    """The geometric mean of the ratios of TEPs, and a 95% interval that takes them as normal."""
    mean = np.mean([math.log(theirs.tep / ours.tep) for theirs, ours in pairs])
    widths = [math.log(r.high / r.low) / 2 for pair in pairs for r in pair]
    low, high = np.exp(mean + np.array([-1, 1]) * math.hypot(*widths) / len(pairs))
    return f"{math.exp(mean):.1f} ({low:.1f} to {high:.1f})"


def draw(rows, path):
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    for column, name, marker in ((1, "5G uplink code", "s"), (2, "designed code", "o")):
        tep, low, high, _ = np.transpose([row[column] for row in rows.values()])
        axes.errorbar(range(len(rows)), tep, [tep - low, high - tep], fmt=marker, label=name)
    labels = [f"({n},{k})\n{row[0]:g} dB" for (n, k), row in rows.items()]
    axes.set_xticks(range(len(rows)), labels, fontsize=7)
    axes.set(yscale="log", xlabel="size (n,k) and Eb/N0", ylabel="TEP at a counted UEP of 1e-5")
    axes.grid(axis="y", which="both", alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=150)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=lambda text: int(float(text)), default=4_000_000)
    parser.add_argument("--out", type=Path, default=Path("figures/designed"))
    options = parser.parse_args()
    frames, folder = options.frames, options.out
    folder.mkdir(parents=True, exist_ok=True)

    rows = {size: compare(*size, frames, folder) for size in SIZES}
    print("| (n,k) | Eb/N0 | 5G: TEP × 1000 | designed: TEP × 1000 | ratio | claimed UEP |")
    print("|---|--:|--:|--:|--:|--:|")
    for (n, k), (ebno_db, *pair) in rows.items():
        cells = f"({n},{k})", f"{ebno_db:.2f} dB", *pair, gain([pair]), f"{pair[1].claim:.1e}"
        print("|", " | ".join(map(str, cells)), "|")
    print("geometric mean:", gain([pair for _, *pair in rows.values()]))
    print("for n from 128:", gain([pair for (n, _), (_, *pair) in rows.items() if n >= 128]))
    draw(rows, folder / "designed.png")

    code = designed(128, 64, 1024, folder)
    for ebno_db in (2.8, 2.9):
        found = reading(simulated(code, 1024, ebno_db, 2 * frames, folder / "long_list.csv"))
        print(f"(128,64), list of 1024, {ebno_db} dB: TEP × 1000 {found}, claim {found.claim:.1e}")


if __name__ == "__main__":
    main()
