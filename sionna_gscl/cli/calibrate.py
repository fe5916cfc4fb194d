"""`sionna-gscl calibrate`: the threshold for a target UEP."""

from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.link_options import add_link_options, link_and_run
from sionna_gscl.cli.run_options import add_run_options
from sionna_gscl.cli.tables import evidence, print_results
from sionna_gscl.cli.values import Numbers


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="add the answer to this file")
    add = add_run_options(parser)
    add("--ebno", action=Numbers, nargs="+", required=True, metavar="DB",
        help="the Eb/N0, or a list or range such as 0:1:6 for one threshold at all")  # fmt: skip
    add("--target-uep", type=float, required=True, metavar="P", help="the largest tolerated UEP")


def run(options: Namespace) -> None:
    with link_and_run(options) as (link, common):
        results = sim.calibrate(link, options.ebno, options.target_uep, **common)
    assert isinstance(results, list)
    print_results(results)
    result, target = results.decided_by, options.target_uep
    print(
        f"\nAt {result.ebno_db:g} dB, threshold = {result.threshold:g} keeps the UEP below "
        f"{target:g}, at a TEP of {result.tep:.3g}."
        + " That point decides: the others need no higher threshold." * (len(results) > 1)
        + evidence(max(results, key=lambda result: result.uep_interval[1]), target)
    )
