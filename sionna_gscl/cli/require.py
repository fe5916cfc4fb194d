"""`sionna-gscl require`: the least Eb/N0 for a target TEP and UEP."""

from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.link_options import add_link_options, link_and_run
from sionna_gscl.cli.run_options import add_run_options
from sionna_gscl.cli.tables import evidence, print_results


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="add the answer to this file")
    add = add_run_options(parser)
    add("--target-tep", type=float, required=True, metavar="P", help="the largest tolerated TEP")
    add("--target-uep", type=float, required=True, metavar="P", help="the largest tolerated UEP")


def run(options: Namespace) -> None:
    tep, uep = options.target_tep, options.target_uep
    with link_and_run(options) as (link, common):
        result = sim.required_ebno(link, tep, uep, **common)
    print_results([result])
    print(
        f"\nEb/N0 = {result.ebno_db:g} dB with threshold = {result.threshold:g} keeps the TEP "
        f"below {tep:g} and the UEP below {uep:g}.{evidence(result, uep)}"
    )
