"""What surrounds the curves: size, fonts, grid and legend."""

import contextlib
import functools
import io
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from sionna_gscl.arguments import arg, real_number
from sionna_gscl.sim.plots.legends import Legend

Size = float | tuple[float, float]

_COLUMN_INCHES = 3.5
_MIN_INCHES, _MAX_INCHES = 1.5, 20
_TRUETYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
# STIX comes with Matplotlib and matches Times. DejaVu has the letters that it lacks.
_PRINT_STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "legend.fontsize": 7,
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
}


class _Figure(Figure):
    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        """A notebook shows a plain figure only after pyplot has been used."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue(), {"width": round(150 * self.get_figwidth())}


@contextlib.contextmanager
def page(size: Size | None, ax: Axes | None) -> Iterator[tuple[Figure, Axes, Legend]]:
    """Give axes to draw into and a legend to fill, and finish the figure afterwards."""
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, got {type(ax).__name__}.")
    if ax is not None and size is not None:
        raise ValueError("Give either size or ax; the size of your own figure is yours to set.")
    width, *height = _checked_size(_COLUMN_INCHES if size is None else size)
    with mpl.rc_context({} if ax else _PRINT_STYLE):
        inches = width, height[0] if height else min(0.8 * width, 3.8)
        axes = ax or _Figure(inches, 300, layout="constrained").subplots()
        figure: Any = axes.get_figure(root=True)
        yield figure, axes, (legend := Legend())
        axes.set_axisbelow(True)
        axes.grid(which="major", color="0.85", linewidth=0.5)
        axes.grid(which="minor", color="0.95", linewidth=0.3)
        if ax:
            legend.place_in_users(figure, ax)
        else:
            FigureCanvasAgg(figure)
            legend.place(figure, axes, may_grow=not height)
    figure.savefig = functools.partial(_save_with_truetype, figure)


def _checked_size(size: Size) -> list[float]:
    inches = [real_number("size", side) for side in np.array(size, object, ndmin=1)]
    if len(inches) not in (1, 2) or not all(_MIN_INCHES <= x <= _MAX_INCHES for x in inches):
        raise ValueError(
            f"{arg('size')} must be a width, or a width and a height, of {_MIN_INCHES} to "
            f"{_MAX_INCHES} inches; got {size}."
        )
    return inches


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    # PdfPages embeds its fonts later, when it is closed, and the two settings must agree.
    with mpl.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
        type(figure).savefig(figure, fname, **options)
