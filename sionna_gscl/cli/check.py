"""`sionna-gscl check`: a short report on whether the engines work on this machine."""

import os
import platform
import textwrap
from argparse import ArgumentParser, Namespace
from importlib.metadata import version

from sionna_gscl import __version__, frontend
from sionna_gscl.arguments import whole_number

_ROW = "{:32}{:>8}{:>11}{:>12}{:>12}{:>13}"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--frames", type=float, default=8192, help="the frames in each batch (default: 8192)"
    )


def run(options: Namespace) -> None:
    from sionna_gscl.sim.check import cases, run_case  # late, so that --help answers at once

    frames, framework = whole_number("frames", options.frames, 1), frontend.load("checking")
    print(f"sionna-gscl {__version__}, Sionna {frontend.sionna_version()}, {framework.VERSIONS}")
    print(f"Python {platform.python_version()}, Numba {version('numba')}, NumPy {version('numpy')}")
    print(f"{platform.platform()}, {os.cpu_count()} CPU cores")
    print(textwrap.fill(framework.what_is_checked(), 88))
    print(f"\nEach row decodes {frames:,} frames, and compares them with the CPU kernels' outputs.")
    print(_ROW.format("", "result", "differing", "first call", "frames/s", "CPU kernels"))
    failed = []
    for case in cases():
        try:
            outcome = run_case(case, frames)
        except Exception as error:  # whatever a driver raises belongs in the report
            failed.append(case.name)
            reason = textwrap.shorten(f"{type(error).__name__}: {error}", 400)
            print(f"{case.name:32}{'FAILED':>8}  {reason}", flush=True)
            continue
        if outcome.differing > outcome.allowed:
            failed.append(case.name)
        result = "FAILED" if case.name in failed else "ok"
        times = f"{outcome.first_call:.1f} s", *(f"{speed:,.0f}" for speed in outcome[-2:])
        print(_ROW.format(case.name, result, outcome.differing, *times), flush=True)
    if failed:
        raise RuntimeError(
            f"{len(failed)} of the checks failed, so do not trust this device's results. Decode on "
            "the CPU instead, and please send us the report above."
        )
    print("\nAll checks passed. If they ran on a GPU, please send us this report.")
