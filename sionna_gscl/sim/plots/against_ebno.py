"""TEP and UEP against Eb/N0."""

import functools
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from scipy.interpolate import PchipInterpolator

from sionna_gscl.sim.bounds import converse_bound, rcu_bound
from sionna_gscl.sim.bounds.point import MAX_EBNO_DB
from sionna_gscl.sim.plots import limits, marks
from sionna_gscl.sim.plots.curves import Curve, Legend, Style, sort_into_curves
from sionna_gscl.sim.plots.text import EBNO, threshold_name
from sionna_gscl.sim.results.rows import Result

_ML_BOUND: Style = {"marker": "x", "markersize": 5, "markeredgewidth": 0.6, "linestyle": "none"}
_BOUNDS = (converse_bound, limits.CONVERSE, -1), (rcu_bound, limits.RANDOM_CODING, 1)
_BOUND_POINTS = 10


def draw(axes: Axes, rows: list[Result], bounds: bool) -> Legend:
    axes.set(xlabel=f"{EBNO} (dB)", ylabel="Error probability", yscale="log")
    curves, legend = sort_into_curves(rows, "threshold", threshold_name)
    lines = {"tep": "-", "uep": "--"} if any(row.erasures for row in rows) else {"tep": "-"}
    for rate, line in lines.items():
        name = rate.upper() if len(lines) > 1 else "TEP = UEP"
        legend[name] = {"linestyle": line, "linewidth": 1}

    upper_bounds = []
    for curve in curves:
        x = [row.ebno_db for row in curve.rows]
        for rate, line in lines.items():
            upper_bounds += marks.draw_counted(axes, x, rate, curve, line)
        legend |= marks.draw_posterior(axes, x, curve)
    legend |= _draw_ml_bounds(axes, [curve for curve in curves if curve.shows_checks])
    legend |= marks.draw_upper_bounds(axes, upper_bounds)
    if bounds:
        legend |= _draw_bounds(axes, rows)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.5), auto=None)
    return legend


def _draw_ml_bounds(axes: Axes, curves: list[Curve]) -> Legend:
    colours = {curve.rows[0].configuration: curve.style["color"] for curve in curves}
    rows = sorted((row for curve in curves for row in curve.rows), key=lambda row: row.frames)
    legend = {}
    for scheme, colour in colours.items():
        if ml := {r.ebno_db: r.ml_bound for r in rows if r.configuration == scheme and r.ml_bound}:
            darker = np.multiply(to_rgb(colour), 0.6 if len(colours) > 1 else 0)
            axes.plot(list(ml), list(ml.values()), color=tuple(darker), **_ML_BOUND)
            legend["ML lower bound"] = _ML_BOUND
    return legend


def _draw_bounds(axes: Axes, rows: list[Result]) -> Legend:
    """Both are bounds on the TEP. They run down to the foot of the axes."""
    sizes = limits.bounded_points(rows)
    if not sizes:
        return {}
    start, end = min(map(min, sizes.values())), max(map(max, sizes.values()))
    if start == end:
        start, end = max(start - 0.5, -MAX_EBNO_DB), min(end + 0.5, MAX_EBNO_DB)
    highest = min(converse_bound(n, k, start) for n, k in sizes)
    foot = min(axes.get_ylim()[0], max(highest / 30, limits.SMALLEST))
    for place, (n, k) in enumerate(sizes):
        name_above = 1.2 * foot * (axes.get_ylim()[1] / foot) ** (0.07 * place)
        for bound, style, side in _BOUNDS:
            x, y = _sample(functools.partial(bound, n, k), start, end, foot)
            axes.plot(x, y, **style)
            if len(sizes) > 1 and (in_view := np.flatnonzero(y > name_above)).size:
                limits.name_bound(axes, f"({n},{k})", x[in_view[-1]], y[in_view[-1]], side)
    axes.autoscale_view()
    axes.set_ylim(bottom=foot)
    return limits.bounds_legend(rows)


def _sample(
    bound: Callable[[float], float], start: float, end: float, foot: float
) -> tuple[np.ndarray, np.ndarray]:
    """A smooth curve from few evaluations, which are spent where the bound is in view."""
    known = {x: bound(x) for x in (start, end)}
    for _ in range(_BOUND_POINTS):
        x, y = np.array(sorted(known.items())).T
        rise = np.diff(np.log(np.maximum(y, foot))) / np.log(foot)
        i = np.hypot(np.diff(x) / (end - start) * (y[:-1] > foot), rise).argmax()
        middle = x[i : i + 2].mean()
        known[middle] = bound(middle)
    x, y = np.array(sorted(known.items())).T
    fine = np.linspace(start, end, 400)
    smooth = np.exp(PchipInterpolator(x, np.log(np.maximum(y, 1e-300)))(fine))
    return fine, np.where(smooth > foot / 2, smooth, np.nan)
