"""`sionna-gscl reproduce`: the paper's two figures."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from sionna_gscl import sim
from sionna_gscl.cli.plot import save_figure
from sionna_gscl.cli.run_options import add_run_options, run_options
from sionna_gscl.cli.tables import print_results
from sionna_gscl.codes.families.construction import constrained_code

_PAPER_CODES = ((128, 96), (64, 48))
# The paper states neither its points nor its thresholds.
_PAPER_EBNO_DBS = (2, 3, 4, 5, 6, 7, 8, 9)
_PAPER_THRESHOLDS = (-math.inf, 0, 0.05, 0.1)


def add_arguments(parser: ArgumentParser) -> None:
    add = add_run_options(parser, "2000000, or 100000 with --paper-decoder")
    add("--out", type=Path, default=Path("figures"), metavar="FOLDER",
        help="the folder for the results files and the figures (default: figures)")  # fmt: skip
    add("--quick", action="store_true", help="simulate a quarter of the usual frames")
    add("--paper-decoder", action="store_true",
        help="decode with the paper's long list, and not with the faster exact engine")  # fmt: skip


def run(options: Namespace) -> None:
    options.out.mkdir(parents=True, exist_ok=True)
    frames = (100_000 if options.paper_decoder else 2_000_000) // (4 if options.quick else 1)
    for n, k in _PAPER_CODES:
        code = constrained_code(k, n)
        list_size = 2**code.mixing_factor if options.paper_decoder else None
        link = sim.CodeLink(code, list_size, device=options.device)
        out = options.out / f"polar_{n}_{k}.csv"
        with run_options(options) as common:
            common.setdefault("max_frames", frames)
            print_results(sim.simulate(link, _PAPER_EBNO_DBS, _PAPER_THRESHOLDS, out=out, **common))
        # Drawn from the file, so that both decoders appear once both have run.
        figure = sim.plot_results(sim.read_results(out))
        for suffix in (".png", ".pdf"):
            save_figure(figure, out.with_suffix(suffix))
        print(f"Wrote {out}, and the figure as .png and .pdf\n")
