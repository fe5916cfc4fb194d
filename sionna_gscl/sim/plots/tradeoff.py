"""UEP against TEP, as the threshold rises."""

import numpy as np
from matplotlib.axes import Axes

from sionna_gscl.sim.plots import marks
from sionna_gscl.sim.plots.bounds import draw_bounds_in_tradeoff
from sionna_gscl.sim.plots.curves import Curve, sort_into_curves
from sionna_gscl.sim.plots.legends import Legend
from sionna_gscl.sim.results.rows import Result

# Points whose rates lie within this factor would cover each other.
_CROWDED = 1.25


def draw(axes: Axes, legend: Legend, rows: list[Result], bounds: bool) -> None:
    axes.set(xscale="log", xlabel="Total error probability (TEP)")
    axes.set(yscale="log", ylabel="Undetected error probability (UEP)")
    limits = []
    for curve in map(_thinned, sort_into_curves(legend, rows, "ebno_db")):
        x = [row.tep or row.tep_interval[1] for row in curve.rows]
        # A higher threshold has no more undetected errors, so the first limit holds for the rest.
        limits += marks.draw_counted(axes, x, "uep", curve, "-")[:1]
        counted = [row for row in curve.rows if row.undetected]
        marks.draw_bars(axes, [[(x, row.uep) for x in row.tep_interval] for row in counted], curve)
        marks.draw_posterior(axes, legend, [row.tep or np.nan for row in curve.rows], curve)
    marks.draw_limits(axes, legend, limits)
    if bounds:
        draw_bounds_in_tradeoff(axes, legend, rows)
    axes.set_xlim(right=min(axes.get_xlim()[1], 1.3), auto=None)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.3), auto=None)


def _thinned(curve: Curve) -> Curve:
    """Leave out thresholds that change next to nothing, as low ones do behind a CRC."""
    kept = curve.rows[:1]
    for row in curve.rows[1:]:
        last = kept[-1]
        if row.tep > _CROWDED * last.tep or not last.uep / _CROWDED < row.uep < last.uep * _CROWDED:
            kept.append(row)
    return curve._replace(rows=kept)
