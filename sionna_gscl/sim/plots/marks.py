"""What both kinds of figure are made of: counted rates, estimates and upper limits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from sionna_gscl.sim.plots.curves import Curve, measured
from sionna_gscl.sim.plots.legends import Legend, Style, free_room
from sionna_gscl.sim.results.rows import Result

# A point without errors: its x, the upper end of its interval, and its colour.
Limit = tuple[float, float, str]

# A limit is a bar with an arrow that hangs from it. No measurement is drawn like that.
_ARROW = Path(
    [(-3, 0), (3, 0), (0, 0), (0, -8), (-1.8, -4.8), (0, -8), (1.8, -4.8)],
    [Path.MOVETO, Path.LINETO] * 2 + [Path.MOVETO, Path.LINETO, Path.LINETO],
)
_LIMIT: Style = {"linestyle": "none", "markersize": 15, "markeredgewidth": 0.7, "zorder": 2.1}
_TARGET_COLOUR = "#A0001C"
_UNBIASED: Style = {"linestyle": ":", "linewidth": 1, "marker": ".", "markersize": 2.5}
_APPROXIMATE: Style = {"linestyle": (0, (1, 3)), "linewidth": 1, "marker": "+", "markersize": 3}
# A posterior estimate is drawn if the ends of its interval lie within this factor.
_WIDEST_POSTERIOR = 2
# Limits that are closer than this share of the axes become one.
_TOUCHING = 0.025


def draw_counted(axes: Axes, x: list[float], rate: str, curve: Curve, line: str) -> list[Limit]:
    """Draw the "tep" or "uep" with its intervals, and return the points without errors."""
    points = [(at, *measured(row, rate)) for at, row in zip(x, curve.rows, strict=True)]
    axes.plot(x, [y or np.nan for _, y, _ in points], linestyle=line, **curve.style)
    draw_bars(axes, [[(x, end) for end in ends] for x, y, ends in points if y], curve)
    return [(x, ends[1], curve.style["color"]) for x, y, ends in points if not y]


def draw_bars(axes: Axes, ends: list[list[tuple[float, float]]], curve: Curve) -> None:
    bars = LineCollection(ends, colors=curve.style["color"], linewidth=0.6, alpha=0.6, zorder=1.9)
    axes.add_collection(bars, autolim=False)


def draw_posterior(axes: Axes, legend: Legend, x: ArrayLike, curve: Curve) -> None:
    y = [_sound_posterior(row) for row in curve.rows]
    is_exact = curve.rows[0].configuration.is_exact
    if not np.isnan(y).all() and (is_exact or curve.shows_checks):
        style: Style = (_UNBIASED if is_exact else _APPROXIMATE) | {"markeredgewidth": 0.6}
        axes.plot(x, y, color=curve.style["color"], zorder=1.9, **style)
        legend.marks["posterior UEP" + ("" if is_exact else " (approx.)")] = style


def draw_limits(axes: Axes, legend: Legend, limits: list[Limit], move: Affine2D) -> None:
    """Draw arrows, shifted or turned by `move`. Of those that would touch, the highest is drawn."""
    axes.update_datalim([limit[:2] for limit in limits])
    axes.autoscale_view()
    to_share = (axes.transScale + axes.transLimits).transform
    colours: dict[tuple[float, float], set[str]] = {}
    for x, y, colour in sorted(limits, key=lambda limit: -limit[1]):
        near = (at for at in colours if np.abs(to_share(at) - to_share((x, y))).max() < _TOUCHING)
        colours.setdefault(next(near, (x, y)), set()).add(colour)
    for at, shared in colours.items():
        axes.plot(*at, color=shared.pop() if len(shared) == 1 else "black", **_arrow(move))
        legend.marks["no errors: upper limit"] = _arrow(Affine2D().translate(0, 0.25).scale(0.85))


def draw_target(axes: Axes, uep: float) -> None:
    """Draw a line across the axes, and write its name at the first place that is free."""
    is_free = free_room(axes, gap=3)
    axes.axhline(uep, color=_TARGET_COLOUR, linewidth=0.7, zorder=1.6)
    along = axes.get_yaxis_transform()
    name = axes.annotate("target UEP", (0, uep), (0, 0), along, "offset points", in_layout=False)
    name.set(color=_TARGET_COLOUR, size=0.8 * float(name.get_fontsize()), zorder=1.85)
    places = [(x, side) for x in np.linspace(0.02, 0.86, 13) for side in ("bottom", "top")]
    for x, side in [*places, places[0]]:
        name.xy = x, uep
        name.set(verticalalignment=side, y=1 if side == "bottom" else -2)
        if is_free(name.get_window_extent()):
            return


def _arrow(move: Affine2D) -> Style:
    return _LIMIT | {"marker": MarkerStyle(_ARROW, transform=move), "markerfacecolor": "none"}


def _sound_posterior(row: Result) -> float:
    low, high = row.uep_posterior_interval or (0, 1)
    is_sound = row.posterior_status != "contradicted" and high < _WIDEST_POSTERIOR * low
    return row.uep_posterior if row.uep_posterior and is_sound else np.nan
