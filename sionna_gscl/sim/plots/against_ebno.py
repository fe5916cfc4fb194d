"""TEP and UEP against Eb/N0."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.transforms import Affine2D

from sionna_gscl.sim.plots import marks
from sionna_gscl.sim.plots.curves import Curve, measured, sort_into_curves
from sionna_gscl.sim.plots.legends import Legend, Style
from sionna_gscl.sim.plots.text import EBNO
from sionna_gscl.sim.results.rows import Result

_ML_BOUND: Style = {"marker": "x", "markersize": 5, "markeredgewidth": 0.6, "linestyle": "none"}


def draw(axes: Axes, legend: Legend, rows: list[Result]) -> None:
    axes.set(xlabel=f"{EBNO} (dB)", ylabel="Error probability", yscale="log")
    curves = sort_into_curves(legend, rows, "threshold")
    is_erasing = any(measured(row, "tep") != measured(row, "uep") for row in rows)
    lines = {"TEP": "-", "UEP": "--"} if is_erasing else {"TEP = UEP": "-"}
    legend.marks |= {name: {"linestyle": line, "linewidth": 1} for name, line in lines.items()}
    limits = []
    for curve in curves:
        x = [row.ebno_db for row in curve.rows]
        for rate, line in zip(("tep", "uep"), lines.values(), strict=False):
            limits += marks.draw_counted(axes, x, rate, curve, line)
        marks.draw_posterior(axes, legend, x, curve)
    _draw_ml_bounds(axes, legend, [curve for curve in curves if curve.shows_checks])
    # The arrows stand a little to the right, so that none seems to hang from another's marker.
    marks.draw_limits(axes, legend, limits, Affine2D().translate(0.38, 0))


def _draw_ml_bounds(axes: Axes, legend: Legend, curves: list[Curve]) -> None:
    """The bound is the same at every threshold, so each scheme's longest runs are drawn."""
    colours = {curve.rows[0].configuration: curve.style["color"] for curve in curves}
    rows = sorted((row for curve in curves for row in curve.rows), key=lambda row: row.frames)
    for scheme, colour in colours.items():
        if ml := {r.ebno_db: r.ml_bound for r in rows if r.configuration == scheme and r.ml_bound}:
            darker = np.multiply(to_rgb(colour), 0.6 if len(colours) > 1 else 0)
            axes.plot(list(ml), list(ml.values()), color=tuple(darker), **_ML_BOUND)
            legend.marks["ML lower bound"] = _ML_BOUND
