"""The two kinds of figure: TEP and UEP against Eb/N0, and UEP against TEP as T rises."""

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
# Points whose rates lie within this factor would cover each other.
_CROWDED = 1.25


def draw_against_ebno(axes: Axes, legend: Legend, rows: list[Result]) -> None:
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


def draw_tradeoff(axes: Axes, legend: Legend, rows: list[Result]) -> None:
    axes.set(xscale="log", xlabel="Total error probability (TEP)")
    axes.set(yscale="log", ylabel="Undetected error probability (UEP)")
    on_uep, on_tep = [], []
    for curve in map(_thinned, sort_into_curves(legend, rows, "ebno_db")):
        x = [row.tep or np.nan for row in curve.rows]
        counted = [(row, uep) for row in curve.rows if (uep := measured(row, "uep")[0]) and row.tep]
        limits = [at for at in marks.draw_counted(axes, x, "uep", curve, "-") if at[0] > 0]
        # The UEP falls as the threshold rises, so only a limit below the curve's end adds to it.
        on_uep += [at for at in limits[:1] if all(at[1] < uep for _, uep in counted)]
        marks.draw_bars(axes, [[(x, y) for x in row.tep_interval] for row, y in counted], curve)
        marks.draw_posterior(axes, legend, x, curve)
        if flawless := [row for row in curve.rows if not row.tep]:
            uep, (_, most) = measured(flawless[-1], "uep")
            on_tep.append((flawless[-1].tep_interval[1], uep or most, curve.style["color"]))
            if not uep:
                on_uep.append(on_tep[-1])
    marks.draw_limits(axes, legend, on_uep, Affine2D())
    marks.draw_limits(axes, legend, on_tep, Affine2D().rotate_deg(-90))


def _thinned(curve: Curve) -> Curve:
    """Leave out thresholds that change next to nothing, as low ones do behind a CRC."""
    kept = curve.rows[:1]
    for row in curve.rows[1:]:
        uep, last = measured(row, "uep")[0], measured(kept[-1], "uep")[0]
        if row.tep > _CROWDED * kept[-1].tep or not last / _CROWDED < uep < last * _CROWDED:
            kept.append(row)
    return curve._replace(rows=kept)
