"""The options that describe a link: its code, its decoder and its channel."""

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sionna_gscl import sim
from sionna_gscl.arguments import arg, real_number, whole_number
from sionna_gscl.cli.code_options import add_code_options, described_code
from sionna_gscl.cli.run_options import run_options
from sionna_gscl.cli.values import count, given
from sionna_gscl.decoding.options import ENGINES
from sionna_gscl.sim.link.channels import NAMED, UnknownGain

OFDM = "ofdm"
_OFDM_SUMMARY = "QPSK and pilots on a resource grid, with gains that the receiver does not know"
_GRID_OPTIONS = {
    "antennas": (2, "receive antennas"),
    "symbols": (1, "OFDM symbols, over which the gains stay the same"),
    "pilot_spacing": (3, "subcarriers from one pilot to the next, from the second one on"),
    "subcarrier_khz": (30.0, "the spacing of the subcarriers"),
    "delay_spread_ns": (300.0, "the delay spread of an exponential profile"),
}


def add_link_options(parser: ArgumentParser, out_help: str) -> None:
    """What to simulate, and where to keep its results."""
    add_code_options(parser)
    add = parser.add_argument_group("decoder").add_argument
    add("--engine", type=str.lower, choices=ENGINES,
        help="merge is exact, list suits polar-like codes, and ordered any short code (default: "
        "auto, which is exact if that is little work)")  # fmt: skip
    add("--list-size", type=count, metavar="L",
        help="decode with a list of L paths, or let the ordered engine try L words")  # fmt: skip
    add("--stop-ratio", type=float, metavar="NATS",
        help="grow towards L only while the log-ratio is below this")  # fmt: skip
    add("--max-work", type=count, metavar="W",
        help="the most work that exact decoding may take; above it, another engine runs "
        "(default: 4194304)")  # fmt: skip
    add("--precision", choices=["single", "double"], default="single", help="(default: single)")

    add = parser.add_argument_group("link").add_argument
    channels = "; ".join(f"{name}: {channel.summary}" for name, channel in NAMED.items())
    add("--channel", type=str.lower, choices=[*NAMED, OFDM], default="awgn",
        help=f"{channels}; {OFDM}: {_OFDM_SUMMARY} (default: awgn)")  # fmt: skip
    text = "Rayleigh gains in a word, each for a stretch of its bits (default: one for each bit)"
    add("--gains", type=int, metavar="G", help=text)
    text = f"pilot symbols in a frame, if the gain is unknown (default: {UnknownGain.pilots})"
    add("--pilots", type=int, metavar="P", help=text)
    text = f"gains to weigh there; 1 trusts the estimate (default: {UnknownGain.hypotheses})"
    add("--hypotheses", type=int, metavar="M", help=text)
    add("--out", type=Path, metavar="CSV", help=out_help)
    add("--label", default="", help="a name for plots; a saved run of this link is renamed to it")
    add("--rare", type=count, nargs="?", const=True, metavar="RUNS",
        help="also count rare undetected errors, down to 1e-9 and below, as the mean of this many "
        "runs of splitting (default: 16)")  # fmt: skip

    grid = parser.add_argument_group(f"the grid of --channel {OFDM}, as wide as the word needs")
    for name, (usual, text) in _GRID_OPTIONS.items():
        flag, text = "--" + name.replace("_", "-"), f"{text} (default: {usual:g})"
        grid.add_argument(flag, type=type(usual), metavar="N", help=text)


@contextlib.contextmanager
def link_and_run(options: Namespace) -> Iterator[tuple["sim.CodeLink", dict[str, Any]]]:
    """Say how the code was made. Then give its link, and the arguments that every run takes."""
    code, line = described_code(options)
    print(line, flush=True)
    of_decoder = given(options, "engine", "list_size", "stop_ratio", "max_work", "precision")
    of_link = given(options, "gains", "pilots", "hypotheses", "device")
    link = sim.CodeLink(code, channel=_channel(options, code.n), **of_decoder, **of_link)
    with run_options(options) as common:
        yield link, common | given(options, "out", "label", "rare")


def _channel(options: Namespace, n: int) -> Any:
    """What `CodeLink` takes as its channel."""
    from sionna_gscl.decoding.fading import Fading, check_size

    typed = given(options, *_GRID_OPTIONS)
    if options.channel != OFDM:
        if typed:
            raise ValueError(f"{arg(next(iter(typed)))} needs {arg('channel', OFDM)}.")
        return options.channel
    values = {name: usual for name, (usual, _) in _GRID_OPTIONS.items()} | typed
    symbols = whole_number("symbols", values["symbols"], minimum=1)
    spacing = whole_number("pilot_spacing", values["pilot_spacing"], minimum=2)
    for name in ("subcarrier_khz", "delay_spread_ns"):
        if not 0 <= real_number(name, values[name]) < np.inf:
            raise ValueError(f"{arg(name)} must be finite and at least 0, got {values[name]}.")
    if n % (2 * symbols):
        raise ValueError(f"n = {n} does not fill {arg('symbols', symbols)} evenly with QPSK.")
    width = 1 + np.flatnonzero(np.arange(n) % spacing != 1)[n // 2 // symbols - 1]
    check_size(symbols * width)
    carriers = np.tile(np.arange(width), symbols)
    turns = (carriers[:, None] - carriers) * values["subcarrier_khz"] * values["delay_spread_ns"]
    pilots = (carriers % spacing == 1).reshape(symbols, width)
    return Fading(1 / (1 + 2e-6j * np.pi * turns), pilots, antennas=int(values["antennas"]))
