"""`sionna-gscl simulate`: curves of TEP and UEP."""

import math
from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.run_options import add_link_options, add_run_options, link_from, run_options
from sionna_gscl.cli.tables import print_results
from sionna_gscl.cli.values import Numbers, count


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="continue from, and save to, this file")
    add = add_run_options(parser, "1000000")
    numbers = {"action": Numbers, "nargs": "+"}
    add("--ebno", **numbers, required=True, metavar="DB", help="points, as 1 2 3, 1,2,3 or 0:0.5:4")
    add("--thresholds", **numbers, default=[-math.inf], metavar="T",
        help="likewise; a frame is erased if its ratio is below n·T·ln 2 nats (-inf)")  # fmt: skip
    add("--target-errors", type=count, metavar="N", help="stop a point at N wrong decisions")
    add("--target-undetected", type=count, metavar="N", help="or at N undetected ones for every T")


def run(options: Namespace) -> None:
    link = link_from(options)
    with run_options(options) as common:
        results = sim.simulate(
            link,
            options.ebno,
            options.thresholds,
            target_errors=options.target_errors,
            target_undetected=options.target_undetected,
            out=options.out,
            label=options.label,
            **common,
        )
    print_results(results)
