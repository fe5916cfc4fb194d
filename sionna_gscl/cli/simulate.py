"""`sionna-gscl simulate`: curves of TEP and UEP."""

import math
from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.link_options import add_link_options, link_and_run
from sionna_gscl.cli.run_options import add_run_options
from sionna_gscl.cli.tables import print_results
from sionna_gscl.cli.values import Numbers, count, given


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="save the results to this file, and continue from it")
    add = add_run_options(parser)
    numbers = {"action": Numbers, "nargs": "+"}
    add("--ebno", **numbers, required=True, metavar="DB",
        help="the values of Eb/N0, as a list such as 1,2,3 or a range such as 0:0.5:4")  # fmt: skip
    add("--thresholds", **numbers, default=[-math.inf], metavar="T",
        help="a list or range of thresholds; a frame is erased if its log-ratio is below "
        "n·T·ln 2 nats (default: -inf, which erases no decoded frame)")  # fmt: skip
    add("--target-errors", type=count, metavar="N",
        help="stop an Eb/N0 early after N wrong decisions, whether erased or not")  # fmt: skip
    add("--target-undetected", type=count, metavar="N",
        help="stop an Eb/N0 early once every threshold has N undetected errors")  # fmt: skip


def run(options: Namespace) -> None:
    stops = given(options, "target_errors", "target_undetected")
    with link_and_run(options) as (link, common):
        results = sim.simulate(link, options.ebno, options.thresholds, **stops, **common)
    print_results(results)
