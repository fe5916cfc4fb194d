"""Curves of TEP and UEP against Eb/N0."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sionna_gscl.sim.results import Configuration, Result, row_key

# Told apart with any kind of colour vision.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#666666", "#B8A800")
_MARKERS = "osD^P*h<>"
_BOUND: dict[str, Any] = {"marker": "v", "linestyle": "none", "fillstyle": "none"}
_ML_BOUND = {"color": "black", "marker": "x", "linestyle": "none", "markersize": 8, "zorder": 4}

# A posterior estimate is drawn if the ends of its interval lie within this factor.
_WIDEST_POSTERIOR = 2


def plot_results(results: Iterable[Result], title: str = "") -> Figure:
    """Draw TEP solid and UEP dashed, with a colour per threshold and a marker per configuration.

    Bars are 95% intervals, and a point without errors is a triangle at its upper bound. Of two
    results for one point, the one with more frames is drawn.
    """
    given = list(results)
    if not given:
        raise ValueError("There are no results to plot; run a simulation first.")
    unique = {row_key(row): row for row in sorted(given, key=lambda row: row.frames)}
    rows = sorted(unique.values(), key=lambda row: row.ebno_db)
    thresholds = sorted({row.threshold for row in rows})
    names = _names(list(dict.fromkeys(row.configuration for row in given)))

    figure = Figure(figsize=(7.5, 4.8), dpi=150, layout="constrained")
    axes = figure.subplots()
    # With one threshold, colour is free to tell the configurations apart.
    keys: list[Any] = thresholds if len(thresholds) > 1 else list(names)
    colours = dict(zip(keys, itertools.cycle(_COLOURS)))
    legend: list[tuple[str, dict[str, Any]]] = [
        (f"T = {t:.4g}".replace("-", "−").replace("inf", "∞"), {"color": colours.get(t, "none")})
        for t in thresholds
    ]
    kinds: dict[str, dict[str, Any]] = {"TEP": {}, "UEP": {"linestyle": "--"}}
    # Markers are hollow and differ in size, so that curves that coincide can all be seen.
    for i, (configuration, name) in enumerate(names.items()):
        own = [row for row in rows if row.configuration == configuration]
        style: dict[str, Any] = {
            "marker": _MARKERS[i % len(_MARKERS)],
            "markersize": 4.5 + 3 * (i % 2),
            "fillstyle": "none",
            "color": colours.get(configuration, "black"),
        }
        for j, threshold in enumerate(thresholds):
            curve = [row for row in own if row.threshold == threshold]
            is_underneath = threshold == -np.inf and len(thresholds) > 1
            line = {
                "color": colours.get(threshold, style["color"]),
                "linewidth": 3 if is_underneath else 1.3,
            }
            kinds |= _draw(axes, curve, style | line, bound_size=6 + 6 * (j % 2))
        if bounds := {row.ebno_db: row.ml_bound for row in own if row.ml_errors}:
            axes.plot(list(bounds), list(bounds.values()), **_ML_BOUND)  # type: ignore[arg-type]
            kinds["ML lower bound"] = _ML_BOUND
        legend.append((name, style | {"linestyle": "none"}))

    legend += [(name, {"color": "black"} | style) for name, style in kinds.items()]
    handles = [Line2D([], [], **style) for _, style in legend]
    box = figure.legend(handles, [""] * len(legend), loc="outside right upper", frameon=False)
    for text, (name, _) in zip(box.get_texts(), legend, strict=True):
        text.set(text=name, parse_math=False, usetex=False, fontsize=9)
    axes.set(xlabel="$E_b/N_0$ (dB)", ylabel="Error probability", yscale="log")
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.5))
    axes.set_title(title, parse_math=False)
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    return figure


def _draw(
    axes: Axes, curve: list[Result], style: dict[str, Any], bound_size: float
) -> dict[str, Any]:
    """Draw one threshold's curves, and return the legend entries that they need."""
    kinds: dict[str, Any] = {}
    if not curve:
        return kinds
    x, colour = np.array([row.ebno_db for row in curve]), style["color"]
    for rate, line in (("tep", "-"), ("uep", "--")):
        y = np.array([getattr(row, rate) or np.nan for row in curve])
        axes.plot(x, y, linestyle=line, **style)
        ends = np.array([getattr(row, f"{rate}_interval") for row in curve])
        is_bound = np.isnan(y)
        bars = np.dstack([np.column_stack([x, x]), ends])[~is_bound]
        axes.add_collection(LineCollection(list(bars), colors=colour, linewidth=0.8), autolim=False)
        if is_bound.any():
            axes.plot(x[is_bound], ends[is_bound, 1], color=colour, markersize=bound_size, **_BOUND)
            kinds["no errors: upper bound"] = _BOUND

    posterior = [row.uep_posterior if _is_sound(row) else np.nan for row in curve]
    if not np.isnan(posterior).all():
        dots: dict[str, Any] = {"linestyle": ":", "linewidth": 1.2, "marker": ".", "markersize": 3}
        axes.plot(x, posterior, color=colour, **dots)
        kinds["UEP, posterior" + ("" if curve[0].configuration.is_exact else " (approx.)")] = dots
    return kinds


def _is_sound(row: Result) -> bool:
    low, high = row.uep_posterior_interval
    return row.posterior_status != "contradicted" and high < _WIDEST_POSTERIOR * low


def _names(configurations: list[Configuration]) -> dict[Configuration, str]:
    """Number the names that several configurations share."""
    names = [configuration.name for configuration in configurations]
    return {
        configuration: name if names.count(name) == 1 else f"{name} #{names[: i + 1].count(name)}"
        for i, (configuration, name) in enumerate(zip(configurations, names, strict=True))
    }
