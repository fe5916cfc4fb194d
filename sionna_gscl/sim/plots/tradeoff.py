"""UEP against TEP, as the threshold rises."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from sionna_gscl.sim.plots import marks
from sionna_gscl.sim.plots.curves import Curve, measured, sort_into_curves
from sionna_gscl.sim.plots.legends import Legend
from sionna_gscl.sim.results.rows import Result

# Points whose rates lie within this factor would cover each other.
_CROWDED = 1.25


def draw(axes: Axes, legend: Legend, rows: list[Result]) -> None:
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
        for row in [row for row in curve.rows if not row.tep][-1:]:
            uep, (_, most) = measured(row, "uep")
            on_tep.append((row.tep_interval[1], uep or most, curve.style["color"]))
            on_uep += [] if uep else on_tep[-1:]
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
