"""UEP against TEP, as the threshold rises."""

import numpy as np
from matplotlib.axes import Axes

from sionna_gscl.sim.bounds import converse_bound, rcu_bound
from sionna_gscl.sim.plots import limits, marks
from sionna_gscl.sim.plots.curves import Curve, Legend, sort_into_curves
from sionna_gscl.sim.plots.text import ebno_name
from sionna_gscl.sim.results.rows import Result

# Points whose rates lie within this factor would cover each other.
_CROWDED = 1.25


def draw(axes: Axes, rows: list[Result], bounds: bool) -> Legend:
    axes.set(xscale="log", xlabel="Total error probability (TEP)")
    axes.set(yscale="log", ylabel="Undetected error probability (UEP)")
    curves, legend = sort_into_curves(rows, "ebno_db", ebno_name)
    upper_bounds = []
    for curve in map(_thinned, curves):
        x = [row.tep or row.tep_interval[1] for row in curve.rows]
        # A higher threshold has no more undetected errors, so one upper bound says it all.
        upper_bounds += marks.draw_counted(axes, x, "uep", curve, "-")[:1]
        if counted := [row for row in curve.rows if row.undetected]:
            across = [row.tep_interval for row in counted]
            marks.draw_bars(axes, across, [[row.uep] * 2 for row in counted], curve.style["color"])
        legend |= marks.draw_posterior(axes, [row.tep or np.nan for row in curve.rows], curve)
    legend |= marks.draw_upper_bounds(axes, upper_bounds)
    if bounds:
        legend |= _draw_bounds(axes, rows)
    axes.set_xlim(right=min(axes.get_xlim()[1], 1.3), auto=None)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.3), auto=None)
    return legend


def _thinned(curve: Curve) -> Curve:
    """Leave out thresholds that change next to nothing, as low ones do behind a CRC."""
    kept = curve.rows[:1]
    for row in curve.rows[1:]:
        last = kept[-1]
        if row.tep > _CROWDED * last.tep or not last.uep / _CROWDED < row.uep < last.uep * _CROWDED:
            kept.append(row)
    return curve._replace(rows=kept)


def _draw_bounds(axes: Axes, rows: list[Result]) -> Legend:
    """The converse limits the TEP alone, whatever the UEP. Random coding reaches pairs."""
    sizes = limits.bounded_points(rows)
    points = [(n, k, ebno_db) for (n, k), ebno_dbs in sizes.items() for ebno_db in ebno_dbs]
    if not points:
        return {}
    foot = min(axes.get_ylim()[0], max(min(rcu_bound(*p) for p in points) / 10, limits.SMALLEST))
    for n, k, ebno_db in points:
        least_tep = converse_bound(n, k, ebno_db)
        tep, uep = _random_coding(n, k, ebno_db, foot)
        axes.plot(tep, uep, **limits.RANDOM_CODING)
        if least_tep > limits.SMALLEST:
            axes.axvline(least_tep, **limits.CONVERSE)
        if len(points) > 1:
            name = f"({n},{k}), " * (len(sizes) > 1) + f"{ebno_db:g} dB"
            limits.name_bound(axes, name, least_tep, 1.2 * foot, side=1, rotation=90)
            limits.name_bound(axes, name, tep[0], uep[0], side=-1)
    axes.autoscale_view()
    axes.set_ylim(bottom=foot)
    if len(points) == 1:  # what no code reaches
        left, _ = axes.set_xlim(left=axes.get_xlim()[0] / 1.2)
        axes.axvspan(left, max(left, least_tep), color="0.92", linewidth=0, zorder=0)
    return limits.bounds_legend(rows)


def _random_coding(n: int, k: int, ebno_db: float, foot: float) -> np.ndarray:
    """The TEPs and UEPs for ever more bits of an outer check, down to the foot of the axes."""
    pairs, extra_bits = [], 0
    while True:
        tep = rcu_bound(n, k, ebno_db, extra_bits)
        uep = tep * 2.0**-extra_bits
        pairs.append((tep, uep) if tep > limits.SMALLEST else (np.nan, np.nan))
        if uep < foot or tep == 1:
            return np.transpose(pairs)
        extra_bits += 1 + extra_bits // 8
