"""`sionna-gscl plot`: figures from results files."""

import io
import itertools
import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from sionna_gscl import sim
from sionna_gscl.arguments import arg
from sionna_gscl.cli.values import Numbers
from sionna_gscl.files.writing import write_file

if TYPE_CHECKING:  # so that --help answers at once
    from matplotlib.figure import Figure

    from sionna_gscl.sim.results.rows import Result

_HEAD_BYTES = 2**20


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("results", type=Path, nargs="+", help="results files, as simulate --out writes them")
    add("--out", type=Path, metavar="FILE",
        help="a .png, .pdf or .svg (default: the first file's name, as .png)")  # fmt: skip
    add("--title", default="", help="a title above the figure")
    add("--kind", choices=["ebno", "tradeoff"], default="ebno",
        help="ebno draws the TEP and the UEP against Eb/N0 (the default), and tradeoff draws "
             "the UEP against the TEP")  # fmt: skip
    add("--bounds", action="store_true",
        help="add the converse and the random-coding bound, for the AWGN channel")  # fmt: skip
    add("--target-uep", type=float, metavar="P", help="draw a horizontal line at this UEP")
    add("--size", type=inches, nargs="+", metavar="INCHES",
        help="the width, or the width and the height (default: 3.5, one column)")  # fmt: skip
    add("--ebno", action=Numbers, nargs="+", metavar="DB", help="draw only these Eb/N0 points")
    add("--thresholds", action=Numbers, nargs="+", metavar="T", help="draw only these thresholds")


def inches(text: str) -> list[float]:
    """Such as 3.5, 3.5x3 or 3.5,3."""
    return [float(side) for side in re.split("[x,]", text.lower())]


def run(options: Namespace) -> None:
    out = options.out or options.results[0].with_suffix(".png")
    if out.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"Cannot write {out}: its name must end in .png, .pdf or .svg.")
    results = [result for path in options.results for result in sim.read_results(path)]
    results = _only(_only(results, "ebno_db", options.ebno), "threshold", options.thresholds)
    size = options.size and tuple(itertools.chain(*options.size))
    look = {name: getattr(options, name) for name in ("title", "kind", "bounds", "target_uep")}
    figure = sim.plot_results(results, size=size, **look)
    save_figure(figure, out)
    print(f"Wrote {out}")


def save_figure(figure: "Figure", path: Path) -> None:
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


def _only(results: list["Result"], field: str, wanted: list[float] | None) -> list["Result"]:
    """Keep the results whose `field` is wanted. Values are compared as the tables print them."""
    if wanted is None:
        return results
    present = dict.fromkeys(f"{x:g}" for x in sorted(getattr(row, field) for row in results))
    names = [f"{value:g}" for value in wanted]
    if missing := [name for name in names if name not in present]:
        raise ValueError(
            f"No result has {arg(field, missing[0])}; choose from {', '.join(present)}."
        )
    return [row for row in results if f"{getattr(row, field):g}" in names]
