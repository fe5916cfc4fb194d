"""`sionna-gscl require`: the least Eb/N0 for a target TEP and UEP."""

from argparse import ArgumentParser, Namespace

from sionna_gscl import sim
from sionna_gscl.cli.run_options import add_link_options, add_run_options, link_from, run_options
from sionna_gscl.cli.tables import evidence, print_results


def add_arguments(parser: ArgumentParser) -> None:
    add_link_options(parser, out_help="add the answer to this file")
    add = add_run_options(parser, "1000000")
    add("--target-tep", type=float, required=True, metavar="P", help="the largest tolerated TEP")
    add("--target-uep", type=float, required=True, metavar="P", help="the largest tolerated UEP")


def run(options: Namespace) -> None:
    link, tep, uep = link_from(options), options.target_tep, options.target_uep
    with run_options(options) as common:
        result = sim.required_ebno(link, tep, uep, out=options.out, label=options.label, **common)
    print_results([result])
    print(
        f"\nEb/N0 = {result.ebno_db:g} dB with threshold = {result.threshold:g} keeps the TEP "
        f"below {tep:g} and the UEP below {uep:g}.{evidence(result, uep)}"
    )
