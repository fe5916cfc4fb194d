"""`sionna-gscl plot`: figures from results files."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from sionna_gscl import sim


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, nargs="+", help="CSV files from simulate")
    add("--out", type=Path, help="a .png, .pdf or .svg (the first file's name, as .png)")
    add("--title", default="", help="a title above the plot")


def run(options: Namespace) -> None:
    out = options.out or options.results[0].with_suffix(".png")
    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"Cannot write {out}: its name must end in .png, .pdf or .svg.")
    results = [result for path in options.results for result in sim.read_results(path)]
    sim.plot_results(results, options.title).savefig(out)
    print(f"Wrote {out}")
