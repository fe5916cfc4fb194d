"""What both kinds of figure are made of: counted rates, estimates and upper bounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from sionna_gscl.sim.plots.curves import Curve, Legend, Style
from sionna_gscl.sim.results.rows import Result

# A point without errors: where it is drawn, and in which colour.
UpperBound = tuple[float, float, str]

_TRIANGLE: Style = {"marker": "v", "markersize": 4, "markeredgewidth": 0, "linestyle": "none"}
_UNBIASED: Style = {"linestyle": ":", "linewidth": 1, "marker": ".", "markersize": 2.5}
_APPROXIMATE: Style = {"linestyle": (0, (1, 3)), "linewidth": 1, "marker": "+", "markersize": 3}
# A posterior estimate is drawn if the ends of its interval lie within this factor.
_WIDEST_POSTERIOR = 2
# Triangles closer than this share of the axes become one.
_TOUCHING = 0.025


def draw_counted(axes: Axes, x: ArrayLike, rate: str, curve: Curve, line: str) -> list[UpperBound]:
    """Draw the "tep" or "uep" with its intervals, and return the points without errors."""
    x, colour = np.asarray(x), curve.style["color"]
    y = np.array([getattr(row, rate) or np.nan for row in curve.rows])
    ends = np.array([getattr(row, f"{rate}_interval") for row in curve.rows])
    axes.plot(x, y, linestyle=line, **curve.style)
    is_bound = np.isnan(y)
    draw_bars(axes, np.column_stack([x, x])[~is_bound], ends[~is_bound], colour)
    return [(*at, colour) for at in zip(x[is_bound], ends[is_bound, 1], strict=True)]


def draw_bars(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str) -> None:
    bars = LineCollection(list(np.dstack([x, y])), colors=colour, linewidth=0.6, alpha=0.6)
    bars.set_zorder(1.9)
    axes.add_collection(bars, autolim=False)


def draw_posterior(axes: Axes, x: ArrayLike, curve: Curve) -> Legend:
    y = [row.uep_posterior if _is_sound(row) else np.nan for row in curve.rows]
    is_exact = curve.rows[0].configuration.is_exact
    if np.isnan(y).all() or not (is_exact or curve.shows_checks):
        return {}
    style: Style = (_UNBIASED if is_exact else _APPROXIMATE) | {"markeredgewidth": 0.6}
    axes.plot(x, y, color=curve.style["color"], zorder=1.9, **style)
    return {"UEP, posterior " + ("estimate" if is_exact else "(approx.)"): style}


def draw_upper_bounds(axes: Axes, points: list[UpperBound]) -> Legend:
    """Of triangles that would touch, draw the highest, which holds for all of them."""
    if not points:
        return {}
    axes.update_datalim([point[:2] for point in points])
    axes.autoscale_view()
    to_share = (axes.transScale + axes.transLimits).transform
    colours: dict[tuple[float, float], set[str]] = {}
    for x, y, colour in sorted(points, key=lambda point: -point[1]):
        near = (at for at in colours if np.abs(to_share(at) - to_share((x, y))).max() < _TOUCHING)
        colours.setdefault(next(near, (x, y)), set()).add(colour)
    for at, shared in colours.items():
        axes.plot(*at, color=shared.pop() if len(shared) == 1 else "black", **_TRIANGLE)
    return {"no errors: upper bound": _TRIANGLE}


def _is_sound(row: Result) -> bool:
    low, high = row.uep_posterior_interval
    return row.posterior_status != "contradicted" and high < _WIDEST_POSTERIOR * low
