"""Time whole layer calls beside Sionna's list decoder, and print Markdown tables."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from cases import CPU_ONLY, LINK, SIONNA_NUMPY, SIONNA_XLA, XLA, Case, Measurement, measure

PAPER = Case("paper", 128, 96, None, 4.0, XLA, 32768)
EXACT_5G = Case("5G", 128, 64, None, 2.0, XLA, 1024)
LIST_5G = replace(EXACT_5G, list_size=8, batch_size=8192)
LONG_5G = Case("5G", 1024, 512, 8, 2.0, XLA, 1024)


def both_back_ends(*cases: Case) -> list[Case]:
    return [replace(case, mode=mode) for case in cases for mode in (XLA, CPU_ONLY)]


def sionna(case: Case, list_size: int, batch_size: int, *modes: str) -> list[Case]:
    return [replace(case, list_size=list_size, batch_size=batch_size, mode=m) for m in modes]


TABLES = {
    "paper": [
        *sionna(PAPER, 128, 32, SIONNA_NUMPY, SIONNA_XLA),
        *both_back_ends(PAPER, replace(PAPER, list_size=128, batch_size=512)),
        replace(PAPER, mode=LINK, batch_size=262144),
    ],
    "5g": [
        *sionna(LIST_5G, 8, 256, SIONNA_NUMPY, SIONNA_XLA),
        *both_back_ends(EXACT_5G, LIST_5G),
    ],
    "long": [*sionna(LONG_5G, 8, 32, SIONNA_NUMPY), *both_back_ends(LONG_5G)],
    "batch": both_back_ends(
        replace(PAPER, batch_size=327680),
        replace(EXACT_5G, batch_size=12288),
        replace(LIST_5G, batch_size=81920),
    ),
    "work": both_back_ends(
        *(replace(EXACT_5G, n=n, k=k) for n, k in ((64, 32), (256, 224), (128, 96), (1024, 992)))
    ),
    "list": both_back_ends(
        *(replace(LIST_5G, list_size=size, batch_size=2048) for size in (2, 8, 32, 128))
    ),
}


def in_fresh_process(case: Case, seconds: float) -> Measurement:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, case, seconds).result()


def print_table(cases: list[Case], seconds: float) -> None:
    has_baseline = cases[0].mode == SIONNA_NUMPY
    header = ["code", "decoder", "mode", "batch", "frames/s"]
    header += ["× Sionna" if has_baseline else "µs/frame", "first result (s)", "memory (MB)"]
    print("|", " | ".join(header), "|\n|" + "---|" * 3 + "--:|" * 5)
    baseline = None
    for case in cases:
        result = in_fresh_process(case, seconds)
        speed = result.frames_per_second
        baseline = baseline or speed
        cells = [
            f"{case.family} ({case.n},{case.k})",
            f"list of {case.list_size}" if case.list_size else f"exact, work {result.work:,}",
            case.mode,
            f"{case.batch_size:,}",
            three_digits(speed),
            three_digits(speed / baseline if has_baseline else 1e6 / speed),
            f"{result.first_result_seconds:.1f}",
            f"{result.peak_megabytes:.0f}",
        ]
        print("|", " | ".join(cells), "|", flush=True)


def three_digits(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seconds", type=float, default=3.0, help="timing per row")
    options = parser.parse_args()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    # Fill Numba's cache, as any earlier use would have.
    for case in both_back_ends(PAPER, LIST_5G)[1::2]:
        in_fresh_process(replace(case, batch_size=16), 0)
    for name in options.tables:
        print(f"\n### {name}\n")
        print_table(TABLES[name], options.seconds)


if __name__ == "__main__":
    main()
