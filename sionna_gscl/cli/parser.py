"""The list of commands. Each is a module, with `add_arguments(parser)` and `run(options)`."""

import argparse
import importlib
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from sionna_gscl import __version__

_COMMANDS = {
    "design": "Make, describe or save a code. With --code designed, search for a good one.",
    "simulate": "Measure TEP and UEP over Eb/N0 and thresholds.",
    "calibrate": "Find the smallest threshold that meets a target UEP.",
    "require": "Find the least Eb/N0 that meets a target TEP and a target UEP.",
    "plot": "Draw the curves in results files.",
    "reproduce": "Simulate and draw the two figures of the paper, arXiv:2507.16699.",
    "check": "Check and time the engines on your GPU, and print a report.",
}
_TERMS = (
    "The TEP, or total error probability, is the share of frames that are erased or wrong. The "
    "UEP, or undetected error probability, is the share that are accepted and wrong. A frame's "
    "log-ratio says how much likelier the decision is than all other words together. The "
    "posterior UEP is the one that these ratios claim, and the rare UEP is the one that --rare "
    "counts. The mixing factor γ is the number of information bits before the last frozen bit."
)
_NEGATIVE_FIRST = re.compile(r"-(inf(inity)?|[\d.]+(e[+-]?\d+)?)([,:].*)?", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **kwargs)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    about = "Design and simulate codes whose decoder erases the frames that it is unsure of."
    parser = _Parser(prog="sionna-gscl", description=about, epilog=_TERMS)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, epilog=_TERMS)
        if name in argv[:1]:  # no command waits for another's imports
            module = importlib.import_module(f"sionna_gscl.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)

    # argparse takes -inf and -2:1:4 for options, but not with a space in front.
    return parser.parse_args([f" {a}" if _NEGATIVE_FIRST.fullmatch(a) else a for a in argv])
