"""What both kinds of figure are made of: counted rates, estimates and upper limits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from sionna_gscl.sim.plots.curves import Curve
from sionna_gscl.sim.plots.legends import Legend, Style
from sionna_gscl.sim.results.rows import Result

# A point without errors: its x, the upper end of its interval, and its colour.
Limit = tuple[float, float, str]

_TRIANGLE: Style = {"marker": "v", "markersize": 4, "markeredgewidth": 0, "linestyle": "none"}
_UNBIASED: Style = {"linestyle": ":", "linewidth": 1, "marker": ".", "markersize": 2.5}
_APPROXIMATE: Style = {"linestyle": (0, (1, 3)), "linewidth": 1, "marker": "+", "markersize": 3}
# A posterior estimate is drawn if the ends of its interval lie within this factor.
_WIDEST_POSTERIOR = 2
# Limits that are closer than this share of the axes become one.
_TOUCHING = 0.025


def draw_counted(axes: Axes, x: list[float], rate: str, curve: Curve, line: str) -> list[Limit]:
    """Draw the "tep" or "uep" with its intervals, and return the points without errors."""
    y = [getattr(row, rate) for row in curve.rows]
    points = list(zip(x, y, (getattr(row, f"{rate}_interval") for row in curve.rows), strict=True))
    axes.plot(x, [value or np.nan for value in y], linestyle=line, **curve.style)
    draw_bars(axes, [[(x, end) for end in ends] for x, y, ends in points if y], curve)
    return [(x, ends[1], curve.style["color"]) for x, y, ends in points if not y]


def draw_bars(axes: Axes, ends: list[list[tuple[float, float]]], curve: Curve) -> None:
    bars = LineCollection(ends, colors=curve.style["color"], linewidth=0.6, alpha=0.6, zorder=1.9)
    axes.add_collection(bars, autolim=False)


def draw_posterior(axes: Axes, legend: Legend, x: ArrayLike, curve: Curve) -> None:
    y = [row.uep_posterior if _is_sound(row) else np.nan for row in curve.rows]
    is_exact = curve.rows[0].configuration.is_exact
    if not np.isnan(y).all() and (is_exact or curve.shows_checks):
        style: Style = (_UNBIASED if is_exact else _APPROXIMATE) | {"markeredgewidth": 0.6}
        axes.plot(x, y, color=curve.style["color"], zorder=1.9, **style)
        legend.marks["UEP, posterior " + ("estimate" if is_exact else "(approx.)")] = style


def draw_limits(axes: Axes, legend: Legend, limits: list[Limit]) -> None:
    """Of limits that would touch, draw the highest, which holds for all of them."""
    axes.update_datalim([limit[:2] for limit in limits])
    axes.autoscale_view()
    to_share = (axes.transScale + axes.transLimits).transform
    colours: dict[tuple[float, float], set[str]] = {}
    for x, y, colour in sorted(limits, key=lambda limit: -limit[1]):
        near = (at for at in colours if np.abs(to_share(at) - to_share((x, y))).max() < _TOUCHING)
        colours.setdefault(next(near, (x, y)), set()).add(colour)
    for at, shared in colours.items():
        axes.plot(*at, color=shared.pop() if len(shared) == 1 else "black", **_TRIANGLE)
        legend.marks["no errors: upper bound"] = _TRIANGLE


def _is_sound(row: Result) -> bool:
    low, high = row.uep_posterior_interval
    return row.posterior_status != "contradicted" and high < _WIDEST_POSTERIOR * low
