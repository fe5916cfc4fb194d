"""The converse and the random-coding bound, in both kinds of figure."""

import functools
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from sionna_gscl.arguments import warn
from sionna_gscl.sim.bounds import converse_bound, rcu_bound
from sionna_gscl.sim.bounds.point import MAX_EBNO_DB, Point
from sionna_gscl.sim.plots.legends import Legend, Style
from sionna_gscl.sim.results.rows import Result

_CONVERSE: Style = {"color": "0.62", "linewidth": 2, "solid_capstyle": "butt", "zorder": 1.7}
_RANDOM_CODING: Style = {"color": "0.15", "linewidth": 0.9, "linestyle": "-.", "zorder": 1.8}
_NAME: Style = {"color": "0.2", "fontsize": "x-small", "in_layout": False, "zorder": 1.85}
# Axes are not stretched to show a bound below this.
_SMALLEST = 1e-15
_EVALUATIONS = 10

Points = list[tuple[int, int, float]]  # n, k and Eb/N0


def draw_bounds(axes: Axes, legend: Legend, rows: list[Result], kind: str) -> None:
    """Draw the bounds down to the foot of the axes. Rows that have none get a warning."""
    points, reasons = set(), {}
    for row in rows:
        scheme = row.configuration
        try:
            if scheme.channel != "awgn":
                raise ValueError("They hold only for the built-in link on the AWGN channel.")
            n, k, _ = Point.checked(scheme.n, scheme.k, row.ebno_db)
            points.add((n, k, row.ebno_db))
        except ValueError as error:
            reasons[scheme.name] = error
    for name, reason in reasons.items():
        warn(f'Bounds are left out for "{name}". {reason}')
    if points:
        note = "(AWGN, approx.)" if reasons else "(approx.)"
        legend.marks |= {f"TEP converse {note}": _CONVERSE, f"random coding {note}": _RANDOM_CODING}
        foot = (_against_ebno if kind == "ebno" else _in_tradeoff)(axes, sorted(points))
        axes.autoscale_view()
        axes.set_ylim(bottom=foot)


def _against_ebno(axes: Axes, points: Points) -> float:
    """Both are bounds on the TEP."""
    sizes, ebno_dbs = list(dict.fromkeys(p[:2] for p in points)), [p[2] for p in points]
    start, end = min(ebno_dbs), max(ebno_dbs)
    if start == end:
        start, end = max(start - 0.5, -MAX_EBNO_DB), min(end + 0.5, MAX_EBNO_DB)
    highest = min(converse_bound(n, k, start) for n, k in sizes)
    foot = min(axes.get_ylim()[0], max(highest / 30, _SMALLEST))
    for place, (n, k) in enumerate(sizes):
        name_above = 1.2 * foot * (axes.get_ylim()[1] / foot) ** (0.07 * place)
        for bound, style, side in (converse_bound, _CONVERSE, -1), (rcu_bound, _RANDOM_CODING, 1):
            x, y = _sample(functools.partial(bound, n, k), start, end, foot)
            axes.plot(x, y, **style)
            if len(sizes) > 1 and (in_view := np.flatnonzero(y > name_above)).size:
                _name_bound(axes, f"({n},{k})", (x[in_view[-1]], y[in_view[-1]]), side)
    return foot


def _in_tradeoff(axes: Axes, points: Points) -> float:
    """The converse limits the TEP whatever the UEP is, so it is a vertical line."""
    foot = min(axes.get_ylim()[0], max(min(rcu_bound(*p) for p in points) / 10, _SMALLEST))
    for n, k, ebno_db in points:
        least_tep = converse_bound(n, k, ebno_db)
        tep, uep = _random_coding(n, k, ebno_db, foot)
        axes.plot(tep, uep, **_RANDOM_CODING)
        if least_tep > _SMALLEST:
            axes.axvline(least_tep, **_CONVERSE)
        if len(points) > 1:
            has_one_size = all(p[:2] == (n, k) for p in points)
            name = f"{ebno_db:g} dB" if has_one_size else f"({n},{k}), {ebno_db:g} dB"
            _name_bound(axes, name, (least_tep, 1.2 * foot), side=1, rotation=90)
            _name_bound(axes, name, (tep[0], uep[0]), side=-1)
    if len(points) == 1:  # shade what no code reaches
        left, _ = axes.set_xlim(left=axes.get_xlim()[0] / 1.2)
        axes.axvspan(left, max(left, least_tep), color="0.92", linewidth=0, zorder=0)
    return foot


def _name_bound(
    axes: Axes, name: str, at: tuple[float, float], side: int, rotation: int = 0
) -> None:
    """Write which of several bounds this is, to its left (-1) or right (1)."""
    text = axes.annotate(name, at, (2 * side, 0), textcoords="offset points", **_NAME)
    text.set(ha="left" if side > 0 else "right", va="bottom", rotation=rotation)
    text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3})


def _sample(bound: Callable[[float], float], start: float, end: float, foot: float) -> np.ndarray:
    """A smooth curve from few evaluations. Each halves the longest stretch that is in view."""
    known = {x: bound(x) for x in (start, end)}
    for _ in range(_EVALUATIONS):
        x, y = np.array(sorted(known.items())).T
        rise = np.diff(np.log(np.maximum(y, foot))) / np.log(foot)
        i = np.hypot(np.diff(x) / (end - start) * (y[:-1] > foot), rise).argmax()
        middle = x[i : i + 2].mean()
        known[middle] = bound(middle)
    x, y = np.array(sorted(known.items())).T
    fine = np.linspace(start, end, 400)
    smooth = np.exp(PchipInterpolator(x, np.log(np.maximum(y, 1e-300)))(fine))
    return np.array([fine, np.where(smooth > foot / 2, smooth, np.nan)])


def _random_coding(n: int, k: int, ebno_db: float, foot: float) -> np.ndarray:
    """The TEPs and UEPs for ever more bits of an outer check, down to the foot of the axes."""
    pairs, extra_bits = [], 0
    while True:
        tep = rcu_bound(n, k, ebno_db, extra_bits)
        uep = tep * 2.0**-extra_bits
        pairs.append((tep, uep) if tep > _SMALLEST else (np.nan, np.nan))
        if uep < foot or tep == 1:
            return np.transpose(pairs)
        extra_bits += 1 + extra_bits // 8
