"""Time whole layer calls, each case in a fresh process, and print Markdown tables."""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from subprocess import PIPE
from typing import Any

from cases import DEFAULT, KERNELS, LINK, SIONNA_NUMPY, SIONNA_XLA, XLA, Case, Measurement

ROOT = Path(__file__).resolve().parent.parent
BASELINE = "7270d16"  # version 0.1
TURNS = 21

PAPER = Case("paper", 128, 96, None, 4.0, 32768)
PAPER_LIST = replace(PAPER, list_size=128, batch_size=1024)
EXACT = Case("5G", 128, 64, None, 2.0, 2048)
LIST = replace(EXACT, list_size=8, batch_size=8192)
LONG = Case("5G", 1024, 512, 8, 2.0, 1024)
PAC = Case("PAC", 128, 64, 128, 3.0, 1024)
ADAPTIVE = replace(PAC, stop_ratio=12, batch_size=32768)

OURS = [
    *(PAPER, PAPER_LIST, EXACT, replace(EXACT, is_soft=True), LIST, replace(LIST, is_soft=True)),
    *(LONG, Case("PAC", 64, 32, None, 3.0, 8192), PAC, ADAPTIVE),
]
SIONNAS = [
    replace(PAPER_LIST, mode=SIONNA_NUMPY, batch_size=32),
    replace(LIST, mode=SIONNA_NUMPY, batch_size=256),
    replace(LIST, mode=SIONNA_XLA, batch_size=256),
    replace(LONG, mode=SIONNA_NUMPY, batch_size=32),
]
EXTRAS = [
    (PAC, ADAPTIVE),
    *(
        (x, replace(x, is_soft=True))
        for x in (EXACT, LIST, replace(EXACT, mode=XLA, batch_size=512))
    ),
]
COMPARED = [
    *(replace(EXACT, mode=DEFAULT), PAPER_LIST, LONG, EXACT, replace(EXACT, mode=XLA)),
    replace(PAPER, mode=LINK, batch_size=262144),
]


def start(name: str, *arguments: str, source: Path = ROOT, **streams: Any) -> subprocess.Popen:
    environment = {"TF_CPP_MIN_LOG_LEVEL": "3"} | os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, str(ROOT / "benchmarks" / name), *arguments]
    return subprocess.Popen(command, env=environment, stdout=PIPE, text=True, **streams)


def run_script(name: str, *arguments: str, source: Path = ROOT) -> Any:
    process = start(name, *arguments, source=source, stderr=PIPE)
    output, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    return json.loads(output.splitlines()[-1])


def timed(case: Case, seconds: float, batches: tuple = (1,)) -> Measurement:
    arguments = json.dumps([asdict(case), seconds, batches])
    return Measurement(**run_script("cases.py", "measure", arguments))


def side_by_side(seconds: float, *pair: tuple[Case, Path]) -> list[float]:
    """Both speeds and their ratio. Two processes take short turns, as a machine's speed drifts."""

    def turn(process: Any) -> float:
        with suppress(BrokenPipeError):  # it has died, and the log says why
            os.write(process.stdin.fileno(), f"{seconds / 5}\n".encode())
        if not (line := process.stdout.readline()):
            log.seek(0)
            sys.exit(log.read())
        return float(line)

    with tempfile.TemporaryFile("w+") as log:
        taker = partial(start, "cases.py", "take_turns", stdin=PIPE, stderr=log)
        processes = [taker(json.dumps([asdict(case)]), source=source) for case, source in pair]
        _compiling, *turns = ([turn(process) for process in processes] for _ in range(1 + TURNS))
        for process in processes:
            process.communicate()
    return [*map(statistics.median, zip(*((a, b, b / a) for a, b in turns), strict=True))]


def ours(seconds: float, _: Path) -> None:
    for mode in (KERNELS, XLA):
        header(mode, "batch", "frames/s", "at 10 × batch", "first result (s)", "memory (MB)")
        for case in OURS:
            batch_size = case.batch_size // (4 if mode == XLA else 1)
            result = timed(replace(case, mode=mode, batch_size=batch_size), seconds, (1, 10))
            first, memory = f"{result.first_result_seconds:.1f}", f"{result.peak_megabytes:.0f}"
            row(name(case), f"{batch_size:,}", *result.frames_per_second, first, memory)


def sionnas(seconds: float, _: Path) -> None:
    header("Sionna's list decoder", "batch", "frames/s", "first result (s)")
    for case in SIONNAS:
        result = timed(case, seconds)
        title, first = f"{name(case)}, {case.mode.split()[1]}", f"{result.first_result_seconds:.1f}"
        row(title, str(case.batch_size), *result.frames_per_second, first)


def extras(seconds: float, _: Path) -> None:
    header("option", "frames/s without", "with", "ratio")
    for without, with_it in EXTRAS:
        speeds = side_by_side(seconds, (without, ROOT), (with_it, ROOT))
        row(f"{name(with_it)}, {with_it.mode}", *speeds)


def compared(seconds: float, baseline: Path) -> None:
    header("case", f"frames/s at {BASELINE}", "now", "ratio")
    for case in COMPARED:
        row(f"{name(case)}, {case.mode}", *side_by_side(seconds, (case, baseline), (case, ROOT)))


def waits(_: float, baseline: Path) -> None:
    header("list of 8", "frames a chunk", "waits a chunk", f"times fewer a frame than {BASELINE}")
    counts = (run_script("host_waits.py", source=source) for source in (baseline, ROOT))
    for before, now in zip(*counts, strict=True):
        fewer = before["waits_per_frame"] / now["waits_per_frame"]
        chunk = (f"{now[key]:,.0f}" for key in ("frames_per_chunk", "waits_per_chunk"))
        row(f"5G ({now['n']},{now['k']})", *chunk, fewer)


def name(case: Case) -> str:
    decoder = f"list of {case.list_size}" if case.list_size else "exact"
    decoder = "adaptive " * bool(case.stop_ratio) + decoder + ", soft output" * case.is_soft
    return f"{case.family} ({case.n},{case.k}), {decoder}"


def header(*titles: str) -> None:
    print("\n|", " | ".join(titles), "|\n|---|" + "--:|" * (len(titles) - 1))


def row(*cells: str | float) -> None:
    texts = (x if isinstance(x, str) else f"{float(f'{x:.3g}'):,.10g}" for x in cells)
    print("|", " | ".join(texts), "|", flush=True)


def main() -> None:
    tables = {table.__name__: table for table in (ours, sionnas, extras, compared, waits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument("--seconds", type=float, default=1.5, help="timing for each figure")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if {"compared", "waits"} & set(options.tables):
            archive = subprocess.check_output(["git", "archive", BASELINE, "sionna_gscl"], cwd=ROOT)
            tarfile.open(fileobj=io.BytesIO(archive)).extractall(folder)  # noqa: SIM115
        for case in (EXACT, LIST):  # fill Numba's cache, as any earlier use would have
            for is_soft in (False, True):
                timed(replace(case, batch_size=16, is_soft=is_soft), 0)
        for table in options.tables:
            tables[table](options.seconds, Path(folder))


if __name__ == "__main__":
    main()
