"""`sionna-gscl plot`: figures from results files."""

import io
import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from sionna_gscl import sim
from sionna_gscl.cli.values import Numbers
from sionna_gscl.files.writing import write_file

_HEAD_BYTES = 2**20


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, nargs="+", help="CSV files from simulate")
    add("--out", type=Path, help="a .png, .pdf or .svg (the first file's name, as .png)")
    add("--title", default="", help="a title above the plot")
    add("--kind", choices=["ebno", "tradeoff"], default="ebno",
        help="TEP and UEP against Eb/N0, or UEP against TEP (ebno)")  # fmt: skip
    add("--bounds", action="store_true", help="add the converse and random coding, on AWGN")
    add("--size", type=inches, nargs="+", metavar="INCHES", help="the width, and any height (3.5)")
    add("--ebno", action=Numbers, nargs="+", metavar="DB", help="only these Eb/N0 points")
    add("--thresholds", action=Numbers, nargs="+", metavar="T", help="only these thresholds")


def inches(text: str) -> list[float]:
    """Such as 3.5, 3.5x3 or 3.5,3."""
    return [float(side) for side in re.split("[x,]", text.lower())]


def run(options: Namespace) -> None:
    out = options.out or options.results[0].with_suffix(".png")
    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"Cannot write {out}: its name must end in .png, .pdf or .svg.")
    results = [result for path in options.results for result in sim.read_results(path)]
    results = _only(results, "ebno_db", options.ebno, "--ebno")
    results = _only(results, "threshold", options.thresholds, "--thresholds")
    size: Any = options.size and sum(options.size, [])
    figure = sim.plot_results(
        results, options.title, kind=options.kind, bounds=options.bounds, size=size
    )
    save_figure(figure, out)
    print(f"Wrote {out}")


def save_figure(figure: Any, path: Path) -> None:
    """Write the figure whole or not at all, and never over a results file."""
    figure.savefig(image := io.BytesIO(), format=path.suffix[1:].lower())
    if _holds_results(path):
        raise ValueError(f"Left {path} untouched, as it holds results. Choose another --out.")
    write_file(path, image.getvalue())


def _holds_results(path: Path) -> bool:
    """Only the header is read, so that a damaged file or a newer format is recognised too."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).replace(b"\0", b"").lower()  # UTF-16 has zeros in between
    return all(re.search(name, head) for name in (rb"ebno.db", rb"posterior.sum"))


def _only(results: list[Any], field: str, wanted: list[float] | None, flag: str) -> list[Any]:
    """Keep the results whose `field` is wanted. Values are compared as the tables print them."""
    if wanted is None:
        return results
    present = dict.fromkeys(f"{x:g}" for x in sorted(getattr(row, field) for row in results))
    names = [f"{value:g}" for value in wanted]
    if missing := [name for name in names if name not in present]:
        raise ValueError(f"No result has {flag} {missing[0]}; choose from {', '.join(present)}.")
    return [row for row in results if f"{getattr(row, field):g}" in names]
