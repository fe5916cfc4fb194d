"""`sionna-gscl simulate`: curves of TEP and UEP."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sionna_gscl import sim
from sionna_gscl.cli.run_options import add_link_options, add_run_options, link_from, run_options
from sionna_gscl.cli.tables import print_results
from sionna_gscl.cli.values import Numbers, count


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser)
    add = add_run_options(parser, "1000000")
    numbers = {"action": Numbers, "nargs": "+"}
    add("--ebno", **numbers, required=True, metavar="DB", help="points, as 1 2 3, 1,2,3 or 0:0.5:4")
    add("--thresholds", **numbers, default=[-math.inf], metavar="T", help="likewise (-inf)")
    add("--target-errors", type=count, metavar="N", help="stop a point at N wrong decisions")
    add("--out", type=Path, metavar="CSV", help="continue from, and save to, this file")
    add("--label", default="", help="a name for plots")


def run(options: Namespace) -> None:
    link = link_from(options)
    with run_options(options) as common:
        results = sim.simulate(
            link,
            options.ebno,
            options.thresholds,
            target_errors=options.target_errors,
            out=options.out,
            label=options.label,
            **common,
        )
    print_results(results)
