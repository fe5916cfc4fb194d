"""The options that describe a resource grid."""

from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from sionna_gscl.arguments import arg, real_number, whole_number

OFDM = "ofdm"
SUMMARY = "QPSK and pilots on a resource grid, with gains that the receiver does not know"
_OPTIONS = {
    "antennas": (2, "receive antennas"),
    "symbols": (1, "OFDM symbols, over which the gains stay the same"),
    "pilot_spacing": (3, "subcarriers from one pilot to the next, from the second one on"),
    "subcarrier_khz": (30.0, "the spacing of the subcarriers"),
    "delay_spread_ns": (300.0, "the delay spread of an exponential profile"),
}


def add_grid_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(f"the grid of --channel {OFDM}, as wide as the word needs")
    for name, (usual, text) in _OPTIONS.items():
        flag, text = "--" + name.replace("_", "-"), f"{text} (default: {usual:g})"
        add.add_argument(flag, type=type(usual), metavar="N", help=text)


def channel_from(options: Namespace, n: int) -> Any:
    """What `CodeLink` takes as its channel."""
    from sionna_gscl.decoding.fading import Fading, check_size

    given = {name: x for name in _OPTIONS if (x := getattr(options, name)) is not None}
    if options.channel != OFDM:
        if given:
            raise ValueError(f"{arg(next(iter(given)))} needs {arg('channel', OFDM)}.")
        return options.channel
    values = {name: usual for name, (usual, _) in _OPTIONS.items()} | given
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
