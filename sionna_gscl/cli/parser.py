"""The command's options."""

import argparse
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from sionna_gscl import __version__

_NEGATIVE_NUMBER = re.compile(r"-(inf(inity)?|[\d.]+(e[+-]?\d+)?)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **kwargs)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="sionna-gscl", description="Polar codes with Forney's erasure test.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    design = command("design", "Describe a code, and what it costs to decode exactly.")
    _add_code(design)
    design.add_argument("--out", type=Path, help="write the frozen set: .txt, .csv, .json or .npy")

    simulate = command("simulate", "Measure TEP and UEP for BPSK on AWGN.")
    _add_code(simulate)
    _add_decoder(simulate)
    add = _add_run(simulate, "1000000")
    add("--ebno", type=float, nargs="+", required=True, metavar="DB", help="Eb/N0 points")
    add("--thresholds", type=float, nargs="+", default=[-math.inf], metavar="T", help="(-inf)")
    add("--target-errors", type=count, metavar="N", help="stop a point at N wrong decisions")
    add("--out", type=Path, metavar="CSV", help="continue from, and save to, this file")
    add("--label", default="", help="a name for plots")

    calibrate = command("calibrate", "Find the smallest threshold that meets a target UEP.")
    _add_code(calibrate)
    _add_decoder(calibrate)
    add = _add_run(calibrate, "1000000")
    add("--ebno", type=float, required=True, metavar="DB", help="the operating point")
    add("--target-uep", type=float, required=True, metavar="P", help="the largest tolerated UEP")

    add = command("plot", "Draw the curves in results files.").add_argument
    add("results", type=Path, nargs="+", help="CSV files from simulate")
    add("--out", type=Path, help="a .png, .pdf or .svg (the first file's name, as .png)")
    add("--title", default="", help="a title above the plot")

    reproduce = command("reproduce", "Simulate and draw the paper's two figures.")
    add = _add_run(reproduce, "2000000, or 100000 with --paper-decoder")
    add("--out", type=Path, default=Path("figures"), metavar="FOLDER", help="(figures)")
    add("--quick", action="store_true", help="a quarter of the usual frames")
    add("--paper-decoder", action="store_true", help="run the paper's list of 2^γ paths")

    # argparse takes -inf and -1e-2 for options, but not with a space in front.
    return parser.parse_args([f" {a}" if _NEGATIVE_NUMBER.fullmatch(a) else a for a in argv])


def count(text: str) -> int:
    """An integer, which may be written like 1e6."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _add_code(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("code (defaults in brackets)")
    add, either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--n", type=int, help="the length, a power of two")
    add("--k", type=int, help="the payload bits, without the CRC")
    either("--code", type=str.lower, choices=["constrained", "unconstrained", "5g", "rm"],
           help="the construction (constrained)")  # fmt: skip
    either("--code-file", type=Path, metavar="FILE", help="frozen positions, a mask or a ranking")
    add("--max-mixing-factor", type=int, metavar="G", help="the constraint on γ (8)")
    add("--design-ebno", type=float, metavar="DB", help="where density evolution ranks (4)")
    add("--one-based", action="store_true", default=None, help="the file counts from 1")
    add("--mask-ones", choices=["frozen", "info"], help="what a 1 means in a mask file")
    add("--crc", type=str.upper, help="CRC6, CRC11, CRC16, CRC24A, CRC24B or CRC24C")


def _add_decoder(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("decoder").add_argument
    add("--list-size", type=int, metavar="L", help="list decoding, in place of the merge engine")
    add("--max-work", type=count, metavar="W", help="above it, a list of 8 runs (4194304)")
    add("--precision", choices=["single", "double"], default="single", help="(single)")


def _add_run(parser: argparse.ArgumentParser, usual_frames: str) -> Any:
    add = parser.add_argument_group("run").add_argument
    add("--max-frames", type=count, metavar="N", help=f"frames per point ({usual_frames})")
    add("--batch-size", type=count, metavar="N", help="frames per batch (2097152 / n)")
    add("--seed", type=int, help="(that of the saved results, or else a random one)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    return add
