"""`sionna-gscl calibrate`: the threshold for a target UEP."""

from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.run_options import add_link_options, add_run_options, link_from, run_options
from sionna_gscl.cli.tables import evidence, print_results


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="add the answer to this file")
    add = add_run_options(parser, "1000000")
    add("--ebno", type=float, required=True, metavar="DB", help="the Eb/N0 to calibrate at")
    add("--target-uep", type=float, required=True, metavar="P", help="the largest tolerated UEP")


def run(options: Namespace) -> None:
    link = link_from(options)
    with run_options(options) as common:
        result = sim.calibrate(
            link, options.ebno, options.target_uep, out=options.out, label=options.label, **common
        )
    print_results([result])
    print(
        f"\nAt {result.ebno_db:g} dB, threshold = {result.threshold:g} keeps the UEP below "
        f"{options.target_uep:g}, at a TEP of {result.tep:.3g}."
        + evidence(result, options.target_uep)
    )
