"""Time whole layer calls, print Markdown tables, and write them into docs/performance.md."""

import argparse
import io
import json
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from subprocess import PIPE
from typing import Any

import cases
from cases import GRAPH, KERNELS, LINK, RARE, RECEIVER, XLA, Case, Timing

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "performance.md"
BASELINE = "c487edb"  # the last release
SIONNA_2 = ROOT / ".venv-torch/bin/python"
THREAD_SETTINGS = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS")
OF_BASELINE = "in the last release", "ratio"  # these columns are printed, but not written

PAPER = Case("paper", 128, 96, None, 4.0, 32768)
PAPER_LIST = replace(PAPER, list_size=128, batch_size=1024)
EXACT = Case("5G", 128, 64, None, 2.0, 2048)
LIST = replace(EXACT, list_size=8, batch_size=8192)
LONG = Case("5G", 1024, 512, 8, 2.0, 1024)
PAC = Case("PAC", 128, 64, 128, 3.0, 1024)
OURS = [
    *(PAPER, PAPER_LIST, EXACT, replace(EXACT, is_soft=True), LIST, replace(LIST, is_soft=True)),
    *(LONG, Case("PAC", 64, 32, None, 3.0, 8192), PAC),
    replace(PAC, stop_ratio=12, batch_size=32768),
]
CRC = Case("5G", 128, 64, 32, 3.0, 32768, stop_ratio=12, has_crc=True)
LONG_CRC = replace(CRC, n=1024, k=512, ebno_db=2.0, batch_size=4096)
WHOLE_LINK = Case("PAC", 128, 64, 32, 4.0, 2**18, LINK, stop_ratio=12)
RARE_ERRORS = [
    *(CRC, replace(CRC, ebno_db=4.5), LONG_CRC, replace(LONG_CRC, ebno_db=2.5)),
    *(PAPER_LIST, WHOLE_LINK),
]
ORDERED = Case("NR UCI", 128, 64, None, 2.5, 32768, stop_ratio=12, is_ordered=True)
RECEIVERS = [
    Case("NR UCI", 64, 8, None, 4.0, 16384, RECEIVER),
    Case("NR UCI", 128, 32, 64, 4.0, 4096, RECEIVER),
    Case("NR UCI", 128, 32, 64, 4.0, 8192, RECEIVER, stop_ratio=12),
]
ON_CORES = [
    replace(EXACT, batch_size=8192),
    replace(LIST, batch_size=32768),
    CRC,
    replace(LONG_CRC, ebno_db=2.5, batch_size=16384),
    ORDERED,
    RECEIVERS[0],
    RECEIVERS[2],
    replace(WHOLE_LINK, batch_size=2**19),
    replace(WHOLE_LINK, batch_size=10**6, link_batch=50_000),
    Case("PAC", 64, 32, 8, 3.0, 1, RARE),
]

Rows = Iterator[tuple[str | float, ...]]


class Worker:
    """A process that times cases with the package in `source`, perhaps on one thread."""

    def __init__(
        self, source: Path = ROOT, one_core: bool = False, python: Path | str = sys.executable
    ) -> None:
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        settings = dict.fromkeys(THREAD_SETTINGS * one_core, "1") | {"PYTHONPATH": str(source)}
        self._process: Any = subprocess.Popen(
            [python, cases.__file__],
            bufsize=0,
            stdin=PIPE,
            stdout=PIPE,
            stderr=self._log,
            env=os.environ | settings,
        )

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def ask(self, case: Case, seconds: float) -> None:
        with suppress(BrokenPipeError):  # it has died, and the log says why
            self._process.stdin.write(json.dumps([asdict(case), seconds]).encode() + b"\n")

    def answer(self) -> Timing:
        if not (line := self._process.stdout.readline()):
            self._log.seek(0)
            sys.exit(self._log.read())
        return Timing(**json.loads(line))

    def time(self, case: Case, seconds: float) -> Timing:
        self.ask(case, seconds)
        return self.answer()

    def share_in_lock(self, case: Case) -> str:
        """How many of py-spy's samples find the interpreter's lock held."""
        rate, seconds = 200, 3
        spy = [Path(sys.executable).with_name("py-spy"), "record", "--gil", "--nonblocking"]
        spy += [f"--rate={rate}", f"--duration={seconds}", "--format=raw"]
        self.ask(case, seconds + 0.5)
        with tempfile.NamedTemporaryFile("r") as stacks:
            spy += [f"--output={stacks.name}", f"--pid={self._process.pid}"]
            done = subprocess.run(spy, capture_output=True)
            samples = sum(int(line.split()[-1]) for line in stacks)
        self.answer()
        return "py-spy failed" if done.returncode else f"{samples / rate / seconds:.1%}"


class Tables:
    """Each public method yields a table's header, and then its rows."""

    def __init__(self, baseline: Path, seconds: float, turns: int) -> None:
        self._baseline, self._seconds, self._turns = baseline, seconds, turns

    def kernels(self) -> Rows:
        yield "decoder", "frames/s", *OF_BASELINE
        yield from self._beside_baseline([*OURS, replace(PAPER, mode=LINK, batch_size=2**18)])

    def graphs(self) -> Rows:
        yield "decoder", "eager", "plain `tf.function`", "`jit_compile=True`"
        with Worker() as worker:
            for case in (PAPER, EXACT, LIST, LONG, OURS[-1]):
                modes = case, replace(case, mode=GRAPH)
                eager, plain, _ = self._in_turns(*((worker, x) for x in modes))
                smaller = replace(case, mode=XLA, batch_size=case.batch_size // 4)
                yield name(case), eager, plain, worker.time(smaller, self._seconds).speed

    def receivers(self) -> Rows:
        yield "receiver, with two antennas", "frames/s"
        with Worker(one_core=True) as worker:
            for case in RECEIVERS:
                yield name(case), worker.time(case, 2 * self._seconds).speed

    def rare_errors(self) -> Rows:
        yield "decoder", "frames/s", *OF_BASELINE
        yield from self._beside_baseline(RARE_ERRORS, one_core=True)

    def large_llrs(self) -> Rows:
        yield "channel", "frames/s", "time a frame, against AWGN at 3 dB"
        usual = Case("PAC", 64, 22, None, 3.0, 2048)
        points = [(cases.AWGN, 10), (cases.AWGN, 20), (cases.FADING, 20), (cases.FADING, 30)]
        points += [(cases.BLOCK_FADING, ebno_db) for ebno_db in (10, 20, 30)]
        with Worker(one_core=True) as worker:
            for channel, ebno_db in [(cases.AWGN, -10), (cases.AWGN, -2), (cases.AWGN, 1), *points]:
                case = replace(usual, channel=channel, ebno_db=ebno_db)
                _, speed, ratio = self._in_turns((worker, usual), (worker, case), by_cpu=True)
                yield f"{channel}, {ebno_db} dB", speed, ratio

    def cores(self) -> Rows:
        """If two threads take the time S + P/2, and the CPU time S + P, then S is serial."""
        yield "what runs", "two threads over one", "over two processes", "serial", "in the lock"
        with Worker() as both, Worker(one_core=True) as one, Worker(one_core=True) as other:
            for case in ON_CORES:
                turns, seconds = [], 2 * self._seconds / self._turns
                for _ in range(self._turns // 4 + 1 if case.mode == RARE else self._turns):
                    one.ask(case, seconds), other.ask(case, seconds)
                    apart = one.answer().speed + other.answer().speed
                    threads, alone = both.time(case, seconds), one.time(case, seconds).speed
                    serial = 2 * threads.speed_per_cpu / threads.speed - 1
                    turns.append((threads.speed / alone, threads.speed / apart, serial))
                gain, share, serial = map(statistics.median, zip(*turns, strict=True))
                yield name(case), gain, f"{share:.0%}", f"{serial:.1%}", one.share_in_lock(case)

    def dask(self) -> Rows:
        yield "run", "frames/s locally", "in the worker", "the worker's CPU time, against local"
        case = replace(WHOLE_LINK, batch_size=2**21)
        with Worker(one_core=True) as worker:
            pair = (worker, case), (worker, replace(case, mode=cases.DASK))
            yield name(case), *self._in_turns(*pair, by_cpu=True)

    def first_call(self) -> Rows:
        yield "decoder", "batch", "first result (s)", "memory (MB)"
        for case in (replace(x, mode=mode) for x in (EXACT, LONG) for mode in (KERNELS, XLA)):
            with Worker() as worker:
                timing = worker.time(case, 0)
            figures = f"{timing.first_result_seconds:.1f}", f"{timing.peak_megabytes:.0f}"
            yield f"{name(case)}, {case.mode}", f"{case.batch_size:,}", *figures

    def sionna(self) -> Rows:
        """Under Sionna 1, XLA takes minutes to compile any but the smallest of these."""
        yield "Sionna's list decoder", "Sionna 1, NumPy", "Sionna 1, XLA", "Sionna 2"
        with Worker() as first, Worker(python=SIONNA_2) as second:

            def speed(worker: Worker, case: Case, mode: str, frames: int) -> float:
                return worker.time(replace(case, mode=mode, batch_size=frames), 0).speed

            for case, frames in (PAPER_LIST, 32), (LIST, 256), (LONG, 32):
                numpy = speed(first, case, cases.SIONNA_NUMPY, frames)
                xla = speed(first, case, cases.SIONNA_XLA, frames) if case == LIST else ""
                torch = max(speed(second, case, cases.SIONNA, x * frames) for x in (2, 8))
                yield name(case), numpy, xla, torch

    def ordered(self) -> Rows:
        yield "code, Eb/N0", "wrong", "frames/s", "Sionna's order", "wrong", "frames/s", "ratio"
        yield from _from_script("ordered.py", "speed")

    def waits(self) -> Rows:
        yield "list of 8", "frames a chunk", "waits a chunk"
        for code in _from_script("host_waits.py"):
            counts = (f"{code[key]:,.0f}" for key in ("frames_per_chunk", "waits_per_chunk"))
            yield f"5G ({code['n']},{code['k']})", *counts

    def _beside_baseline(self, rows: list[Case], one_core: bool = False) -> Rows:
        with Worker(ROOT, one_core) as now, Worker(self._baseline, one_core) as before:
            for case in rows:
                for worker in (now, before):  # both compile at once
                    worker.ask(case, 0)
                now.answer(), before.answer()
                yield name(case), *self._in_turns((now, case), (before, case), by_cpu=one_core)

    def _in_turns(self, *pair: tuple[Worker, Case], by_cpu: bool = False) -> list[float]:
        """Both speeds, and the first over the second. Turns are short, as a machine drifts."""
        turns = []
        for _ in range(self._turns):
            timings = (worker.time(case, self._seconds / self._turns) for worker, case in pair)
            a, b = (timing.speed_per_cpu if by_cpu else timing.speed for timing in timings)
            turns.append((a, b, a / b))
        return [statistics.median(column) for column in zip(*turns, strict=True)]


def _from_script(script: str, *arguments: str) -> Any:
    """The JSON on the last line that another benchmark prints, run on one thread."""
    command = [sys.executable, str(ROOT / "benchmarks" / script), *arguments]
    settings = dict.fromkeys(THREAD_SETTINGS, "1") | {"PYTHONPATH": str(ROOT)}
    return json.loads(subprocess.check_output(command, env=os.environ | settings).splitlines()[-1])


def name(case: Case) -> str:
    decoder = f"list of {case.list_size}" if case.list_size else "exact"
    decoder = "ordered engine" if case.is_ordered else decoder
    decoder = "adaptive " * bool(case.stop_ratio) + decoder + ", soft output" * case.is_soft
    code = f"{case.family} ({case.n},{case.k})" + " with CRC11" * case.has_crc
    mode = f", {case.mode}" * (case.mode in (LINK, RARE, RECEIVER))
    mode += f", batches of {case.link_batch:,}" if case.link_batch else ""
    return f"{code}, {decoder}, {case.ebno_db:g} dB{mode}"


def markdown(rows: Rows) -> Iterator[str]:
    for number, cells in enumerate(rows):
        texts = (x if isinstance(x, str) else f"{float(f'{x:.3g}'):,.10g}" for x in cells)
        yield f"| {' | '.join(texts)} |"
        if number == 0:
            yield "|---|" + "--:|" * (len(cells) - 1)


def write_into_page(table: str, lines: list[str]) -> None:
    """Replace what stands between the table's marker and the next end marker."""
    if lines[0].endswith(f"{' | '.join(OF_BASELINE)} |"):
        lines = [line.rsplit("|", len(OF_BASELINE) + 1)[0] + "|" for line in lines]
    between = re.compile(f"(<!-- {table} -->\n).*?(<!-- end -->)", re.DOTALL)
    text = between.sub(lambda x: "\n".join([x[1], *lines, "", x[2]]), PAGE.read_text("utf-8"))
    PAGE.write_text(text, "utf-8")


def main() -> None:
    names = [table for table in vars(Tables) if not table.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=names, default=names)
    parser.add_argument("--seconds", type=float, default=0.75, help="timing for each figure")
    parser.add_argument("--turns", type=int, default=7, help="turns for each ratio")
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    options = parser.parse_args()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", BASELINE, "sionna_gscl"], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(folder)  # noqa: SIM115
        tables = Tables(Path(folder), options.seconds, options.turns)
        for table in options.tables:
            print(f"\n{table}\n")
            lines = []
            for line in markdown(getattr(tables, table)()):
                print(line, flush=True)
                lines.append(line)
            if options.write:
                write_into_page(table, lines)


if __name__ == "__main__":
    main()
